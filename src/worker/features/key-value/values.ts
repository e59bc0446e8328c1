import { OffshootError } from '../../../api/error.ts'
import type { LocalChange } from '../../../git/storage/storage.ts'
import { toBytes, toText } from '../../../primitives/bytes.ts'
import { type Cipher, PLAIN } from '../../../tables/format/layout.ts'
import { decodeValue, encodeValue } from '../../../tables/format/typed-value.ts'
import { ciphersOf, requireTenant } from '../../core/access.ts'
import { headOf } from '../../core/revisions.ts'
import type { Caller, Store } from '../../core/store.ts'
import { followRenames, prefixOf } from './ownership.ts'

export interface Entry {
  readonly key: string
  readonly value: unknown
  /** Milliseconds since 1970. */
  readonly expires: number | null
}

/** For each key that was asked for, in order: the new entry, null to delete it, or undefined to leave it. */
export type Update<T> = (entries: readonly (Entry | undefined)[]) => {
  result: T
  changes?: readonly (Entry | null | undefined)[]
}

/** One tenant's key-value entries. An encrypted tenant's keys are hashed, and its entries encrypted. */
export class Values {
  readonly #store: Store
  readonly #prefix: string
  /** The first one writes. Entries from before a rotation or a merge are still read through the others. */
  readonly #ciphers: readonly Cipher[]
  /** Stored with any write, so that the entries outlast the tenant's present data key. */
  readonly #wrapping: readonly LocalChange[]

  private constructor(store: Store, tenant: string, ciphers: readonly Cipher[], wrapping: readonly LocalChange[] = []) {
    this.#store = store
    this.#prefix = prefixOf(tenant)
    this.#ciphers = ciphers
    this.#wrapping = wrapping
  }

  static async of(caller: Caller): Promise<Values> {
    const { store, scope } = caller
    if (store.storage.stale) await store.storage.refresh()
    const state = await store.states.at(headOf(caller))
    const tenant = await requireTenant(state, scope.tenant)
    await followRenames(store, state, tenant)
    const { encryption } = tenant.manifest
    if (!encryption && scope.key === undefined) return new Values(store, scope.tenant, [PLAIN])
    const ciphers = [...(await ciphersOf(store, tenant, scope.key))]
    // When two devices each made or rotated the tenant, a merge keeps one's data key and drops the other's.
    const { local } = store.storage
    const prefix = `${prefixOf(scope.tenant)}wrapped/`
    const slots = await local.keys(prefix)
    for (const slot of slots.filter((slot) => ciphers.every(({ id }) => prefix + id !== slot))) {
      const [stored] = await local.get([slot])
      const dropped = stored && (await store.keyring.find(scope.tenant, JSON.parse(toText(stored))))
      if (dropped) ciphers.push(dropped)
    }
    const wrapping = { key: prefix + encryption?.id, value: toBytes(JSON.stringify(encryption)) }
    return new Values(store, scope.tenant, ciphers, slots.includes(wrapping.key) ? [] : [wrapping])
  }

  /** Sets entries whatever they held, in one step. */
  async put(entries: readonly Entry[]): Promise<void> {
    const changes = await Promise.all(entries.map((entry) => this.#changes(entry.key, entry)))
    await this.#store.storage.local.write([...changes.flat(), ...this.#wrapping])
  }

  /** Reads, decides and writes as one step, even against other tabs. Expired entries read as missing. */
  async update<T>(keys: readonly string[], decide: Update<T>): Promise<T> {
    const { local } = this.#store.storage
    for (;;) {
      const slots = keys.flatMap((key) => this.#slots(key))
      const stored = await local.get(slots)
      const found = await Promise.all(slots.map((slot, i) => this.#open(slot, stored[i], i % this.#ciphers.length)))
      const entries = keys.map((_, i) =>
        found.slice(i * this.#ciphers.length, (i + 1) * this.#ciphers.length).find(Boolean),
      )
      const { result, changes = [] } = decide(entries.map((entry) => this.#alive(entry)))
      const next = keys.map((_, i) =>
        changes[i] === undefined && entries[i] && !this.#alive(entries[i]) ? null : changes[i],
      )
      const writes = await Promise.all(keys.map((key, i) => (next[i] === undefined ? [] : this.#changes(key, next[i]))))
      const guarded = writes
        .flat()
        .map((change) => ({ ...change, expected: stored[slots.indexOf(change.key)] ?? null }))
      if (guarded.length === 0 || (await local.write([...guarded, ...this.#wrapping]))) return result
    }
  }

  async keys(): Promise<string[]> {
    const { local } = this.#store.storage
    const keys = new Set<string>()
    const expired: LocalChange[] = []
    for (const [which, cipher] of this.#ciphers.entries()) {
      const slots = await local.keys(`${this.#prefix}${cipher.id}/`)
      for (const [i, bytes] of (await local.get(slots)).entries()) {
        const entry = await this.#open(slots[i] as string, bytes, which)
        if (entry && this.#alive(entry)) keys.add(entry.key)
        else if (bytes) expired.push({ key: slots[i] as string, value: null, expected: bytes })
      }
    }
    if (expired.length > 0) await local.write(expired)
    return [...keys].sort()
  }

  #alive(entry: Entry | undefined): Entry | undefined {
    return entry && (entry.expires === null || entry.expires > this.#store.now()) ? entry : undefined
  }

  #slots(key: string): string[] {
    return this.#ciphers.map((cipher) => `${this.#prefix}${cipher.id}/${cipher.hide(cipher.id ? `$kv ${key}` : key)}`)
  }

  async #changes(key: string, entry: Entry | null): Promise<LocalChange[]> {
    const [slot = '', ...older] = this.#slots(key)
    const bytes = entry && toBytes(JSON.stringify([key, entry.expires, encodeValue(entry.value)]))
    const value = bytes && (await (this.#ciphers[0] as Cipher).encrypt(this.#place(slot), bytes))
    return [{ key: slot, value }, ...older.map((other) => ({ key: other, value: null }))]
  }

  async #open(slot: string, bytes: Uint8Array | undefined, which: number): Promise<Entry | undefined> {
    if (!bytes) return undefined
    const text = toText(await (this.#ciphers[which] as Cipher).decrypt(this.#place(slot), bytes))
    try {
      const [key, expires, value] = JSON.parse(text)
      return { key, expires, value: decodeValue(value) }
    } catch {
      throw new OffshootError('CORRUPT', 'A key-value entry is damaged. Set it again.')
    }
  }

  #place(slot: string): string {
    return `$kv/${slot.slice(this.#prefix.length)}`
  }
}
