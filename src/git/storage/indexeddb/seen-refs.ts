import type { Oid } from '../../formats/object.ts'
import type { Refs } from '../refs.ts'
import type { Follower } from './follower.ts'
import type { Peers } from './peers.ts'

/** A tab may die between its write and its message, and a frozen page hears nothing, so silence is trusted briefly. */
const TRUST_MS = 1000
const POLL_MS = 3000

/** The refs as the caller last saw them, which upkeep's catching up must not move, and whether they are outdated. */
export class SeenRefs {
  refs: Refs
  shallow: ReadonlySet<Oid>
  readonly #follower: Follower
  readonly #listeners = new Set<() => void>()
  #heard = 0
  #heeded = 0
  #checkedAt = Date.now()
  #announced: Refs | undefined
  #poll: ReturnType<typeof setInterval> | undefined

  constructor(follower: Follower, peers: Peers) {
    this.#follower = follower
    this.refs = follower.state.refs
    this.shallow = follower.state.shallow
    peers.listen(({ type }) => {
      if (type !== 'moved') return
      this.#heard++
      this.#notify()
    })
    follower.database.ended.addEventListener('abort', () => clearInterval(this.#poll))
  }

  get stale(): boolean {
    const { state, database } = this.#follower
    if (this.#heard !== this.#heeded || state.refs !== this.refs || state.shallow !== this.shallow) return true
    // Unlike `performance.now()`, the date goes on while the device sleeps.
    return Math.abs(Date.now() - this.#checkedAt) > TRUST_MS || database.ended.aborted
  }

  /** Runs `work`, which brings the follower up to date if it succeeds, and shows the caller where the follower is. */
  async through(work: () => Promise<void>): Promise<void> {
    const heard = this.#heard
    const now = Date.now()
    try {
      await work()
      this.#heeded = Math.max(this.#heeded, heard)
      this.#checkedAt = now
    } finally {
      this.refs = this.#follower.state.refs
      this.shallow = this.#follower.state.shallow
    }
  }

  listen(listener: () => void): () => void {
    const entry = () => listener()
    this.#listeners.add(entry)
    if (!this.#follower.database.ended.aborted) this.#poll ??= setInterval(() => this.#lookForChanges(), POLL_MS)
    return () => {
      this.#listeners.delete(entry)
      if (this.#listeners.size > 0) return
      clearInterval(this.#poll)
      this.#poll = undefined
    }
  }

  async #lookForChanges(): Promise<void> {
    if (!this.stale) return
    // The next call that needs the database reports a failure.
    await this.#follower.catchUp().catch(() => {})
    const { refs } = this.#follower.state
    if (refs === this.refs || refs === this.#announced) return
    this.#announced = refs
    this.#notify()
  }

  #notify(): void {
    for (const listener of this.#listeners) queueMicrotask(listener)
  }
}
