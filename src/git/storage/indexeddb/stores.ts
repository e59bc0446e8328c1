import { toStorageError, within } from './errors.ts'
import { PREFIX } from './layout.ts'

const DELETE_MS = 15_000

export async function listStores(): Promise<string[]> {
  try {
    const names = (await indexedDB.databases()).map(({ name = '' }) => name)
    return names.flatMap((name) => (name.startsWith(PREFIX) ? name.slice(PREFIX.length) : [])).sort()
  } catch (error) {
    throw toStorageError(error)
  }
}

/** Handles on the store, in any tab, close and give `CLOSED` from then on. */
export async function deleteStore(name: string): Promise<void> {
  const deletion = new Promise((resolve, reject) => {
    const request = indexedDB.deleteDatabase(PREFIX + name)
    request.onsuccess = resolve
    request.onerror = () => reject(request.error)
  })
  const late = `A tab that does not answer has the store "${name}" open. It will be deleted when that tab wakes or closes.`
  try {
    await within(DELETE_MS, deletion, late)
  } catch (error) {
    throw toStorageError(error)
  }
}
