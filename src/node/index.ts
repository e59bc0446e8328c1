import type { Database } from '../api/database.ts'
import type { Tables } from '../api/records.ts'
import { openDirectory } from './directory.ts'
import type { OpenOptions } from './open-options.ts'

export { OffshootError } from '../api/error.ts'
export type * from '../client/public-types.ts'
export type { OpenOptions }

/**
 * Opens the git repository in `dir`, on the branch that its HEAD names. A working tree is kept in step, and an
 * uncommitted edit in it is never overwritten.
 */
export async function open<S = Tables>(dir: string, options: OpenOptions = {}): Promise<Database<S>> {
  return (await openDirectory<S>(dir, options)).db
}
