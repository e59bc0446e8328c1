import type { Oid } from '../../git/formats/object.ts'
import { Draft } from '../../git/repo/draft.ts'
import type { ObjectCache } from '../../git/repo/objects.ts'
import type { RefUpdate, Storage, Turn } from '../../git/storage/storage.ts'
import type { RefMove } from './ref-moves.ts'

/** Commits and ref moves that will be stored together, or not at all. */
export class Batch {
  readonly draft: Draft
  readonly turn: Turn
  readonly moves: RefMove[] = []
  readonly #onStored: (() => void)[] = []
  readonly #storage: Storage
  readonly #objects: ObjectCache
  /** The refs as they were when the batch began. Storing checks that those it moves are still so. */
  readonly #start: ReadonlyMap<string, Oid>

  /** Staged objects can be lost to another tab's upkeep, so only work that can be done again may stage any. */
  constructor(storage: Storage, objects: ObjectCache, turn: Turn, repeatable: boolean) {
    this.draft = new Draft(objects, repeatable ? turn.stage : undefined)
    this.turn = turn
    this.#storage = storage
    this.#objects = objects
    this.#start = storage.refs
  }

  ref(name: string): Oid | undefined {
    const last = this.moves.findLast(({ ref }) => ref === name)
    return last ? last.to : this.#start.get(name)
  }

  move(ref: string, to: Oid | undefined, origin: RefMove['origin'] = 'local'): void {
    this.moves.push({ ref, from: this.ref(ref), to, origin })
  }

  /** Calls back once the batch is stored, unless the work that asks for it throws. */
  onceStored(callback: () => void): void {
    this.#onStored.push(callback)
  }

  /** Runs one caller's work. If it throws, the batch is as it was. */
  async attempt<T>(work: (batch: Batch) => Promise<T>): Promise<T> {
    const [objects, moves, callbacks] = [this.draft.count, this.moves.length, this.#onStored.length]
    try {
      return await work(this)
    } catch (error) {
      this.draft.truncate(objects)
      this.moves.length = moves
      this.#onStored.length = callbacks
      throw error
    }
  }

  async store(): Promise<void> {
    if (this.moves.length === 0) return
    const last = new Map(this.moves.map(({ ref, to }) => [ref, to ?? null]))
    const refs = Array.from(last, ([name, to]): RefUpdate => ({ name, from: this.#start.get(name) ?? null, to }))
    await this.#storage.write({ objects: this.draft.objects, staged: this.draft.staged, refs })
    this.draft.release((oid, object, parsed) => this.#objects.remember(oid, object, parsed))
    for (const callback of this.#onStored) callback()
  }
}
