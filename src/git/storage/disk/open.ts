import { toDiskError } from './disk.ts'
import { type DirectoryOptions, locate } from './locate.ts'
import { DirectoryStorage } from './storage.ts'

export type { WorkingChange } from './working-changes.ts'
export type { DirectoryOptions, DirectoryStorage }

/** Opens the git repository in `dir`, which is bare or has a working tree. */
export async function openDirectoryStorage(dir: string, options: DirectoryOptions = {}): Promise<DirectoryStorage> {
  try {
    return new DirectoryStorage(await locate(dir, options))
  } catch (error) {
    throw toDiskError(error)
  }
}
