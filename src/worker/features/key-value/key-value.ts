import { invalid, OffshootError } from '../../../api/error.ts'
import type { KeyValue } from '../../../api/key-value.ts'
import { isPlainObject } from '../../../primitives/plain-object.ts'
import { Serial } from '../../../primitives/serial.ts'
import { checkWritable } from '../../core/access.ts'
import { type Caller, perStore, type Served } from '../../core/store.ts'
import { globTest } from './glob.ts'
import { type Entry, type Update, Values } from './values.ts'

export const keyValue: Served<KeyValue> = {
  set: (caller, key, value, options) => put(caller, [[key, value]], options),

  async mset(caller, entries, options) {
    if (!isPlainObject(entries)) throw invalid('mset takes an object of values by key.')
    return put(caller, Object.entries(entries), options)
  },

  get: (caller, key) => read(caller, [key], ([entry]) => (entry ? entry.value : null)),

  mget: (caller, keys) =>
    read(caller, keys, (entries) => {
      const missing = keys.filter((_, i) => !entries[i])
      if (missing.length === 0) return Object.fromEntries(keys.map((key, i) => [key, entries[i]?.value]))
      throw new OffshootError('NOT_FOUND', `These keys are missing: ${missing.join(', ')}.`, { keys: missing })
    }),

  exists: (caller, key) => read(caller, [key], ([entry]) => entry !== undefined),

  ttl: (caller, key) =>
    read(caller, [key], ([entry]) =>
      entry ? entry.expires && Math.ceil((entry.expires - caller.store.now()) / 1000) : -1,
    ),

  async setnx(caller, key, value, options) {
    const expires = expiry(caller, options?.ttl)
    return write(caller, [key], ([entry]) => ({ result: !entry, changes: entry ? [] : [{ key, value, expires }] }))
  },

  increment: (caller, key, by = 1) =>
    write(caller, [key], ([entry = { key, value: 0, expires: null }]) => {
      if (typeof entry.value !== 'number') {
        throw invalid(`The value of "${key}" is not a number, so it cannot be incremented.`)
      }
      const value = entry.value + by
      if (typeof by !== 'number' || !Number.isFinite(value)) throw invalid('increment takes a finite number.')
      return { result: value, changes: [{ ...entry, value }] }
    }),

  expire: (caller, key, seconds) =>
    write(caller, [key], ([entry]) => {
      if (typeof seconds !== 'number' || !Number.isFinite(seconds)) throw invalid('expire takes a number of seconds.')
      return {
        result: !!entry,
        changes: [entry && (seconds > 0 ? { ...entry, expires: expiry(caller, seconds) } : null)],
      }
    }),

  delete: (caller, ...keys) =>
    write(caller, [...new Set(keys)], (entries) => ({
      result: entries.filter(Boolean).length,
      changes: entries.map((e) => e && null),
    })),

  async keys(caller, glob = '*') {
    if (typeof glob !== 'string') throw invalid('keys takes a pattern such as "user:*".')
    return (await inOrder(caller, (values) => values.keys())).filter(globTest(glob))
  },
}

const turns = perStore(() => new Serial())

/** Calls take effect in the order they were made. They wait for no SQL, so they work inside a transaction too. */
function inOrder<T>(caller: Caller, work: (values: Values) => Promise<T>): Promise<T> {
  return turns(caller.store).run(async () => work(await Values.of(caller)))
}

function checkKeys(keys: readonly unknown[]): void {
  const fits = (key: unknown) =>
    typeof key === 'string' && key.length > 0 && [...key].length <= 255 && !/\p{Cs}/u.test(key)
  if (!Array.isArray(keys) || !keys.every(fits)) throw invalid('A key is text of 1 to 255 characters.')
}

function expiry({ store }: Caller, ttl: number | undefined): number | null {
  if (ttl === undefined) return null
  if (typeof ttl !== 'number' || !Number.isFinite(ttl) || ttl <= 0) {
    throw invalid('ttl must be a number of seconds above 0.')
  }
  return store.now() + ttl * 1000
}

async function put(caller: Caller, entries: [string, unknown][], options: { ttl?: number } | undefined): Promise<void> {
  checkWritable(caller)
  checkKeys(entries.map(([key]) => key))
  const expires = expiry(caller, options?.ttl)
  return inOrder(caller, (values) => values.put(entries.map(([key, value]) => ({ key, value, expires }))))
}

async function read<T>(
  caller: Caller,
  keys: readonly string[],
  tell: (entries: readonly (Entry | undefined)[]) => T,
): Promise<T> {
  checkKeys(keys)
  return inOrder(caller, (values) => values.update(keys, (entries) => ({ result: tell(entries) })))
}

async function write<T>(caller: Caller, keys: readonly string[], decide: Update<T>): Promise<T> {
  checkWritable(caller)
  checkKeys(keys)
  return inOrder(caller, (values) => values.update(keys, decide))
}
