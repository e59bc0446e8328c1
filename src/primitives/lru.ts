/** A cache of bounded weight that drops what was used longest ago. */
export class Lru<K, V> {
  readonly #entries = new Map<K, { value: V; weight: number }>()
  #capacity: number
  #weight = 0

  constructor(capacity: number) {
    this.#capacity = capacity
  }

  resize(capacity: number): void {
    this.#capacity = capacity
    if (this.#weight > capacity) this.#evict()
  }

  get(key: K): V | undefined {
    const entry = this.#entries.get(key)
    if (!entry) return undefined
    this.#entries.delete(key)
    this.#entries.set(key, entry)
    return entry.value
  }

  /** Returns `value`, which is not kept if it alone outweighs the cache. */
  set(key: K, value: V, weight = 1): V {
    this.delete(key)
    if (weight > this.#capacity) return value
    this.#entries.set(key, { value, weight })
    this.#weight += weight
    if (this.#weight > this.#capacity) this.#evict()
    return value
  }

  delete(key: K): void {
    this.#weight -= this.#entries.get(key)?.weight ?? 0
    this.#entries.delete(key)
  }

  // Finding a Map's first entry is slow after many deletions, so one pass frees an eighth.
  #evict(): void {
    for (const key of this.#entries.keys()) {
      if (this.#weight <= this.#capacity * 0.875 || this.#entries.size === 1) return
      this.delete(key)
    }
  }
}
