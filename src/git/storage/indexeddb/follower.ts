import { hasCode } from '../../../api/error.ts'
import { Serial } from '../../../primitives/serial.ts'
import type { GitObject, ObjectSource, Oid } from '../../formats/object.ts'
import { keepRefs, keepShallow } from '../refs.ts'
import { resultOf, type StoreDatabase } from './database.ts'
import { BASE_KEY, parseBase } from './layout.ts'
import { Caches } from './packs.ts'
import { parseRecord } from './record.ts'
import { loadState, type RepoState, recordsAfter } from './repo-state.ts'

/** This tab's picture of the repository. It may lag behind the database, and never goes back. */
export class Follower implements ObjectSource {
  readonly database: StoreDatabase
  readonly caches: Caches
  readonly #updates = new Serial()
  #state: RepoState

  static async load(database: StoreDatabase): Promise<Follower> {
    const caches = new Caches()
    return new Follower(database, caches, await loadState(database, caches))
  }

  private constructor(database: StoreDatabase, caches: Caches, state: RepoState) {
    this.database = database
    this.caches = caches
    this.#state = state
  }

  get state(): RepoState {
    return this.#state
  }

  /** Takes in all that was stored before the call. */
  catchUp(): Promise<void> {
    return this.#updates.run(async () => {
      const state = this.#state
      const { seq } = state
      const [base, values] = await this.database.read(['journal'], (tx) =>
        Promise.all([resultOf(tx.objectStore('journal').get(BASE_KEY)), recordsAfter(tx, seq)]),
      )
      if (parseBase(base).generation !== state.base.generation) return this.#reload()
      const records = values.map((value, i) => parseRecord(seq + 1 + i, value))
      if (records.some(({ header }) => header.packs)) return this.#reload()
      // This tab's own write may have been applied in the meantime.
      state.apply(records.slice(state.seq - seq))
    })
  }

  /** Runs `work` again if it failed because another writer had replaced a pack. */
  async consistently<T>(work: (state: RepoState) => Promise<T>): Promise<T> {
    for (;;) {
      this.database.ended.throwIfAborted()
      const state = this.#state
      try {
        return await work(state)
      } catch (error) {
        if (!hasCode(error, 'CORRUPT')) throw error
        await this.catchUp()
        if (this.#state === state) throw error
      }
    }
  }

  read(oid: Oid): Promise<GitObject | undefined> {
    return this.consistently(({ objects }) => objects.read(oid))
  }

  async #reload(): Promise<void> {
    const old = this.#state
    const state = await loadState(this.database, this.caches, old.objects.packs)
    if (state.seq < old.seq) return this.#reload()
    state.refs = keepRefs(old.refs, state.refs)
    state.shallow = keepShallow(old.shallow, state.shallow)
    this.#state = state
  }
}
