import { concat } from '../../../primitives/bytes.ts'
import { MB } from '../../../primitives/limits.ts'
import { Lru } from '../../../primitives/lru.ts'
import { PackIndex } from '../../formats/pack-index.ts'
import { type PackCache, PackReader } from '../../formats/pack-reader.ts'
import { verified } from '../checksum.ts'
import { resultOf, type StoreDatabase } from './database.ts'
import { CHUNK_BYTES, chunkRange } from './files.ts'
import { indexPath, packPath } from './layout.ts'
import { readFile } from './read-file.ts'

/** When a pack is read in order, reading a few more chunks costs less than asking for them later. */
const READ_AHEAD = 3

/** What bounds the memory that reading takes. */
export class Caches {
  readonly objects: PackCache = new Lru(16 * MB)
  readonly chunks = new Lru<string, Uint8Array>(16 * MB)
}

/** A pack in the database, of which nothing is loaded before it is needed. One that is gone gives `CORRUPT`. */
export class StoredPack {
  readonly name: string
  readonly size: number
  readonly #database: StoreDatabase
  readonly #caches: Caches
  #nextChunk = 0
  #reader: PackReader | undefined
  #loading: Promise<PackReader> | undefined

  constructor(database: StoreDatabase, caches: Caches, name: string, size: number) {
    this.name = name
    this.size = size
    this.#database = database
    this.#caches = caches
  }

  /** The reader, if its index is loaded. */
  get loaded(): PackReader | undefined {
    return this.#reader
  }

  async reader(): Promise<PackReader> {
    if (this.#reader) return this.#reader
    this.#loading ??= this.#load().finally(() => {
      this.#loading = undefined
    })
    return this.#loading
  }

  async read(start: number, end: number): Promise<Uint8Array> {
    const first = Math.floor(start / CHUNK_BYTES)
    const last = Math.floor((end - 1) / CHUNK_BYTES)
    const parts: Uint8Array[] = []
    while (first + parts.length <= last) {
      const position = first + parts.length
      const cached = this.#caches.chunks.get(`${this.name}:${position}`)
      parts.push(...(cached ? [cached] : await this.#loadChunks(position, Math.min(last, position + 7))))
    }
    const wanted = parts.map((part, i) => {
      const at = (first + i) * CHUNK_BYTES
      return part.subarray(Math.max(start - at, 0), end - at)
    })
    return wanted.length === 1 ? (wanted[0] as Uint8Array) : concat(wanted)
  }

  async #load(): Promise<PackReader> {
    const path = indexPath(this.name)
    const index = (await readFile(this.#database, path)) ?? verified(undefined, path)
    this.#reader = new PackReader(new PackIndex(index), this, this.#caches.objects)
    return this.#reader
  }

  async #loadChunks(first: number, last: number): Promise<Uint8Array[]> {
    const path = packPath(this.name)
    const ahead = first === this.#nextChunk ? READ_AHEAD : 0
    const end = Math.min(Math.max(last, first + ahead) + 1, Math.ceil(this.size / CHUNK_BYTES))
    this.#nextChunk = end
    const values = await this.#database.read(['chunks'], (tx) =>
      resultOf(tx.objectStore('chunks').getAll(chunkRange(path, first, end - 1))),
    )
    const chunks = Array.from({ length: end - first }, (_, i) =>
      this.#caches.chunks.set(`${this.name}:${first + i}`, verified(values[i], path, first + i), CHUNK_BYTES),
    )
    return chunks.slice(0, last - first + 1)
  }
}
