import { OffshootError } from '../../../api/error.ts'
import { toBytes } from '../../../primitives/bytes.ts'
import { isNamed, within } from './errors.ts'
import { toStoredFile } from './files.ts'
import { startFreshLog } from './fresh-log.ts'
import { BASE_KEY, encodeBase, FIRST_BASE, FIRST_FILES, LAYOUT_VERSION, PREFIX, randomId, STORES } from './layout.ts'
import { encodeMarker } from './record.ts'

export type Durability = 'relaxed' | 'strict'

const OPEN_MS = 30_000

export const resultOf = <T>(request: IDBRequest<T>): Promise<T> =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result)
    request.onerror = () => reject(request.error)
  })

export const deleted = (name: string) =>
  new OffshootError('CLOSED', `The store "${name}" was deleted. Open it again to start a new one.`)

export const newerLayout = (name: string) =>
  new OffshootError('FORMAT', `The store "${name}" was written by a newer Offshoot. Reload the page, or upgrade.`)

/** Opens a store's database. With `id`, it must still be that very store, and is never created. */
export async function connect(name: string, id?: string): Promise<{ db: IDBDatabase; id: string }> {
  if (typeof indexedDB === 'undefined') {
    throw new OffshootError('STORAGE', 'This browser offers no IndexedDB here. Allow site data, or open in memory.')
  }
  const freshLog = startFreshLog()
  const request = indexedDB.open(PREFIX + name, LAYOUT_VERSION)
  let gone = false
  request.onupgradeneeded = () => {
    gone = id !== undefined
    if (gone) request.transaction?.abort()
    else populate(request.result, request.transaction as IDBTransaction)
  }
  const opening = resultOf(request)
  try {
    const late = `The store "${name}" did not open. Close the site's other tabs and try again.`
    const db = await within(OPEN_MS, opening, late).finally(() => freshLog)
    const found: string = await resultOf(db.transaction('meta').objectStore('meta').get('id'))
    if (id !== undefined && found !== id) throw deleted(name)
    return { db, id: found }
  } catch (error) {
    opening.then((db) => db.close()).catch(() => {})
    if (gone) throw deleted(name)
    throw isNamed(error, 'VersionError') ? newerLayout(name) : error
  }
}

function populate(db: IDBDatabase, tx: IDBTransaction): void {
  for (const store of STORES) db.createObjectStore(store)
  tx.objectStore('meta').add(randomId(), 'id')
  tx.objectStore('journal').add(encodeBase(FIRST_BASE), BASE_KEY)
  tx.objectStore('journal').add(encodeMarker(1), 1)
  for (const [path, text] of Object.entries(FIRST_FILES)) {
    tx.objectStore('files').add(toStoredFile(path, toBytes(text)).entry, path)
  }
}
