import type { ChangeEvent } from '../../api/sql.ts'
import type { Oid } from '../../git/formats/object.ts'
import type { Storage } from '../../git/storage/storage.ts'

/** A stored move of one ref. */
export interface RefMove {
  readonly ref: string
  readonly from: Oid | undefined
  readonly to: Oid | undefined
  readonly origin: ChangeEvent['origin']
}

/** Tells listeners of each move of a ref, in order, whoever made it. */
export class RefMoves {
  readonly #storage: Storage
  readonly #listeners = new Set<(move: RefMove) => void>()
  #seen: ReadonlyMap<string, Oid>

  constructor(storage: Storage) {
    this.#storage = storage
    this.#seen = storage.refs
  }

  listen(listener: (move: RefMove) => void): () => void {
    this.#listeners.add(listener)
    return () => this.#listeners.delete(listener)
  }

  /** Reports this writer's moves, and then any others that the storage has learned of. */
  publish(own: readonly RefMove[] = []): void {
    const [seen, refs] = [this.#seen, this.#storage.refs]
    this.#seen = refs
    if (this.#listeners.size === 0 || (seen === refs && own.length === 0)) return
    const moved = new Map(own.map(({ ref, to }) => [ref, to]))
    const moves = [...own]
    for (const ref of new Set([...seen.keys(), ...refs.keys()])) {
      const [from, to] = [moved.has(ref) ? moved.get(ref) : seen.get(ref), refs.get(ref)]
      if (from !== to) moves.push({ ref, from, to, origin: 'tab' })
    }
    for (const move of moves) for (const listener of this.#listeners) listener(move)
  }
}
