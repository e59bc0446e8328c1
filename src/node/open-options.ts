import type { StoreOptions } from '../api/database.ts'

export interface OpenOptions extends StoreOptions {
  /**
   * Whether to make a repository where there is none. By default one is made only in a folder that is missing or
   * empty, so that a wrong path does not turn a folder of other files into one.
   */
  create?: boolean
  /** Makes a new repository with no working tree. */
  bare?: boolean
  /** Store nothing, and leave the folder alone. Each such `open()` is a new, empty store. */
  memory?: boolean
}
