import type { Calls } from '../../api/connection.ts'
import type { OpenOptions } from '../../api/database.ts'
import { isPlainObject } from '../../primitives/plain-object.ts'
import type { Caller } from '../core/store.ts'
import { warnOnce } from './sql/warnings.ts'

/** Every option of `T`. Adding one to the type without adding it here does not compile. */
type Names<T> = Record<keyof NonNullable<T>, 1>

/** Which argument of a call its options are, and their names. */
type OptionsOf<Call> = Call extends (...args: infer A) => unknown
  ? { [I in 0 | 1 | 2 | 3]: [position: I, names: Names<A[I]>] }[0 | 1 | 2 | 3]
  : never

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
const REMOTE = { url: 1, corsProxy: 1, auth: 1, audit: 1, followPrunes: 1, headers: 1, credentials: 1 } as const
const QUERY = { signal: 1, timeout: 1, gate: 1 } as const
const WRITE = { message: 1, author: 1, coalesce: 1 } as const
const FIND = { orderBy: 1, limit: 1, offset: 1 } as const
const PROGRESS = { signal: 1, onProgress: 1 } as const
const SYNC = { remote: 1, strategy: 1, depth: 1, onRewritten: 1, allowUnrelated: 1, timeout: 1, ...PROGRESS } as const
const TEXT = { encoding: 1, delimiter: 1, decimal: 1, headerLine: 1, firstLine: 1, lastLine: 1, pad: 1 } as const
const TARGET = { table: 1, columns: 1, types: 1, primaryKey: 1, onConflict: 1, message: 1, author: 1 } as const

const CALLS: { [F in keyof Calls]?: { [M in keyof Calls[F]]?: OptionsOf<Calls[F][M]> } } = {
  sql: { query: [2, QUERY], raw: [2, QUERY], exec: [2, { ...WRITE, ...QUERY }] },
  records: {
    find: [2, FIND],
    insert: [2, WRITE],
    upsert: [2, WRITE],
    update: [3, WRITE],
    updateWhere: [3, WRITE],
    deleteWhere: [2, WRITE],
  },
  transactions: { begin: [1, { ...WRITE, dryRun: 1, push: 1 }] },
  searching: { search: [2, { limit: 1 }] },
  history: {
    log: [0, { limit: 1, since: 1, from: 1, table: 1, key: 1 }],
    diff: [2, { table: 1 }],
    restore: [1, { table: 1 }],
    squash: [0, { message: 1 }],
    prune: [0, { before: 1, remote: 1 }],
  },
  merging: {
    merge: [1, { strategy: 1, schemaOnly: 1, dryRun: 1, message: 1 }],
    conflicts: [0, { since: 1, limit: 1 }],
  },
  branches: { create: [1, { from: 1 }], delete: [1, { force: 1 }] },
  snapshots: { create: [1, { at: 1 }] },
  schemaInfo: { changes: [0, { since: 1 }] },
  schemaEditor: {
    copyTable: [2, { rows: 1 }],
    createIndex: [2, { name: 1, unique: 1 }],
    createView: [2, { materialized: 1 }],
  },
  syncing: { sync: [0, SYNC], fetch: [0, SYNC], pull: [0, SYNC], push: [0, SYNC], status: [0, { remote: 1 }] },
  subscriptions: { autoSync: [1, { ...SYNC, interval: 1, pushesPerMinute: 1, onStatus: 1 }] },
  remotes: { add: [1, REMOTE] },
  shares: { add: [1, { ...REMOTE, ref: 1 }] },
  audit: { list: [0, { remote: 1, ref: 1, from: 1, to: 1 }], verify: [0, { remote: 1 }] },
  tenants: { create: [1, { key: 1 }], copy: [2, { key: 1 }] },
  kv: { set: [2, { ttl: 1 }], setnx: [2, { ttl: 1 }], mset: [1, { ttl: 1 }] },
  collections: { create: [1, { schema: 1, format: 1 }] },
  collection: { find: [1, FIND] },
  exchange: {
    import: [1, { format: 1, name: 1, sheet: 1, wal: 1, dryRun: 1, ...TEXT, ...TARGET, ...PROGRESS }],
    export: [0, { format: 1, table: 1 }],
  },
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
