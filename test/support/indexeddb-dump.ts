/* These run in a page. A dump is JSON, in which bytes are `{ $base64 }`, and a blob is `{ $blob }` with its bytes. */

export async function dumpDatabase(name) {
  const done = (request) =>
    new Promise((resolve) => {
      request.onsuccess = () => resolve(request.result)
    })
  const db = await done(indexedDB.open(name))
  const stores = {}
  for (const store of db.objectStoreNames) {
    const objects = db.transaction(store).objectStore(store)
    const [keys, values] = await Promise.all([done(objects.getAllKeys()), done(objects.getAll())])
    const plain = async (value) => (value instanceof Blob ? { $blob: await value.bytes() } : value)
    stores[store] = await Promise.all(keys.map(async (key, i) => [key, await plain(values[i])]))
  }
  db.close()
  return JSON.stringify({ name, version: db.version, stores }, (_, value) =>
    value instanceof Uint8Array ? { $base64: value.toBase64() } : value,
  )
}

export function restoreDatabase(dump) {
  const { name, version, stores } = JSON.parse(dump, (_, value) =>
    value?.$base64 === undefined ? value : Uint8Array.from(atob(value.$base64), (letter) => letter.charCodeAt(0)),
  )
  const request = indexedDB.open(name, version)
  request.onupgradeneeded = () => {
    for (const [store, records] of Object.entries(stores)) {
      const objects = request.result.createObjectStore(store)
      for (const [key, value] of records) objects.put(value?.$blob ? new Blob([value.$blob]) : value, key)
    }
  }
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result.close())
    request.onerror = () => reject(request.error)
  })
}
