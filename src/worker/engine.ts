import type { Calls, Connection, Scope } from '../api/connection.ts'
import type { StoreOptions } from '../api/database.ts'
import { closedError, OffshootError, toOffshootError } from '../api/error.ts'
import { HEADS } from '../git/formats/ref-names.ts'
import { History } from '../git/repo/history/history.ts'
import { ObjectCache } from '../git/repo/objects.ts'
import { Keyring } from '../tables/crypto/keyring.ts'
import { MAIN } from '../tables/format/manifest.ts'
import { checkFormat } from '../tables/format/marker.ts'
import { Images } from '../tables/replica/images.ts'
import { Pool } from '../tables/replica/pool.ts'
import type { Sqlite } from '../tables/sql/sqlite.ts'
import { Timings } from '../tables/sql/timings.ts'
import { States } from '../tables/state/states.ts'
import { unlock } from '../tables/state/unlock.ts'
import { FEATURES } from './calls.ts'
import { requireTenant } from './core/access.ts'
import { checkCommitOptions, deviceAuthor } from './core/commit.ts'
import { Housekeeping } from './core/housekeeping.ts'
import { Queue } from './core/queue.ts'
import { RefMoves } from './core/ref-moves.ts'
import type { Caller, Environment, Store } from './core/store.ts'
import { setRemote } from './features/sync/remotes.ts'
import { withHistory } from './features/sync/sync-host.ts'
import { openTransactions } from './session/run.ts'

export interface Engine extends Connection {
  /** For the features that only some entry points have. */
  readonly store: Store
}

/** Opens the engine on a storage, which it closes in the end, also if opening fails. SQLite may still be loading. */
export async function openEngine(
  environment: Omit<Environment, 'sqlite'> & { readonly sqlite: Sqlite | Promise<Sqlite> },
  options: StoreOptions = {},
): Promise<Engine> {
  const closing = new AbortController()
  const images = new Images(environment.storage.images)
  if (environment.sqlite instanceof Promise) images.prefetch(MAIN)
  const store = wire({ ...environment, sqlite: await environment.sqlite }, images, options, closing.signal)
  const housekeeping = new Housekeeping(store)
  const underWay = new Set<Promise<unknown>>()
  const stopListening = store.storage.onChange(() => store.queue.background(async () => {}).catch(() => {}))
  let closed: Promise<void> | undefined
  /** An import or export loads code and reads its file before it joins the queue, so later calls would overtake it. */
  let exchanging: Promise<void> | undefined

  function call<F extends keyof Calls>(scope: Scope, feature: F, method: keyof Calls[F], args: unknown[]) {
    const isInTransaction = scope.transaction !== undefined && method !== 'begin'
    const after = isInTransaction ? undefined : exchanging
    const result = serve({ store, scope }, FEATURES[feature], method as string, args, after)
    if (feature === 'exchange' && !isInTransaction) holdLaterCalls(result)
    const settled = () => {
      underWay.delete(result)
      housekeeping.noteActivity()
    }
    underWay.add(result)
    result.then(settled, settled)
    return result
  }

  function holdLaterCalls(exchange: Promise<unknown>): void {
    const release = () => {
      // Only after the calls that wait have begun, or a new one could overtake them.
      void ended.then(() => {
        if (exchanging === ended) exchanging = undefined
      })
    }
    const ended = exchange.then(release, release)
    exchanging = ended
  }

  async function serve(
    caller: Caller,
    feature: object | undefined,
    method: string,
    args: unknown[],
    after?: Promise<void>,
  ): Promise<unknown> {
    const { tenant, key, transaction } = caller.scope
    if (closed && transaction === undefined) throw closedError()
    const run = (feature as Record<string, (caller: Caller, ...args: unknown[]) => Promise<unknown>> | undefined)?.[
      method
    ]
    if (!run) {
      throw new OffshootError('UNSUPPORTED', `The worker has no call "${method}". It may be of another version.`)
    }
    if (after) await after
    try {
      if (key !== undefined) store.keyring.offer(tenant, key)
      return await withHistory(store, () => run(caller, ...args))
    } catch (error) {
      // A TypeError comes of an argument that is not of its declared type.
      throw toOffshootError(error, error instanceof TypeError ? 'INVALID' : 'STORAGE')
    }
  }

  async function close(): Promise<void> {
    for (const transaction of openTransactions(store).values()) void transaction.end(false).catch(() => {})
    closing.abort()
    await Promise.allSettled(underWay)
    stopListening()
    await housekeeping.close()
    await store.queue.background(async () => {}).catch(() => {})
    store.pool.close()
    store.states.caster.close()
    await store.storage.close()
  }

  const engine: Engine = { store, call, close: () => (closed ??= close()) }
  try {
    checkCommitOptions({ author: options.author })
    const scope = { branch: store.defaultBranch, tenant: MAIN }
    const head = store.storage.refs.get(HEADS + scope.branch)
    if (head) await checkFormat(store.objects, (await store.objects.commit(head)).tree)
    if (options.remote) await setRemote(store, 'origin', options.remote)
    for (const [tenant, key] of Object.entries(options.keys ?? {})) store.keyring.offer(tenant, key)
    if (options.migrations) await call(scope, 'migrating', 'migrate', [options.migrations])
    return engine
  } catch (error) {
    await engine.close().catch(() => {})
    throw toOffshootError(error, 'STORAGE')
  }
}

function wire(environment: Environment, images: Images, options: StoreOptions, closing: AbortSignal): Store {
  const { storage, sqlite, storeId, defaultBranch = MAIN, now = Date.now } = environment
  const objects = new ObjectCache(storage)
  const history = new History(storage, objects)
  const states = new States(objects, history, sqlite)
  const moves = new RefMoves(storage)
  const tenantAt = async (commit: string, name: string) =>
    unlock(store, await requireTenant(await states.at(commit), name))
  const pool = new Pool({ sqlite, images, tenantAt })
  let { author } = options
  const store: Store = {
    ...{ storage, sqlite, storeId, defaultBranch, now, objects, history, states, moves, images, closing },
    fetch: environment.fetch ?? ((...args) => fetch(...args)),
    keyring: new Keyring(),
    pool,
    queue: new Queue(storage, objects, moves, pool),
    timings: new Timings(),
    auth: new Map(),
    settings: new Map(),
    knownMigrations: (options.migrations ?? environment.migrationIds) && new Set(environment.migrationIds),
    author: async () => (author ??= await deviceAuthor(storage.local)),
  }
  return store
}
