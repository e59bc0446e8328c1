import { within } from './errors.ts'

const SCRATCH = 'offshoot-scratch'
const PATIENCE_MS = 2000

const settled = (request: IDBOpenDBRequest) =>
  new Promise<void>((resolve) => {
    request.onerror = () => resolve()
    request.onsuccess = () => {
      request.result?.close()
      resolve()
    }
  })

/**
 * If Chromium is killed while it writes a record of its IndexedDB log, it starts again without harm, but goes on
 * writing after the torn record. The start after that takes the log for corrupt, and deletes every database of the
 * origin. Deleting any database makes it begin a new log, so one is made and deleted here before that can happen.
 */
export async function startFreshLog(): Promise<void> {
  // Only Chromium has this property.
  if (!('dataLoss' in IDBVersionChangeEvent.prototype)) return
  const work = async () => {
    await settled(indexedDB.open(SCRATCH))
    await settled(indexedDB.deleteDatabase(SCRATCH))
  }
  // Whatever is wrong with the storage, opening the store itself will report it.
  await within(PATIENCE_MS, work(), 'Another tab is in the way.').catch(() => {})
}
