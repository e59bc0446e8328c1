import type { Conflict } from './merging.ts'
import type { Author } from './sql.ts'

export interface RawObject {
  readonly type: 'blob' | 'tree' | 'commit' | 'tag'
  readonly bytes: Uint8Array
}

export interface RepositoryState {
  /** Object ids by the ref's full name. */
  readonly refs: Record<string, string>
  readonly shallow: string[]
  /** Set for a handle from `at()`. */
  readonly detachedAt: string | undefined
  readonly author: Author
}

export interface ApplyResult {
  /** The branch's head afterwards. Null if there was nothing to take in. */
  commit: string | null
  /** What a merge settled, if the branch had moved. */
  conflicts: Conflict[]
}

/** The store as git sees it, for `offshoot/git`. */
export interface RepositoryCalls {
  state(): Promise<RepositoryState>
  read(oid: string): Promise<RawObject | undefined>
  /** The ids that begin with these two hex digits. */
  list(prefix: string): Promise<string[]>
  /** Keeps a coalescing write from replacing the branch's head. */
  keepHead(branch: string): Promise<void>
  /** Checks the commits up to `tip`, and merges them into a branch or starts one. `read` gives what the store lacks. */
  apply(branch: string, tip: string, read: (oid: string) => Promise<RawObject>): Promise<ApplyResult>
}

/** They share one entry, which keeps all of them out of what `open()` downloads. */
export interface Repository {
  call(name: keyof RepositoryCalls, args: unknown[]): Promise<unknown>
}
