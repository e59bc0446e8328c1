import { openIndexedDbStorage } from '../../../src/git/storage/indexeddb/open.ts'

export const open = (name) => openIndexedDbStorage(name, { durability: 'relaxed' })

export const done = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result)
    request.onerror = () => reject(request.error)
  })

/** Runs `work` on one object store of a store, behind the back of its handles. */
export async function raw(name, store, work) {
  const db = await done(indexedDB.open(`offshoot:${name}`))
  try {
    return await work(db.transaction(store, 'readwrite').objectStore(store))
  } finally {
    db.close()
  }
}

export const keysOf = (name, store) => raw(name, store, (objects) => done(objects.getAllKeys()))

/** Flips a bit in the middle of the last value whose key passes `test`. */
export function damage(name, store, test) {
  return raw(name, store, async (objects) => {
    const key = (await done(objects.getAllKeys())).findLast(test)
    const value = await done(objects.get(key))
    value[value.length >> 1] ^= 4
    await done(objects.put(value, key))
  })
}

/** Runs `work` with methods replaced. A replacement gets the original and its arguments. */
export async function patched(prototype, methods, replacement, work) {
  const originals = methods.map((method) => prototype[method])
  for (const [i, method] of methods.entries()) {
    prototype[method] = function (...args) {
      return replacement.call(this, () => originals[i].apply(this, args), args)
    }
  }
  try {
    return await work()
  } finally {
    for (const [i, method] of methods.entries()) prototype[method] = originals[i]
  }
}

/** Ways to fail at one request that writes. Each gets the request's store and the call that makes it. */
export const FAULTS = {
  'a full disk'() {
    throw new DOMException('No room.', 'QuotaExceededError')
  },
  'an aborted transaction'({ transaction }, call) {
    const request = call()
    transaction.abort()
    return request
  },
  'a connection that is lost just after the commit'({ transaction }, call) {
    const { db } = transaction
    const request = call()
    queueMicrotask(() => {
      transaction.oncomplete = (event) => {
        db.close()
        transaction.onabort(event)
      }
    })
    return request
  },
}

/** Runs `work` with a fault at its `n`th write. */
export async function withFault(fault, n, work) {
  let count = 0
  function write(call) {
    return ++count === n ? fault(this, call) : call()
  }
  const error = await patched(IDBObjectStore.prototype, ['put', 'add', 'delete'], write, () =>
    work().then(
      () => undefined,
      (reason) => reason,
    ),
  )
  return { error, reached: count >= n }
}
