import type { OffshootError } from './error.ts'
import type { MergeResult, Strategy } from './merging.ts'

export type Credentials = { token: string } | { username: string; password: string }

/** Held in memory only. A function is asked again after a 401. */
export type Auth = Credentials | (() => Credentials | Promise<Credentials>)

export interface RemoteOptions {
  /** A user name in it goes with a token from `auth`. With no `auth`, it is the token. */
  url: string
  /** A request goes to `<corsProxy>/<host>/<path>`. */
  corsProxy?: string
  auth?: Auth
  /** Sent with each request, to the remote's origin or its proxy alone. Like `auth`, they are held in memory only. */
  headers?: Record<string, string>
  /** `include` sends the browser's cookies. The default is `omit`. */
  credentials?: 'omit' | 'same-origin' | 'include'
  /** Record each push in a reference state log, and check that log on each fetch. */
  audit?: boolean
  /** With false, a prune on this remote gives `REWRITTEN`, and this device keeps its history. */
  followPrunes?: boolean
}

export interface RemoteInfo {
  name: string
  url: string
  corsProxy?: string
  audit: boolean
  followPrunes?: false
}

export interface Remotes {
  add(name: string, options: RemoteOptions): Promise<void>
  list(): Promise<RemoteInfo[]>
  remove(name: string): Promise<void>
}

export interface Progress {
  /** `receiving` counts objects and `sending` counts bytes. */
  phase: 'connecting' | 'receiving' | 'merging' | 'sending'
  loaded: number
  total?: number
}

export interface SyncOptions {
  /** The default is `origin`. */
  remote?: string
  strategy?: Strategy
  /** Fetch only this many commits at first. The rest is fetched when a merge or a look at history needs it. */
  depth?: number
  /**
   * How to go on after `REWRITTEN`. `merge` joins both histories, so nothing is lost. `reset` takes the remote's,
   * and keeps the local one on a branch named `rewritten/…`.
   */
  onRewritten?: 'merge' | 'reset'
  /**
   * Sync although the remote's URL now names a repository with a history of its own. The rows of both then end up in
   * both. Without it, that rejects with `CONFLICT`.
   */
  allowUnrelated?: boolean
  /** Milliseconds of silence after which the server counts as stalled. The default is 30,000. */
  timeout?: number
  signal?: AbortSignal
  onProgress?: (progress: Progress) => void
}

export interface SyncResult extends MergeResult {
  /** How many commits went to the remote. */
  pushed: number
}

export interface Status {
  branch: string
  /** Null until the branch has a commit. */
  head: string | null
  ahead: number
  behind: number
  lastSyncAt: Date | null
  /** The ids of migrations in the data, here or as last fetched, that `open()` was not given. */
  unknownMigrations: string[]
}

export interface SyncStatus extends Status {
  /** `pending` means that a merge waits to be resolved, and `outdated` that the app needs an upgrade. */
  state: 'idle' | 'syncing' | 'offline' | 'error' | 'pending' | 'outdated'
  error?: OffshootError
  /** When a failed sync is tried again. */
  retryAt?: Date
  /** True while the server is announcing changes, so that they arrive at once and not on the interval. */
  live?: boolean
}

export interface AutoSyncOptions extends SyncOptions {
  /** Milliseconds between syncs when nothing is written. The default is 30,000. */
  interval?: number
  /** The default is 6, which is what GitHub recommends. While sync is live, the default is no limit. */
  pushesPerMinute?: number
  onStatus?: (status: SyncStatus) => void
}

export interface Syncing {
  /** Fetches, merges and pushes. A new device clones this way. */
  sync(options?: SyncOptions): Promise<SyncResult>
  fetch(options?: SyncOptions): Promise<void>
  pull(options?: SyncOptions): Promise<MergeResult>
  push(options?: SyncOptions): Promise<{ pushed: number }>
  /** Compares the branch with what the last fetch saw. It uses no network. */
  status(options?: { remote?: string }): Promise<Status>
}

export interface AuditEntry {
  id: string
  ref: string
  targetId: string
  date: Date
  skipped: boolean
  annotations: { id: string; skip: boolean; message: string }[]
}

export interface Audit {
  /** Entries as of the last fetch, newest first. `from` and `to` are entry ids, both included. */
  list(options?: { remote?: string; ref?: string; from?: string; to?: string }): Promise<AuditEntry[]>
  /** Compares the remote's log, as it is now, with the log seen before and with its branches and snapshots. */
  verify(options?: { remote?: string }): Promise<{ ok: boolean; problems: string[] }>
  /** Pushes a note on earlier entries. */
  annotate(ids: readonly string[], options: { skip?: boolean; message?: string; remote?: string }): Promise<void>
}

export interface ShareOptions extends Omit<RemoteOptions, 'audit' | 'followPrunes'> {
  /** A branch or snapshot of the other repository. The default is its main branch. */
  ref?: string
}

export interface Shares {
  /** Fetches another Offshoot repository and attaches it read-only, so that `name.table` can be joined. */
  add(name: string, options: ShareOptions): Promise<void>
  sync(name: string, options?: { auth?: Auth }): Promise<void>
  list(): Promise<{ name: string; url: string; ref: string; commit: string }[]>
  remove(name: string): Promise<void>
}
