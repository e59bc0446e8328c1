import type { Subscriptions } from '../../../api/connection.ts'
import type { ChangeEvent } from '../../../api/sql.ts'
import { HEADS } from '../../../git/formats/ref-names.ts'
import { checkWritable, sees } from '../../core/access.ts'
import type { RefMove } from '../../core/ref-moves.ts'
import { type Caller, perStore, type Served } from '../../core/store.ts'
import { loadSync, syncHost } from '../sync/sync-host.ts'
import { summarize } from './change-summary.ts'
import { liveQueries } from './live.ts'

/** The function that ends each subscription, by its id. */
const stoppers = perStore((store) => {
  const stops = new Map<number, () => void>()
  store.closing.addEventListener('abort', () => {
    for (const stop of stops.values()) stop()
  })
  return stops
})

export const subscriptions: Served<Subscriptions> = {
  async live(caller, id, sql, params, onResult, onError) {
    stoppers(caller.store).set(id, liveQueries(caller.store).add({ caller, sql, params, onResult, onError }))
  },

  async watch(caller, id, listener) {
    const { moves, queue } = caller.store
    const stop = moves.listen((move) => {
      if (!move.ref.startsWith(HEADS) || !move.to) return
      // A commit that cannot be read has nothing to tell. Whoever reads it next is told why.
      queue.background(async () => (await eventsOf(caller, move)).map(listener)).catch(() => {})
    })
    stoppers(caller.store).set(id, stop)
  },

  async autoSync(caller, id, options) {
    checkWritable(caller)
    const { autoSync } = await loadSync()
    stoppers(caller.store).set(id, autoSync(syncHost(caller.store), caller.scope.branch, options ?? {}))
  },

  async stop({ store }, id) {
    stoppers(store).get(id)?.()
    stoppers(store).delete(id)
  },
}

/** One for each tenant that changed. A change of the schema counts as one of the caller's tenant. */
async function eventsOf(caller: Caller, move: RefMove): Promise<ChangeEvent[]> {
  const branch = move.ref.slice(HEADS.length)
  // Making a branch changes no data.
  if (!move.from && move.origin !== 'remote' && branch !== caller.scope.branch) return []
  const { schemaChanged, redefined, tenants } = await summarize(caller.store, move)
  const own = caller.scope.tenant
  const names = [...tenants.keys()].filter((name) => sees(caller, name))
  if (!names.includes(own) && (schemaChanged || tenants.size === 0)) names.unshift(own)
  return names.map((tenant) => {
    const tables = [...new Set([...(tenants.get(tenant) ?? []), ...redefined])]
    return { commit: move.to as string, branch, tenant, tables, origin: move.origin }
  })
}
