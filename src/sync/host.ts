import type { MergeResult, Strategy } from '../api/merging.ts'
import type { Oid } from '../git/formats/object.ts'
import type { History } from '../git/repo/history/history.ts'
import type { Objects } from '../git/repo/objects.ts'
import type { Storage, StoredRemote } from '../git/storage/storage.ts'
import type { SignIn } from './remote-url.ts'

/** What sync needs from the engine. Sync moves objects and refs; all that concerns rows is behind these calls. */
export interface SyncHost {
  readonly storage: Storage
  readonly objects: Objects
  readonly history: History
  readonly fetch: typeof fetch
  /** Names this store's Web Locks and channels. */
  readonly storeId: string
  /** Milliseconds since 1970. */
  now(): number
  /** The credentials that this tab was given for a remote at this very address, if any. */
  signIn(remote: StoredRemote): SignIn
  /**
   * Rejects (`CORRUPT`, `CONSTRAINT`, `FORMAT`) if the fetched commit `tip` holds rows that cannot be read or break
   * the schema.
   */
  check(tip: Oid): Promise<void>
  /** Merges the checked commit `theirs` (the established side) into the local branch, which may not exist yet. */
  merge(branch: string, theirs: Oid, options: { strategy?: Strategy; label: string }): Promise<MergeResult>
  /**
   * For a branch that is `outdated`: merges it into `theirs` without moving it, and stores that commit for a push.
   * Undefined if the branch has nothing to deliver.
   */
  mergeForPush(branch: string, theirs: Oid): Promise<Pick<MergeResult, 'commit' | 'conflicts'> | undefined>
  /** Once a prune has been fetched: moves what can be moved off the old history, and erases that if nothing is left on it. */
  finishPrune(): Promise<void>
  /** The ids of the migrations in these commits that the app does not know. */
  unknownMigrations(commits: readonly Oid[]): Promise<string[]>
  /** Whether a commit holds a store, and not just a README or the like. */
  holdsData(commit: Oid): Promise<boolean>
  /** Points the branch at `to`, after keeping its old head on the branch `keepAs`. */
  reset(branch: string, to: Oid, keepAs: string): Promise<void>
  /** Calls back when this or another tab moves the branch. */
  onCommit(branch: string, listener: () => void): () => void
}
