import type { Durability } from './connect.ts'
import { StoreDatabase } from './database.ts'
import { Follower } from './follower.ts'
import { PREFIX } from './layout.ts'
import { Peers } from './peers.ts'
import { IndexedDbStorage } from './storage.ts'

/** Opens the store of this name in the browser, and creates it if there is none. */
export async function openIndexedDbStorage(
  name: string,
  { durability }: { readonly durability: Durability },
): Promise<IndexedDbStorage> {
  const database = new StoreDatabase(name, durability)
  try {
    const peers = new Peers(PREFIX + name, database.ended)
    let missed = false
    peers.listen(({ type }) => {
      missed ||= type === 'moved'
    })
    const storage = new IndexedDbStorage(PREFIX + name, await Follower.load(database), peers)
    if (missed) await storage.refresh()
    return storage
  } catch (error) {
    database.close()
    throw error
  }
}
