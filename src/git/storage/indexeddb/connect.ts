import { Dexie, type Transaction } from 'dexie'
import { OffshootError } from '../../../api/error.ts'
import { toBytes } from '../../../primitives/bytes.ts'
import { within } from './errors.ts'
import { toStoredFile } from './files.ts'
import { startFreshLog } from './fresh-log.ts'
import { BASE_KEY, encodeBase, FIRST_BASE, FIRST_FILES, LAYOUT_VERSION, PREFIX, randomId, STORES } from './layout.ts'
import { encodeMarker } from './record.ts'

export type Durability = 'relaxed' | 'strict'

const OPEN_MS = 30_000

export const deleted = (name: string) =>
  new OffshootError('CLOSED', `The store "${name}" was deleted. Open it again to start a new one.`)

export const newerLayout = (name: string) =>
  new OffshootError('FORMAT', `The store "${name}" was written by a newer Offshoot. Reload the page, or upgrade.`)

/** Opens a store's database. With `id`, it must still be that very store, and is never created. */
export async function connect(name: string, durability: Durability, id?: string): Promise<{ db: Dexie; id: string }> {
  if (typeof indexedDB === 'undefined') {
    throw new OffshootError('STORAGE', 'This browser offers no IndexedDB here. Allow site data, or open in memory.')
  }
  const db = new Dexie(PREFIX + name, {
    autoOpen: false,
    cache: 'disabled',
    chromeTransactionDurability: durability,
    indexedDB: thisLayoutOnly(name),
    IDBKeyRange,
  })
  db.version(LAYOUT_VERSION).stores(STORES)
  db.on('populate', (tx) => {
    if (id !== undefined) throw deleted(name)
    return populate(tx)
  })
  try {
    const late = `The store "${name}" did not open. Close the site's other tabs and try again.`
    const freshLog = startFreshLog()
    await within(OPEN_MS, db.open(), late).finally(() => freshLog)
    const found: string = await db.table('meta').get('id')
    if (id !== undefined && found !== id) throw deleted(name)
    return { db, id: found }
  } catch (error) {
    db.close()
    throw error
  }
}

// When it meets a newer version, Dexie opens it all the same and adds the stores that it misses there.
function thisLayoutOnly(name: string): IDBFactory {
  return {
    open(database, version) {
      if (version !== LAYOUT_VERSION * 10) throw newerLayout(name)
      return indexedDB.open(database, version)
    },
    cmp: (a, b) => indexedDB.cmp(a, b),
    databases: () => indexedDB.databases(),
    deleteDatabase: (database) => indexedDB.deleteDatabase(database),
  }
}

function populate(tx: Transaction): Promise<unknown> {
  const files = Object.entries(FIRST_FILES).map(([path, text]) => toStoredFile(path, toBytes(text)))
  return Dexie.Promise.all([
    tx.table('meta').add(randomId(), 'id'),
    tx.table('journal').bulkAdd([encodeBase(FIRST_BASE), encodeMarker(1)], [BASE_KEY, 1]),
    ...files.map(({ path, entry }) => tx.table('files').add(entry, path)),
  ])
}
