import type { DatabaseFile } from '../sql/vfs.ts'
import { PAGE_BYTES, Segment } from './segment.ts'

/** Once this many pages have changed, they leave the heap as a segment. */
const SEGMENT_PAGES = 2048
/** Segments with fewer pages in use are joined, once there are more than a few. */
const SMALL_PAGES = 512
const MOST_SMALL = 12
/** The place of a page that is in no segment. */
const NOWHERE = 0xffffffff

/** What a file has in common with its copies. */
export interface Lineage {
  readonly encrypted: boolean
  /** Whether segments are blobs, which the browser keeps outside this thread. */
  readonly blobs: boolean
  /** What the images' epoch was when the first of them was made. */
  readonly epoch: Uint8Array | null
  readonly onDamage: () => void
  damaged?: boolean
  /** Set once the epoch is known to have changed. */
  outdated?: boolean
  /** Whether a saved image has its segments, so that the next costs only the pages that have changed. */
  saved?: boolean
}

/** A file at one moment. Page `n` is in slot `places[n] % SEGMENT_PAGES` of segment `places[n] / SEGMENT_PAGES`. */
export interface PageMap {
  readonly segments: readonly Segment[]
  readonly places: Uint32Array
}

/** A SQLite file that reads its pages from segments when they are asked for, and holds only those that have changed. */
export class PageFile implements DatabaseFile {
  readonly lineage: Lineage
  size: number
  #segments: readonly Segment[]
  #places: Uint32Array
  #changed = new Map<number, Uint8Array>()
  /** Buffers that a large write uses again, since garbage would be collected too late. */
  #spare: Uint8Array[] = []

  constructor(lineage: Lineage, { segments, places }: PageMap = { segments: [], places: new Uint32Array() }) {
    this.lineage = lineage
    this.size = places.length * PAGE_BYTES
    this.#segments = segments
    this.#places = places
  }

  read(into: Uint8Array, at: number): void {
    const [number, start] = [Math.floor(at / PAGE_BYTES), at % PAGE_BYTES]
    const page = this.#changed.get(number) ?? this.#stored(this.#places[number] ?? NOWHERE)
    if (page) into.set(page.subarray(start, start + into.length))
    else into.fill(0)
  }

  write(page: Uint8Array, at: number): void {
    if (page.length !== PAGE_BYTES || at % PAGE_BYTES !== 0) throw new Error('Only whole pages can be written.')
    const kept = this.#changed.get(at / PAGE_BYTES) ?? this.#spare.pop() ?? new Uint8Array(PAGE_BYTES)
    kept.set(page)
    this.#changed.set(at / PAGE_BYTES, kept)
    this.size = Math.max(this.size, at + PAGE_BYTES)
    if (this.#changed.size < SEGMENT_PAGES) return
    const buffers = [...this.#changed.values()]
    this.flush()
    this.#spare = buffers
  }

  truncate(size: number): void {
    this.size = size
    this.#places = this.#places.subarray(0, size / PAGE_BYTES)
    for (const number of this.#changed.keys()) if (number * PAGE_BYTES >= size) this.#changed.delete(number)
  }

  /** The whole file. No transaction may be open. */
  bytes(): Uint8Array {
    const bytes = new Uint8Array(this.size)
    for (let at = 0; at < this.size; at += PAGE_BYTES) this.read(bytes.subarray(at, at + PAGE_BYTES), at)
    return bytes
  }

  /** No transaction may be open. It reads no page. */
  copy(): PageFile {
    const copy = new PageFile(this.lineage, { segments: this.#segments, places: this.#places })
    copy.size = this.size
    for (const [number, page] of this.#changed) copy.#changed.set(number, page.slice())
    return copy
  }

  /** Puts the changed pages into a segment, and lets go of the segments that no page is left in. */
  flush(): PageMap {
    const numbers = [...this.#changed.keys()].sort((a, b) => a - b)
    const segments = [...this.#segments]
    const places = new Uint32Array(this.size / PAGE_BYTES).fill(NOWHERE)
    places.set(this.#places)
    for (let at = 0; at < numbers.length; at += SEGMENT_PAGES) {
      const pages = numbers.slice(at, at + SEGMENT_PAGES).map((number, slot) => {
        places[number] = segments.length * SEGMENT_PAGES + slot
        return this.#changed.get(number) as Uint8Array
      })
      segments.push(Segment.of(pages, this.lineage))
    }
    const used = pagesInUse({ segments, places })
    const kept: Segment[] = []
    const shifts = segments.map((segment, i) => (used[i] ? i + 1 - kept.push(segment) : 0) * SEGMENT_PAGES)
    for (let number = 0; kept.length < segments.length && number < places.length; number++) {
      const place = places[number] as number
      places[number] = place - (shifts[segmentOf(place)] ?? 0)
    }
    this.#segments = kept
    this.#places = places
    this.#changed.clear()
    this.#spare = []
    return { segments: kept, places }
  }

  /**
   * Counts the pages of mostly unused or small segments as changed, so that the next flush frees those segments. The
   * file's content stays the same, so SQLite may be using it meanwhile.
   */
  async defragment(): Promise<void> {
    const used = pagesInUse({ segments: this.#segments, places: this.#places })
    const all = this.#segments.map((segment, i) => ({ segment, pages: used[i] as number }))
    const crowded = all.filter(({ pages }) => pages < SMALL_PAGES).length > MOST_SMALL
    let room = SEGMENT_PAGES / 2
    for (const { segment, pages } of all.sort((a, b) => a.pages - b.pages)) {
      if (pages > room || !(pages * 2 < segment.slots || (crowded && pages < SMALL_PAGES))) continue
      room -= pages
      const loaded = await segment.loaded().catch((error) => this.#damaged(error))
      const index = this.#segments.indexOf(segment)
      this.#places.forEach((place, number) => {
        if (segmentOf(place) !== index || this.#changed.has(number)) return
        this.#changed.set(number, new Uint8Array(this.#stored(place, loaded) as Uint8Array))
      })
    }
  }

  #stored(place: number, segment = this.#segments[segmentOf(place)]): Uint8Array | undefined {
    try {
      return place === NOWHERE ? undefined : (segment as Segment).page(place % SEGMENT_PAGES)
    } catch (error) {
      return this.#damaged(error)
    }
  }

  #damaged(error: unknown): never {
    this.lineage.damaged = true
    this.lineage.onDamage()
    throw error
  }
}

const segmentOf = (place: number) => place >>> Math.log2(SEGMENT_PAGES)

function pagesInUse({ segments, places }: PageMap): Uint32Array {
  const counts = new Uint32Array(segments.length)
  for (let number = 0; number < places.length; number++) {
    const index = segmentOf(places[number] as number)
    if (index < counts.length) counts[index] = (counts[index] as number) + 1
  }
  return counts
}
