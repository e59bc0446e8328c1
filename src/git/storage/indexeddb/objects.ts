import { OffshootError } from '../../../api/error.ts'
import { applyDelta } from '../../formats/delta.ts'
import type { GitObject, Oid } from '../../formats/object.ts'
import { type PackCache, type PackReader, weightOf } from '../../formats/pack-reader.ts'
import { oidsOf, type StoredObjects } from '../links.ts'
import type { StoredPack } from './packs.ts'
import type { RecordObject } from './record.ts'

export interface JournalObject extends RecordObject {
  /** Its base, if the journal held that first. Any other base is read from the packs, so deltas form no cycle. */
  readonly earlier: JournalObject | undefined
  /** How many deltas lead to it in the journal. */
  readonly depth: number
}

/** The objects in some packs and in the journal records above them. Deltas are resolved only when read. */
export class ObjectSet implements StoredObjects {
  /** Smallest first, which is mostly newest first. */
  readonly packs: readonly StoredPack[]
  readonly #journal = new Map<Oid, JournalObject>()
  readonly #cache: PackCache

  constructor(packs: readonly StoredPack[], cache: PackCache) {
    this.packs = packs.toSorted((a, b) => a.size - b.size)
    this.#cache = cache
  }

  /** In the order they were written. */
  get journal(): ReadonlyMap<Oid, JournalObject> {
    return this.#journal
  }

  add({ oid, type, base, data }: RecordObject): void {
    if (this.#journal.has(oid)) return
    const earlier = base === undefined ? undefined : this.#journal.get(base)
    this.#journal.set(oid, { oid, type, base, data, earlier, depth: base ? (earlier?.depth ?? 0) + 1 : 0 })
  }

  async has(oid: Oid): Promise<boolean> {
    return this.#journal.has(oid) || (await this.packWith(oid)) !== undefined
  }

  async read(oid: Oid): Promise<GitObject | undefined> {
    const wanted = this.#journal.get(oid)
    if (!wanted) return (await this.packWith(oid))?.read(oid)
    const deltas: JournalObject[] = []
    let object: GitObject | undefined
    for (let at: JournalObject | undefined = wanted; at && !object; at = at.earlier) {
      object = at.base === undefined ? { type: at.type, bytes: at.data } : this.#cache.get(at.oid)
      if (!object) deltas.push(at)
    }
    object ??= await this.#packedBase(deltas.at(-1)?.base as Oid)
    for (const delta of deltas.reverse()) {
      object = { type: delta.type, bytes: applyDelta(object.bytes, delta.data) }
      this.#cache.set(delta.oid, object, weightOf(object))
    }
    return object
  }

  async packWith(oid: Oid): Promise<PackReader | undefined> {
    for (const { loaded } of this.packs) if (loaded?.index.offsetOf(oid) !== undefined) return loaded
    if (this.packs.every(({ loaded }) => loaded)) return undefined
    // The indexes load side by side, and the search ends with the first that has the object.
    const readers = this.packs.map((pack) => pack.reader())
    void Promise.allSettled(readers)
    for await (const reader of readers) if (reader.index.offsetOf(oid) !== undefined) return reader
    return undefined
  }

  async expand(prefix: string): Promise<Oid[]> {
    const found = new Set([...this.#journal.keys()].filter((oid) => oid.startsWith(prefix)))
    for (const pack of this.packs) for (const oid of (await pack.reader()).index.expand(prefix)) found.add(oid)
    return [...found]
  }

  /** Only the ids outside the largest pack are listed, to count each object once. */
  async count(): Promise<number> {
    const largest = (await this.packs.at(-1)?.reader())?.index
    const others = new Set(this.#journal.keys())
    for (const pack of this.packs.slice(0, -1)) for (const oid of oidsOf((await pack.reader()).index)) others.add(oid)
    return (largest?.count ?? 0) + [...others].filter((oid) => largest?.offsetOf(oid) === undefined).length
  }

  async #packedBase(oid: Oid): Promise<GitObject> {
    const object = await (await this.packWith(oid))?.read(oid)
    if (!object) throw new OffshootError('CORRUPT', `The journal has a delta on ${oid}, which is missing.`, { oid })
    return object
  }
}
