import type { Database } from '../api/database.ts'
import type { Tables } from '../api/records.ts'
import { warnOfOpenOptions } from '../worker/features/known-options.ts'
import { openDirectory } from './directory.ts'
import { openInMemory } from './memory.ts'
import type { OpenOptions } from './open-options.ts'

export { OffshootError } from '../api/error.ts'
export type * from '../client/public-types.ts'
export type { OpenOptions }

/**
 * Opens the git repository in `dir`, on the branch that its HEAD names. A working tree is kept in step, and an
 * uncommitted edit in it is never overwritten.
 */
export async function open<S = Tables>(dir: string, options: OpenOptions = {}): Promise<Database<S>> {
  warnOfOpenOptions(options, { create: 1, bare: 1 })
  if (options.memory) return openInMemory<S>(options)
  return (await openDirectory<S>(dir, options)).db
}
