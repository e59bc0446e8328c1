import { MB } from '../../primitives/limits.ts'
import { Lru } from '../../primitives/lru.ts'
import type { GitObject, ObjectType } from './object.ts'
import { weightOf } from './pack-reader.ts'

const RING_BYTES = 8 * MB
const LARGEST_IN_RING = RING_BYTES / 32
const OUTSIDE_BYTES = 32 * MB

/**
 * The objects that were made last. A long history passes many times its pack's size through here, and fresh memory costs
 * more than a delta does, so small objects are made in one buffer that is written round and round.
 *
 * What `get` returns stays whole through one more `allocate`, and no longer.
 */
export class RecentObjects<K> {
  readonly #ring = new Uint8Array(RING_BYTES)
  /** Places count on through the laps. */
  #end = 0
  readonly #inRing = new Map<K, { readonly type: ObjectType; readonly start: number; readonly size: number }>()
  readonly #outside = new Lru<K, GitObject>(OUTSIDE_BYTES)

  readonly allocate = (size: number): Uint8Array<ArrayBuffer> => {
    if (size > LARGEST_IN_RING) return new Uint8Array(size)
    const left = RING_BYTES - (this.#end % RING_BYTES)
    this.#end += size > left ? left + size : size
    return this.#view(this.#end - size, size)
  }

  /** Its bytes come from the last `allocate`, or from elsewhere. */
  set(key: K, object: GitObject): GitObject {
    const { type, bytes } = object
    if (bytes.buffer === this.#ring.buffer) {
      this.#inRing.set(key, { type, start: this.#end - bytes.length, size: bytes.length })
      return object
    }
    // Even the largest object is kept for a moment, or each link of its chain would be rebuilt from the start.
    return this.#outside.set(key, object, Math.min(weightOf(object), OUTSIDE_BYTES / 2))
  }

  get(key: K): GitObject | undefined {
    const place = this.#inRing.get(key)
    // The next allocation may skip the rest of a lap before it takes its own bytes.
    if (!place || this.#end + 2 * LARGEST_IN_RING > place.start + RING_BYTES) return this.#outside.get(key)
    return { type: place.type, bytes: this.#view(place.start, place.size) }
  }

  #view(start: number, size: number): Uint8Array<ArrayBuffer> {
    return this.#ring.subarray(start % RING_BYTES, (start % RING_BYTES) + size)
  }
}
