import type { ByteSink } from '../../primitives/byte-sink.ts'
import { addTo } from '../../primitives/collections.ts'
import { checkLimit } from '../../primitives/limits.ts'
import type { Pace } from '../../primitives/pace.ts'
import { applyDelta } from './delta.ts'
import { type GitObject, hashObject, type NewObject, type ObjectSource, type Oid } from './object.ts'
import { malformedPack, type PackEntry, parseEntry, writeEntryHeader } from './pack-format.ts'
import type { IndexEntry } from './pack-index.ts'
import { RecentObjects } from './recent-objects.ts'
import { deflateInto } from './zlib.ts'

interface Slot {
  /** Empty until the entry is resolved. */
  oid: Oid
  readonly offset: number
  readonly end: number
  base: Slot | undefined
  depth: number
}

/** Works out the object behind each entry of a pack that is arriving, and keeps only the recent ones in memory. */
export class PackResolver {
  readonly #pack: ByteSink
  readonly #onObject: (object: NewObject) => void
  readonly #pace: Pace
  readonly #byOffset = new Map<number, Slot>()
  readonly #byOid = new Map<Oid, Slot>()
  /** Deltas that were put off, by their base. */
  readonly #waiting = new Map<Slot | Oid, Slot[]>()
  readonly #cache = new RecentObjects<Slot>()

  /**
   * `onObject` hears of each object that the pack brought, after its `base` if the pack brought that too. It must not
   * keep their bytes.
   */
  constructor(pack: ByteSink, pace: Pace, onObject: (object: NewObject) => void) {
    this.#pack = pack
    this.#pace = pace
    this.#onObject = onObject
  }

  get entries(): IndexEntry[] {
    return [...this.#byOffset.values()]
  }

  get hasDuplicates(): boolean {
    return this.#byOid.size < this.#byOffset.size
  }

  /**
   * Resolves the entry at `offset` now if its base is at hand, and else leaves it for `finish`. Returns where it ends, or
   * undefined if it has not all arrived.
   */
  add(offset: number): number | undefined {
    const entry = parseEntry(this.#pack.bytes, offset, this.#cache.allocate)
    if (!entry) return undefined
    const { kind, bytes, end } = entry
    const slot = this.#newSlot(offset, end)
    if (kind.type !== 'ofs-delta' && kind.type !== 'ref-delta') {
      this.#settle(slot, { type: kind.type, bytes })
      return end
    }
    const key = kind.type === 'ofs-delta' ? this.#byOffset.get(offset - kind.distance) : kind.base
    if (!key || key === slot) throw malformedPack('has a delta with no valid base')
    const base = typeof key === 'string' ? this.#byOid.get(key) : key
    const object = base && this.#cache.get(base)
    if (base && object) this.#apply(slot, bytes, base, object)
    else addTo(this.#waiting, key, slot)
    return end
  }

  /** Resolves what was put off. The bases that a thin pack lacks are read from `stored`, and appended to it. */
  async finish(stored: ObjectSource): Promise<void> {
    for (const key of this.#waiting.keys()) {
      const base = typeof key === 'string' ? this.#byOid.get(key) : key
      if (base?.oid) await this.#resolveDependents(base)
    }
    for (const key of this.#waiting.keys()) {
      if (typeof key !== 'string') continue
      const object = await stored.read(key)
      if (object) await this.#resolveDependents(await this.#append(key, object))
    }
    for (const key of this.#waiting.keys()) {
      if (typeof key === 'string') throw malformedPack(`has a delta on ${key}, which is neither in it nor stored`)
    }
  }

  /** Each distinct object, with its delta's base. Its bytes last until the next is asked for. */
  *objects(): Iterable<NewObject> {
    for (const [oid, slot] of this.#byOid) {
      const base = slot.base && { base: { oid: slot.base.oid, bytes: this.#load(slot.base).bytes.slice() } }
      yield { oid, ...this.#load(slot), ...base }
    }
  }

  // Depth first, so that a base is usually still in the cache.
  async #resolveDependents(root: Slot): Promise<void> {
    const stack: [slot: Slot, base: Slot][] = []
    const release = (base: Slot) => {
      for (const key of [base, base.oid]) {
        for (const slot of this.#waiting.get(key) ?? []) stack.push([slot, base])
        this.#waiting.delete(key)
      }
    }
    release(root)
    for (let next = stack.pop(); next; next = stack.pop()) {
      const [slot, base] = next
      this.#apply(slot, this.#entry(slot).bytes, base, this.#load(base))
      release(slot)
      if (this.#pace.due) await this.#pace.breathe()
    }
  }

  async #append(oid: Oid, object: GitObject): Promise<Slot> {
    const offset = this.#pack.length
    writeEntryHeader(this.#pack, object, object.bytes.length)
    await deflateInto(this.#pack, object.bytes, 1, this.#pace)
    checkLimit('packBytes', this.#pack.length, 'A git pack')
    const slot = this.#newSlot(offset, this.#pack.length)
    slot.oid = oid
    this.#byOid.set(oid, slot)
    this.#cache.set(slot, object)
    return slot
  }

  #newSlot(offset: number, end: number): Slot {
    const slot = { oid: '', offset, end, base: undefined, depth: 0 }
    this.#byOffset.set(offset, slot)
    return slot
  }

  #apply(slot: Slot, delta: Uint8Array, base: Slot, { type, bytes }: GitObject): void {
    slot.base = base
    slot.depth = base.depth + 1
    checkLimit('deltaDepth', slot.depth, 'The length of a chain of deltas')
    this.#settle(slot, { type, bytes: applyDelta(bytes, delta, this.#cache.allocate) }, { oid: base.oid, bytes })
  }

  #settle(slot: Slot, object: GitObject, base?: NewObject['base']): void {
    const { type, bytes } = object
    slot.oid = hashObject(type, bytes)
    if (!this.#byOid.has(slot.oid)) this.#byOid.set(slot.oid, slot)
    this.#cache.set(slot, object)
    this.#onObject({ oid: slot.oid, type, bytes, base })
  }

  #load(slot: Slot): GitObject {
    const chain: Slot[] = []
    let at = slot
    let object = this.#cache.get(at)
    while (!object && at.base) {
      chain.push(at)
      at = at.base
      object = this.#cache.get(at)
    }
    if (!object) {
      const { kind, bytes } = this.#entry(at)
      object = this.#cache.set(at, { type: kind.type, bytes } as GitObject)
    }
    for (const link of chain.reverse()) {
      const bytes = applyDelta(object.bytes, this.#entry(link).bytes, this.#cache.allocate)
      object = this.#cache.set(link, { type: object.type, bytes })
    }
    return object
  }

  #entry(slot: Slot): PackEntry {
    return parseEntry(this.#pack.bytes, slot.offset) as PackEntry
  }
}
