import type { Replica } from '../../tables/replica/replica.ts'
import type { Store } from '../core/store.ts'
import { attachShares } from '../shares/attach.ts'

const fitted = new WeakMap<Replica, string>()

/** Gives a database what every one of the store has besides its rows: the user's PRAGMAs, and the shares. */
export async function prepareConnection(store: Store, replica: Replica): Promise<Replica> {
  const settings = store.settings.size > 0 ? [...store.settings].join() : ''
  if (settings !== (fitted.get(replica) ?? '')) {
    for (const [name, value] of store.settings) replica.db.exec(`PRAGMA ${name} = ${value}`)
    fitted.set(replica, settings)
  }
  await attachShares(store, replica)
  return replica
}
