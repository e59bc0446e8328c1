import { MB } from '../../primitives/limits.ts'
import { Lru } from '../../primitives/lru.ts'

const USUAL_BYTES = 8 * MB
const MOST_BYTES = 1024 * MB
/** Two passes over a table are common, and cheap enough. */
const READS_TO_GROW = 3
const REVIEW_MS = 30_000

/** Neighbouring slots of a segment. A page that has been checked is there in the clear, at the start of its slot. */
export interface PageWindow {
  readonly bytes: Uint8Array
  /** A bit for each page that has been checked. */
  checked: number
}

/**
 * The windows that were read lately. SQLite may pass over a table once for each value of an index, and reading the table
 * anew each time would take minutes. So work that keeps coming back to a window, with no pause, makes room for it.
 */
export class PageWindows {
  readonly #cache = new Lru<string, PageWindow>(USUAL_BYTES)
  #capacity = USUAL_BYTES
  /** How often each window was read since the thread was last free. */
  readonly #reads = new Map<string, number>()
  /** The bytes that were found here since the last review of the extra room. */
  #found = 0

  get(key: string): PageWindow | undefined {
    const window = this.#cache.get(key)
    this.#found += window?.bytes.length ?? 0
    return window
  }

  add(key: string, bytes: Uint8Array): PageWindow {
    if (this.#reads.size === 0) setTimeout(() => this.#reads.clear())
    const reads = (this.#reads.get(key) ?? 0) + 1
    this.#reads.set(key, reads)
    if (reads >= READS_TO_GROW) {
      if (this.#capacity === USUAL_BYTES) this.#reviewLater()
      this.#resize(Math.min(this.#capacity + bytes.length, MOST_BYTES))
    }
    return this.#cache.set(key, { bytes, checked: 0 }, bytes.length)
  }

  /** The extra room stays while work goes on passing through it, as a live query does. */
  #reviewLater(): void {
    this.#found = 0
    const review = () => (this.#found > this.#capacity ? this.#reviewLater() : this.#resize(USUAL_BYTES))
    // In Node, the timer would keep the process alive.
    Object(setTimeout(review, REVIEW_MS)).unref?.()
  }

  #resize(capacity: number): void {
    this.#capacity = capacity
    this.#cache.resize(capacity)
  }
}
