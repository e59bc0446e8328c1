import { execFileSync } from 'node:child_process'
import { inflateSync } from 'node:zlib'

/** Every key and value in the origin's IndexedDB, as `{ store, bytes }`. The chunks of one file come joined. */
export async function indexedDbRecords(page) {
  const records = await page.evaluate(async () => {
    const done = (request) =>
      new Promise((resolve, reject) => {
        request.onsuccess = () => resolve(request.result)
        request.onerror = () => reject(request.error)
      })
    const leaves = (value) => {
      if (value instanceof Blob || value instanceof ArrayBuffer || ArrayBuffer.isView(value)) return [value]
      return value && typeof value === 'object' ? Object.entries(value).flatMap(([k, v]) => [k, ...leaves(v)]) : [value]
    }
    const found = new Map()
    const add = (store, label, value) =>
      found.set(label, { store, parts: [...(found.get(label)?.parts ?? []), ...leaves(value)] })
    for (const { name } of await indexedDB.databases()) {
      const database = await done(indexedDB.open(name))
      const tx = database.transaction([...database.objectStoreNames])
      for (const store of database.objectStoreNames) {
        const [keys, values] = [
          await done(tx.objectStore(store).getAllKeys()),
          await done(tx.objectStore(store).getAll()),
        ]
        add(store, `${name} ${store}`, keys)
        for (const [i, key] of keys.entries())
          add(store, `${name} ${store} ${Array.isArray(key) ? [key[0], '*'] : key}`, values[i])
      }
      database.close()
    }
    const encode = (parts) =>
      new Promise((resolve) => {
        const reader = new FileReader()
        reader.onload = () => resolve(reader.result.split(',')[1] ?? '')
        reader.readAsDataURL(new Blob(parts))
      })
    return Promise.all([...found.values()].map(async ({ store, parts }) => ({ store, text: await encode(parts) })))
  })
  return records.map(({ store, text }) => ({ store, bytes: Buffer.from(text, 'base64') }))
}

/** Every object of a repository, reachable or not. Trees hold the paths, and commits the messages and notes. */
export const gitObjects = (dir) =>
  execFileSync('git', ['-C', dir, 'cat-file', '--batch-all-objects', '--batch'], { maxBuffer: 2 ** 28 })

/** The ways in which text could be spelled: as it is, in UTF-16, in hex, and in base64 at each alignment. */
function spellings(text) {
  const bytes = Buffer.from(text)
  const base64 = [0, 1, 2].map((skip) => bytes.subarray(skip).toString('base64').slice(0, -4))
  return [text, Buffer.from(text, 'utf16le'), bytes.toString('hex'), ...base64]
}

/** Those of `markers` that are in the bytes, or in a zlib stream that begins anywhere in them. */
export function markersIn(buffers, markers) {
  const all = buffers.flatMap((bytes) => [bytes, ...inflated(bytes)])
  return markers.filter((marker) => spellings(marker).some((form) => all.some((bytes) => bytes.includes(form))))
}

function* inflated(bytes) {
  for (let at = bytes.indexOf(0x78); at >= 0 && at < bytes.length - 1; at = bytes.indexOf(0x78, at + 1)) {
    if (bytes.readUInt16BE(at) % 31 !== 0) continue
    try {
      yield inflateSync(bytes.subarray(at))
    } catch {
      // It only looked like the start of a stream.
    }
  }
}
