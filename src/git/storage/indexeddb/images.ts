import { OffshootError } from '../../../api/error.ts'
import { LIMITS, MB } from '../../../primitives/limits.ts'
import { addChecksum, tryVerified } from '../checksum.ts'
import { resultOf, type StoreDatabase } from './database.ts'
import { isNamed } from './errors.ts'
import { chunkRange } from './files.ts'
import { stringsFrom, type ValueFormat } from './local.ts'

/** Small enough that copying one holds up no call, and large enough that there are few. */
const PART_BYTES = 2 * MB
const PARTS_IN_FLIGHT = 4

/**
 * A blob lies under its key. Of bytes, the size lies there, and the parts, each with a checksum, under `[key, n]`.
 * Damaged bytes count as missing.
 */
export const IN_PARTS: ValueFormat<Uint8Array | Blob> = {
  store: 'images',

  async get(store, key) {
    const size: unknown = await readUnlessLost(store.get(key))
    if (size instanceof Blob) return size
    if (typeof size !== 'number' || !Number.isInteger(size) || size < 0 || size > 2 * LIMITS.packBytes) return undefined
    const value = new Uint8Array(size)
    const readPart = async (position: number) => {
      const part = tryVerified(await readUnlessLost(store.get([key, position])), size + position)
      if (part) value.set(part, position * PART_BYTES)
      return part !== undefined
    }
    const whole = await Promise.all(Array.from({ length: Math.ceil(size / PART_BYTES) }, (_, at) => readPart(at)))
    return whole.includes(false) ? undefined : value
  },

  async put(store, key, value) {
    store.delete(chunkRange(key))
    if (!value) return void store.delete(key)
    if (value instanceof Blob) return putBlob(store, key, value)
    store.put(value.length, key)
    for (let at = 0; at * PART_BYTES < value.length; at++) {
      const part = addChecksum(value.subarray(at * PART_BYTES, (at + 1) * PART_BYTES), value.length + at)
      const request = store.put(part, [key, at])
      if (at % PARTS_IN_FLIGHT === PARTS_IN_FLIGHT - 1) await resultOf(request)
    }
  },
}

// In a private window WebKit refuses blobs, and never ends a transaction that was committed with one under way.
async function putBlob(store: IDBObjectStore, key: string, blob: Blob): Promise<void> {
  const request = store.put(blob, key)
  // Unless it goes on to the transaction, the failure is not taken for a lost connection.
  request.addEventListener('error', (event) => {
    if (!isNamed(request.error, 'UnknownError')) return
    event.preventDefault()
    event.stopPropagation()
  })
  try {
    await resultOf(request)
  } catch (cause) {
    if (!isNamed(cause, 'UnknownError')) throw cause
    throw new OffshootError('UNSUPPORTED', 'This browser does not store blobs here.', {}, { cause })
  }
}

// Chromium keeps a large value in a file of its own, and reports so when that is gone.
async function readUnlessLost(request: IDBRequest): Promise<unknown> {
  request.addEventListener('error', (event) => event.preventDefault())
  try {
    return await resultOf(request)
  } catch (error) {
    if (isNamed(error, 'NotReadableError', 'NotFoundError', 'DataError')) return undefined
    throw error
  }
}

export async function imageBytes(database: StoreDatabase): Promise<number> {
  const sizes = await database.read(['images'], (tx) => resultOf(tx.objectStore('images').getAll(stringsFrom(''))))
  return sizes.reduce((sum, size) => sum + (typeof size === 'number' ? size : (size?.size ?? 0)), 0)
}
