import { meetsExpectation } from '../expectation.ts'
import type { LocalChange, LocalStore } from '../storage.ts'
import { resultOf, type StoreDatabase } from './database.ts'
import { randomId } from './layout.ts'

/** How values lie in an object store. Their keys are its strings. */
export interface ValueFormat<Value = Uint8Array> {
  readonly store: 'local' | 'images'
  get(store: IDBObjectStore, key: string): Promise<Value | undefined>
  /** Returns a promise only if it has requests left to make. */
  put(store: IDBObjectStore, key: string, value: Value | null): Promise<void> | undefined
}

export const WHOLE: ValueFormat = {
  store: 'local',
  get: (store, key) => resultOf(store.get(key)),
  put(store, key, value) {
    // IndexedDB would store the whole buffer behind a view.
    if (value) store.put(value.length === value.buffer.byteLength ? value : new Uint8Array(value), key)
    else store.delete(key)
    return undefined
  },
}

const RECEIPT_SLOTS = 256

export class IndexedDbLocalStore<Value> implements LocalStore<Value> {
  readonly #database: StoreDatabase
  readonly #format: ValueFormat<Value>

  constructor(database: StoreDatabase, format: ValueFormat<Value>) {
    this.#database = database
    this.#format = format
  }

  get(keys: readonly string[]): Promise<(Value | undefined)[]> {
    const format = this.#format
    return this.#database.read([format.store], (tx) =>
      Promise.all(keys.map((key) => format.get(tx.objectStore(format.store), key))),
    )
  }

  keys(prefix: string): Promise<string[]> {
    const { store } = this.#format
    return this.#database.read(
      [store],
      (tx) => resultOf(tx.objectStore(store).getAllKeys(stringsFrom(prefix))) as Promise<string[]>,
    )
  }

  /** A write with conditions leaves a receipt, by which a retry after a lost connection knows that it was stored. */
  write(changes: readonly LocalChange<Value>[]): Promise<boolean> {
    const format = this.#format
    const conditions = changes.filter(({ expected }) => expected !== undefined)
    const receipt = conditions.length > 0 && { slot: Math.floor(Math.random() * RECEIPT_SLOTS), id: randomId() }
    let attempts = 0
    return this.#database.write([format.store], async (tx) => {
      const store = tx.objectStore(format.store)
      if (receipt) {
        if (attempts++ > 0 && (await resultOf(store.get(receipt.slot))) === receipt.id) return true
        const values = await Promise.all(conditions.map(({ key }) => format.get(store, key)))
        if (!conditions.every((change, i) => meetsExpectation(change, values[i]))) return false
        store.put(receipt.id, receipt.slot)
      }
      for (const { key, value } of changes) {
        const unfinished = format.put(store, key, value)
        if (unfinished) await unfinished
      }
      tx.commit()
      return true
    })
  }
}

/** The keys that are strings and begin with `prefix`. Arrays sort after all strings. */
export function stringsFrom(prefix: string): IDBKeyRange {
  let last = prefix.length - 1
  while (prefix.charCodeAt(last) === 0xffff) last--
  const end = last < 0 ? [] : prefix.slice(0, last) + String.fromCharCode(prefix.charCodeAt(last) + 1)
  return IDBKeyRange.bound(prefix, end, false, true)
}
