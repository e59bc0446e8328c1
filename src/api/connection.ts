import type { Collection, Collections, Files } from './documents.ts'
import type { OffshootError } from './error.ts'
import type { Exchange } from './exchange.ts'
import type { History, Rev, Snapshots } from './history.ts'
import type { KeyValue } from './key-value.ts'
import type { Branches, Conflict, MergeResult, Merging, Resolution } from './merging.ts'
import type { Records } from './records.ts'
import type { Repository } from './repository.ts'
import type { Migrating, SchemaEditor, SchemaInfo } from './schema.ts'
import type { SearchIndexes, Searching } from './search.ts'
import type { ChangeEvent, Params, RawResult, Sql, TransactionOptions } from './sql.ts'
import type { Audit, AutoSyncOptions, Remotes, Shares, Syncing } from './sync.ts'
import type { TenantKey, Tenants } from './tenants.ts'
import type { Upkeep } from './upkeep.ts'

/** What a handle stands for. It travels with each call, so the engine keeps no state for handles. */
export interface Scope {
  readonly branch: string
  readonly tenant: string
  readonly key?: TenantKey
  readonly at?: Rev
  /** Set on calls through `tx`. */
  readonly transaction?: number
  /** Set on calls through `db.collection(name)`. */
  readonly collection?: string
}

/** The caller picks each `id`, unique within its connection. */
export interface Transactions {
  begin(id: number, options?: TransactionOptions): Promise<void>
  /** Resolves once the commit is stored, or the work is rolled back. */
  end(id: number, commit: boolean): Promise<void>
}

/** The caller picks each `id`. The callbacks are called until `stop(id)`. */
export interface Subscriptions {
  live(
    id: number,
    sql: string,
    params: Params | undefined,
    onResult: (result: RawResult) => void,
    onError: (error: OffshootError) => void,
  ): Promise<void>
  watch(id: number, listener: (event: ChangeEvent) => void): Promise<void>
  autoSync(id: number, options?: AutoSyncOptions): Promise<void>
  stop(id: number): Promise<void>
}

/** Among a statement's options, from a page that may end the worker to stop it. Each step waits for the page's leave. */
export interface Gated {
  gate?: (step: 'start' | 'end') => Promise<void>
}

export interface Pending {
  /** Null when no merge is pending. */
  conflicts(): Promise<Conflict[] | null>
  resolve(id: string, resolution: Resolution): Promise<void>
  complete(): Promise<MergeResult>
  abort(): Promise<void>
}

/** Every call that the engine serves, by feature. */
export interface Calls {
  sql: Omit<Sql, 'sql'>
  records: Records
  transactions: Transactions
  subscriptions: Subscriptions
  searching: Searching & SearchIndexes
  history: History
  merging: Merging
  pending: Pending
  branches: Branches
  snapshots: Snapshots
  migrating: Migrating
  schemaInfo: SchemaInfo
  schemaEditor: SchemaEditor
  syncing: Syncing
  remotes: Remotes
  audit: Audit
  shares: Shares
  tenants: Tenants
  kv: KeyValue
  collections: Collections
  collection: Collection
  files: Files
  upkeep: Upkeep
  exchange: Exchange
  repository: Repository
}

/**
 * The engine as handles see it, in this thread or behind a worker. Arguments may hold functions and abort signals,
 * and every rejection is an `OffshootError`.
 */
export interface Connection {
  call<F extends keyof Calls>(scope: Scope, feature: F, method: keyof Calls[F], args: unknown[]): Promise<unknown>
  close(): Promise<void>
}
