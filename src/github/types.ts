import type { Key, Patch, Tables } from '../api/records.ts'
import type { TableInfo } from '../api/schema.ts'
import type { Author, CommitOptions } from '../api/sql.ts'

export interface GitHubOptions {
  /** Needed to write, and to read a private repository. It is held in memory only. */
  token?: string
  /** The default is `https://api.github.com`. GitHub Enterprise Server has `https://HOST/api/v3`. */
  apiUrl?: string
  fetch?: typeof fetch
  /** Milliseconds between requests that change something. The default is 1,000, as GitHub asks. */
  pause?: number
  /** The default is `main`. */
  tenant?: string
  /** The default is the token's owner. */
  author?: Author
  /** For unusual bundlers: where the package's `sqlite.wasm` is served. */
  wasmUrl?: string | URL
}

/** Records in a repository on GitHub. Each call sees the branch as it is now, and each write is one commit. */
export interface GitHubDatabase<S = Tables> {
  tables(): Promise<TableInfo[]>
  get<T extends keyof S & string>(table: T, key: Key): Promise<S[T] | undefined>
  /** Creates a record, and returns it as stored. */
  insert<T extends keyof S & string>(table: T, row: Patch<S[T]>, options?: CommitOptions): Promise<S[T]>
  /** Sets the given columns. Rejects with `NOT_FOUND` if there is no such row. */
  update<T extends keyof S & string>(table: T, key: Key, patch: Patch<S[T]>, options?: CommitOptions): Promise<S[T]>
  /** Returns how many rows there were: 1 or 0. */
  delete<T extends keyof S & string>(table: T, key: Key, options?: CommitOptions): Promise<number>
  /** Waits for the calls under way, and frees the memory. */
  close(): Promise<void>
}
