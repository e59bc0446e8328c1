import type { Collection, Collections, Document, Files } from './documents.ts'
import type { OffshootError } from './error.ts'
import type { Exchange } from './exchange.ts'
import type { History, Rev, Snapshots } from './history.ts'
import type { KeyValue } from './key-value.ts'
import type { Branches, Merging, PendingMerge } from './merging.ts'
import type { Records, Tables } from './records.ts'
import type { Migrating, Migration, SchemaEditor, SchemaInfo } from './schema.ts'
import type { SearchIndexes, Searching } from './search.ts'
import type { Author, ChangeEvent, Params, RawResult, Row, Sql, TransactionOptions } from './sql.ts'
import type { Audit, AutoSyncOptions, RemoteOptions, Remotes, Shares, Syncing } from './sync.ts'
import type { TenantKey, Tenants } from './tenants.ts'
import type { Upkeep } from './upkeep.ts'

/** What opening takes, wherever the store is. */
export interface StoreOptions {
  /** The default is a name made once per device. */
  author?: Author
  /** Sets the remote `origin`. Opening uses no network. */
  remote?: RemoteOptions
  migrations?: readonly Migration[]
  /** Keys of encrypted tenants by name, for migrations and merges. A handle on such a tenant still needs its own. */
  keys?: Readonly<Record<string, TenantKey>>
}

export interface OpenOptions extends StoreOptions {
  /** `strict` also survives power loss. */
  durability?: 'relaxed' | 'strict'
  /** Store nothing. */
  memory?: boolean
  workerUrl?: string | URL
  wasmUrl?: string | URL
}

export interface Transaction<S = Tables> extends Sql, Records<S> {}

/** A handle on one branch and one tenant. Handles are cheap, and those made from one `open()` share its worker. */
export interface Database<S = Tables>
  extends Transaction<S>,
    Searching<S>,
    History,
    Merging,
    Migrating,
    Syncing,
    Upkeep,
    Exchange {
  branch(name: string): Database<S>
  tenant(name: string, options?: { key?: TenantKey }): Database<S>
  /** A read-only handle on the data and schema of that time. */
  at(rev: Rev): Database<S>

  /** Runs `work` as one commit. If it throws, nothing is written. Inside it, use `tx`, not this handle. */
  transaction<T>(work: (tx: Transaction<S>) => T | Promise<T>, options?: TransactionOptions): Promise<T>
  /** Calls `onRows` now, and again whenever the result changes. Returns a function that stops it. */
  live<R = Row>(
    sql: string,
    params: Params | undefined,
    onRows: (rows: R[]) => void,
    onError?: (error: OffshootError) => void,
  ): () => void
  /** As `live`, with the result that `raw` gives. */
  liveRaw(
    sql: string,
    params: Params | undefined,
    onResult: (result: RawResult) => void,
    onError?: (error: OffshootError) => void,
  ): () => void
  /** Reports each commit on any branch. Only a handle on the main tenant hears of other tenants. Returns a stop function. */
  watch(listener: (event: ChangeEvent) => void): () => void
  /** Syncs after writes, on reconnecting and on an interval. Returns a function that stops it. */
  autoSync(options?: AutoSyncOptions): () => void
  pendingMerge(): Promise<PendingMerge | null>
  collection<D extends { id: string } = Document>(name: string): Collection<D>
  /** Asks the browser never to clear the store by itself, and returns its answer. */
  persist(): Promise<boolean>
  /** Cancels syncs, waits for the other calls already made, ends a runaway statement, and closes every handle. */
  close(): Promise<void>

  readonly audit: Audit
  readonly branches: Branches
  readonly collections: Collections
  readonly files: Files
  readonly kv: KeyValue
  readonly remotes: Remotes
  readonly schema: SchemaInfo & SchemaEditor & SearchIndexes
  readonly shares: Shares
  readonly snapshots: Snapshots
  readonly tenants: Tenants
}
