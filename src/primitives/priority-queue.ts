/** A priority queue. `pop` gives the item that `compare` sorts first. */
export class PriorityQueue<T> {
  readonly #items: T[] = []
  readonly #compare: (a: T, b: T) => number

  constructor(compare: (a: T, b: T) => number) {
    this.#compare = compare
  }

  push(item: T): void {
    const items = this.#items
    let at = items.length
    for (let above = (at - 1) >> 1; at > 0 && this.#compare(item, items[above] as T) < 0; above = (at - 1) >> 1) {
      items[at] = items[above] as T
      at = above
    }
    items[at] = item
  }

  pop(): T | undefined {
    const items = this.#items
    const first = items[0]
    const item = items.pop() as T
    if (items.length === 0) return first
    let at = 0
    for (let below = 1; below < items.length; below = 2 * at + 1) {
      if (below + 1 < items.length && this.#compare(items[below + 1] as T, items[below] as T) < 0) below++
      if (this.#compare(item, items[below] as T) <= 0) break
      items[at] = items[below] as T
      at = below
    }
    items[at] = item
    return first
  }
}
