import { randomUUID } from 'node:crypto'
import type { Database, StoreOptions } from '../api/database.ts'
import { createDatabase } from '../client/handle.ts'
import { memoryStorage } from '../git/storage/memory/storage.ts'
import { openEngine } from '../worker/engine.ts'
import { keepAlive } from './keep-alive.ts'
import { inOwnRealm } from './own-realm.ts'
import { sqliteFromDisk } from './sqlite.ts'

/** A new, empty store that touches no folder. */
export async function openInMemory<S>(options: StoreOptions): Promise<Database<S>> {
  const environment = { storage: memoryStorage(), sqlite: await sqliteFromDisk(), storeId: randomUUID() }
  return createDatabase<S>(inOwnRealm(keepAlive(await openEngine(environment, options))))
}
