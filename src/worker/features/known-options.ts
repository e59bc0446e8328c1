import type { Calls, Gated } from '../../api/connection.ts'
import type { OpenOptions } from '../../api/database.ts'
import type { CollectionOptions } from '../../api/documents.ts'
import type { ExportOptions, ImportOptions } from '../../api/exchange.ts'
import type { LogOptions } from '../../api/history.ts'
import type { MergeOptions } from '../../api/merging.ts'
import type { FindOptions } from '../../api/records.ts'
import type { SearchOptions } from '../../api/search.ts'
import type { ExecOptions, QueryOptions, TransactionOptions, WriteOptions } from '../../api/sql.ts'
import type { AutoSyncOptions, RemoteOptions, SyncOptions } from '../../api/sync.ts'
import { isPlainObject } from '../../primitives/plain-object.ts'
import type { Caller } from '../core/store.ts'
import { warnOnce } from './sql/warnings.ts'

/** Every option of `T`. Adding one to the type without adding it here does not compile. */
type Names<T> = Record<keyof T, 1> & Record<string, 1>

const OPEN: Names<OpenOptions> = {
  author: 1,
  remote: 1,
  migrations: 1,
  keys: 1,
  durability: 1,
  memory: 1,
  workerUrl: 1,
  wasmUrl: 1,
}
const REMOTE: Names<RemoteOptions> = { url: 1, corsProxy: 1, auth: 1, audit: 1, headers: 1, credentials: 1 }
const QUERY: Names<QueryOptions & Gated> = { signal: 1, timeout: 1, gate: 1 }
const WRITE: Names<WriteOptions> = { message: 1, author: 1, coalesce: 1 }
const EXEC: Names<ExecOptions> = { ...WRITE, ...QUERY }
const TRANSACTION: Names<TransactionOptions> = { ...WRITE, dryRun: 1, push: 1 }
const FIND: Names<FindOptions> = { orderBy: 1, limit: 1, offset: 1 }
const SEARCH: Names<SearchOptions> = { limit: 1 }
const LOG: Names<LogOptions> = { limit: 1, since: 1, from: 1, table: 1, key: 1 }
const MERGE: Names<MergeOptions> = { strategy: 1, schemaOnly: 1, dryRun: 1, message: 1 }
const SYNC: Names<SyncOptions> = {
  remote: 1,
  strategy: 1,
  depth: 1,
  onRewritten: 1,
  allowUnrelated: 1,
  timeout: 1,
  signal: 1,
  onProgress: 1,
}
const AUTO_SYNC: Names<AutoSyncOptions> = { ...SYNC, interval: 1, pushesPerMinute: 1, onStatus: 1 }
const COLLECTION: Names<CollectionOptions> = { schema: 1, format: 1 }
const EXPORT: Names<ExportOptions> = { format: 1, table: 1 }
const IMPORT: Names<ImportOptions> = {
  ...{ message: 1, author: 1, format: 1, table: 1, name: 1, encoding: 1, delimiter: 1, decimal: 1, headerLine: 1 },
  ...{
    firstLine: 1,
    lastLine: 1,
    columns: 1,
    pad: 1,
    sheet: 1,
    dryRun: 1,
    wal: 1,
    types: 1,
    primaryKey: 1,
    onConflict: 1,
    signal: 1,
    onProgress: 1,
  },
}

/** For each call that takes options: which argument they are, and their names. */
const CALLS: { [F in keyof Calls]?: { [M in keyof Calls[F]]?: [position: number, names: object] } } = {
  sql: { query: [2, QUERY], raw: [2, QUERY], exec: [2, EXEC] },
  records: {
    find: [2, FIND],
    insert: [2, WRITE],
    upsert: [2, WRITE],
    update: [3, WRITE],
    updateWhere: [3, WRITE],
    deleteWhere: [2, WRITE],
  },
  transactions: { begin: [1, TRANSACTION] },
  searching: { search: [2, SEARCH] },
  history: { log: [0, LOG] },
  merging: { merge: [1, MERGE] },
  syncing: { sync: [0, SYNC], fetch: [0, SYNC], pull: [0, SYNC], push: [0, SYNC] },
  subscriptions: { autoSync: [1, AUTO_SYNC] },
  remotes: { add: [1, REMOTE] },
  collections: { create: [1, COLLECTION] },
  collection: { find: [1, FIND] },
  exchange: { import: [1, IMPORT], export: [0, EXPORT] },
}

/** A sentence for each option that `call` does not have. */
function unknownOptions(call: string, options: unknown, names: object): string[] {
  if (!isPlainObject(options)) return []
  const unknown = Object.keys(options).filter((name) => !Object.hasOwn(names, name) && options[name] !== undefined)
  return unknown.map((name) => {
    const known = Object.keys(names).filter((other) => other !== 'gate')
    return `${call} has no option "${name}", so it was ignored. Its options are ${known.join(', ')}.`
  })
}

/** `extra` has the options that only some entry point takes. */
export function warnOfOpenOptions(options: { remote?: unknown }, extra: object = {}): void {
  const faults = [
    ...unknownOptions('open()', options, { ...OPEN, ...extra }),
    ...unknownOptions('The remote of open()', options.remote, REMOTE),
  ]
  for (const fault of faults) console.warn(`Offshoot: ${fault}`)
}

type Serve = (caller: Caller, ...args: unknown[]) => unknown

/** The same features, which first warn of a misspelt option. It is no error, since released programs may pass one. */
export function withOptionWarnings<T extends object>(features: T): T {
  const checked = { ...features } as Record<string, Record<string, Serve>>
  for (const [feature, methods] of Object.entries(CALLS)) {
    const served = { ...checked[feature] }
    checked[feature] = served
    for (const [method, [position, names]] of Object.entries(methods) as [string, [number, object]][]) {
      const serve = served[method] as Serve
      const call = `${method === 'begin' ? 'transaction' : method}()`
      served[method] = (caller, ...args) => {
        for (const fault of unknownOptions(call, args[position], names)) warnOnce(caller.store, fault)
        return serve(caller, ...args)
      }
    }
  }
  return checked as T
}
