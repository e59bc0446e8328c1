import type { ChangeEvent } from '../../api/sql.ts'
import type { Oid } from '../../git/formats/object.ts'
import type { Storage } from '../../git/storage/storage.ts'

/** A stored move of one ref. */
export interface Movement {
  readonly ref: string
  readonly from: Oid | undefined
  readonly to: Oid | undefined
  readonly origin: ChangeEvent['origin']
}

/** Tells listeners of each move of a ref, in order, whoever made it. */
export class Movements {
  readonly #storage: Storage
  readonly #listeners = new Set<(movement: Movement) => void>()
  #seen: ReadonlyMap<string, Oid>

  constructor(storage: Storage) {
    this.#storage = storage
    this.#seen = storage.refs
  }

  listen(listener: (movement: Movement) => void): () => void {
    this.#listeners.add(listener)
    return () => this.#listeners.delete(listener)
  }

  /** Reports this writer's moves, and then any others that the storage has learned of. */
  publish(own: readonly Movement[] = []): void {
    const [seen, refs] = [this.#seen, this.#storage.refs]
    this.#seen = refs
    if (this.#listeners.size === 0 || (seen === refs && own.length === 0)) return
    const moved = new Map(own.map(({ ref, to }) => [ref, to]))
    const movements = [...own]
    for (const ref of new Set([...seen.keys(), ...refs.keys()])) {
      const [from, to] = [moved.has(ref) ? moved.get(ref) : seen.get(ref), refs.get(ref)]
      if (from !== to) movements.push({ ref, from, to, origin: 'tab' })
    }
    for (const movement of movements) for (const listener of this.#listeners) listener(movement)
  }
}
