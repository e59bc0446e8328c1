import { checkLimit, MB } from '../../primitives/limits.ts'
import { Lru } from '../../primitives/lru.ts'
import { applyDelta } from './delta.ts'
import type { GitObject, ObjectSource, Oid } from './object.ts'
import { type IndexedPack, malformedPack, PACK_HEADER_BYTES, type PackEntry, parseEntry } from './pack-format.ts'
import { PackIndex } from './pack-index.ts'

export interface PackFile {
  readonly size: number
  read(start: number, end: number): Promise<Uint8Array>
}

/** Objects that were read lately, weighed in bytes. Any number of packs can share one. */
export type PackCache = Lru<string, GitObject>

const CACHE_BYTES = 16 * MB
/** It divides IndexedDB's chunks, so that a window is a view of one and not a copy of two. */
const WINDOW_BYTES = 30 * 1024
/** How far the first try reads for an entry that its window cuts off. */
const ENTRY_BYTES = 8 * 1024

export const weightOf = (object: GitObject): number => 200 + object.bytes.length

let readers = 0

/** Reads single objects from a pack, and only the parts of the file that they need. */
export class PackReader implements ObjectSource {
  readonly index: PackIndex
  readonly #file: PackFile
  readonly #cache: PackCache
  readonly #id = readers++
  #window: { readonly start: number; readonly bytes: Uint8Array } = { start: 0, bytes: new Uint8Array(0) }

  constructor(index: PackIndex, file: PackFile, cache: PackCache = new Lru(CACHE_BYTES)) {
    this.index = index
    this.#file = file
    this.#cache = cache
  }

  static of({ pack, index }: IndexedPack, cache?: PackCache): PackReader {
    const file = { size: pack.length, read: async (start: number, end: number) => pack.subarray(start, end) }
    return new PackReader(new PackIndex(index), file, cache)
  }

  async read(oid: Oid): Promise<GitObject | undefined> {
    let offset = this.index.offsetOf(oid)
    if (offset === undefined) return undefined
    const deltas = new Map<number, Uint8Array>()
    let object = this.#cache.get(this.#key(offset))
    while (!object) {
      const { kind, bytes }: PackEntry = this.#entryInWindow(offset) ?? (await this.#loadEntry(offset))
      if (kind.type !== 'ofs-delta' && kind.type !== 'ref-delta') {
        object = this.#keep(offset, { type: kind.type, bytes })
        break
      }
      deltas.set(offset, bytes)
      checkLimit('deltaDepth', deltas.size, 'The length of a chain of deltas')
      offset = kind.type === 'ofs-delta' ? offset - kind.distance : this.index.offsetOf(kind.base)
      if (offset === undefined || deltas.has(offset)) throw malformedPack(`lacks the base of ${oid}`)
      object = this.#cache.get(this.#key(offset))
    }
    for (const [at, delta] of [...deltas].reverse()) {
      object = this.#keep(at, { type: object.type, bytes: applyDelta(object.bytes, delta) })
    }
    return object
  }

  #entryInWindow(offset: number): PackEntry | undefined {
    const { start, bytes } = this.#window
    return offset >= Math.max(start, PACK_HEADER_BYTES) ? parseEntry(bytes, offset - start) : undefined
  }

  // Only inflating an entry shows where it ends, so the range grows until it holds all of it.
  async #loadEntry(offset: number): Promise<PackEntry> {
    const { size } = this.#file
    if (offset < PACK_HEADER_BYTES || offset >= size) throw malformedPack('has no object where one should be')
    const start = offset - (offset % WINDOW_BYTES)
    let end = Math.min(start + WINDOW_BYTES, size)
    let entry: PackEntry | undefined
    if (this.#window.start !== start || this.#window.bytes.length === 0) {
      const bytes = await this.#file.read(start, end)
      this.#window = { start, bytes }
      entry = parseEntry(bytes, offset - start)
    }
    for (let more = ENTRY_BYTES; !entry; more *= 8) {
      if (end === size) throw malformedPack('is cut short')
      end = Math.min(end + more, size)
      entry = parseEntry(await this.#file.read(offset, end), 0)
    }
    return entry
  }

  #keep(offset: number, object: GitObject): GitObject {
    return this.#cache.set(this.#key(offset), object, weightOf(object))
  }

  #key(offset: number): string {
    return `${this.#id}:${offset}`
  }
}
