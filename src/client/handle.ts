import type { Connection, Scope } from '../api/connection.ts'
import type { Database } from '../api/database.ts'
import type { Collection } from '../api/documents.ts'
import type { Conflict } from '../api/merging.ts'
import type { Tables } from '../api/records.ts'
import type { Searching } from '../api/search.ts'
import type { Progress, SyncOptions } from '../api/sync.ts'
import { forward, Link, type Send } from './link.ts'
import { notify, subscriptions } from './subscriptions.ts'
import { statements, transact } from './transaction.ts'

const SCHEMA_EDITS = [
  'createTable',
  'dropTable',
  'renameTable',
  'copyTable',
  'addColumn',
  'dropColumn',
  'renameColumn',
  'setMerge',
  'createIndex',
  'dropIndex',
  'createView',
  'updateView',
  'refreshView',
  'dropView',
] as const

const KEY_VALUE_CALLS = [
  'set',
  'get',
  'setnx',
  'mset',
  'mget',
  'increment',
  'keys',
  'exists',
  'delete',
  'expire',
  'ttl',
] as const

/** The public handle on an engine, whether that runs in this thread or in a worker. */
export function createDatabase<S = Tables>(
  connection: Connection,
  scope: Scope = { branch: 'main', tenant: 'main' },
): Database<S> {
  return handle(new Link(connection), scope)
}

function handle<S>(link: Link, scope: Scope): Database<S> {
  const send = link.sender(scope)
  const transfer: Send = (feature, method, args) => send(feature, method, args.map(guardProgress))
  return {
    branch: (branch) => handle(link, { ...scope, branch }),
    tenant: (tenant, options) => handle(link, { ...scope, tenant, key: options?.key }),
    at: (at) => handle(link, { ...scope, at }),

    ...statements<S>(send),
    transaction: (work, options) => link.hold(transact(link, scope, work, options)),
    ...subscriptions(link, scope),

    ...(forward(send, 'searching', ['search']) as Searching<S>),
    ...forward(send, 'history', ['log', 'diff', 'restore', 'revert', 'undo', 'redo', 'squash', 'prune']),
    ...forward(send, 'merging', ['merge', 'conflicts']),
    ...forward(send, 'migrating', ['migrate']),
    ...forward(send, 'upkeep', ['stats', 'compact', 'verify']),
    ...forward(transfer, 'syncing', ['sync', 'fetch', 'pull', 'push', 'status']),
    ...forward(transfer, 'exchange', ['import', 'export']),

    async pendingMerge() {
      const conflicts = (await send('pending', 'conflicts', [])) as Conflict[] | null
      return conflicts && { conflicts, ...forward(send, 'pending', ['resolve', 'complete', 'abort']) }
    },
    collection<D extends { id: string }>(collection: string) {
      const calls = ['insert', 'get', 'update', 'delete', 'find', 'createIndex'] as const
      return forward(link.sender({ ...scope, collection }), 'collection', calls) as unknown as Collection<D>
    },
    async persist() {
      return (await globalThis.navigator?.storage?.persist?.().catch(() => false)) ?? false
    },
    close: () => link.close(),
    // The way in for offshoot/git and offshoot/devtools, so that they add no call to this download.
    ...{ [Symbol.for('offshoot')]: () => [send, scope] },

    audit: forward(send, 'audit', ['list', 'verify', 'annotate']),
    branches: forward(send, 'branches', ['create', 'list', 'rename', 'delete']),
    collections: forward(send, 'collections', ['create', 'list', 'drop']),
    files: forward(send, 'files', ['put', 'get', 'list', 'delete']),
    kv: forward(send, 'kv', KEY_VALUE_CALLS),
    remotes: forward(send, 'remotes', ['add', 'list', 'remove']),
    schema: {
      ...forward(send, 'schemaInfo', ['changes', 'tables', 'table', 'views', 'indexes']),
      ...forward(send, 'schemaEditor', SCHEMA_EDITS),
      ...forward(send, 'searching', ['createSearchIndex', 'dropSearchIndex']),
    },
    shares: forward(send, 'shares', ['add', 'sync', 'list', 'remove']),
    snapshots: forward(send, 'snapshots', ['create', 'list', 'delete']),
    tenants: forward(send, 'tenants', ['create', 'list', 'rename', 'copy', 'delete', 'rotateKey']),
  }
}

/** Keeps an `onProgress` that throws from failing the transfer. */
function guardProgress(argument: unknown): unknown {
  const onProgress = (argument as SyncOptions | undefined)?.onProgress
  if (typeof onProgress !== 'function') return argument
  return { ...(argument as SyncOptions), onProgress: (progress: Progress) => notify(onProgress, progress) }
}
