import type { ObjectCache } from '../../git/repo/objects.ts'
import { StaleRefError, type Storage, type Turn } from '../../git/storage/storage.ts'
import { MB } from '../../primitives/limits.ts'
import type { Pool } from '../../tables/replica/pool.ts'
import { lostPage } from '../../tables/sql/vfs.ts'
import { Batch } from './batch.ts'
import type { RefMoves } from './ref-moves.ts'

/** A batch takes no further writes once it has run this long, or holds this much. */
const BATCH_MS = 100
const BATCH_BYTES = 32 * MB
const MOST_ATTEMPTS = 8

export interface WriteOptions {
  /** It may share a batch with the writes beside it, so it must not ask `history` about their commits. */
  readonly grouped?: boolean
  /** It cannot be run again after losing to another writer. */
  readonly once?: boolean
}

interface Job {
  readonly work: (batch: Batch) => Promise<unknown>
  /** Undefined for a read. */
  readonly write: WriteOptions | undefined
  readonly background: boolean
  readonly resolve: (value: unknown) => void
  readonly reject: (error: unknown) => void
  attempts: number
  /** How long its last attempt took. */
  ms: number
}

/**
 * Runs all work on the SQLite databases one piece at a time, in the order it was asked for. Writes that wait together
 * are stored together, and none resolves before it is stored. A read never sees a write that is not.
 */
export class Queue {
  readonly #storage: Storage
  readonly #objects: ObjectCache
  readonly #moves: RefMoves
  readonly #pool: Pool
  #jobs: Job[] = []
  #running = false

  constructor(storage: Storage, objects: ObjectCache, moves: RefMoves, pool: Pool) {
    this.#pool = pool
    this.#storage = storage
    this.#objects = objects
    this.#moves = moves
  }

  read<T>(work: () => Promise<T>): Promise<T> {
    return this.#add(work, undefined, false)
  }

  /** Resolves once the work asked for so far is done, and the refs are current. */
  caughtUp(): Promise<void> {
    return this.read(async () => {})
  }

  /** A read that no caller is waiting for. */
  background<T>(work: () => Promise<T>): Promise<T> {
    return this.#add(work, undefined, true)
  }

  /** Unless it is `once`, `work` runs again on the new state if another writer gets in first. */
  write<T>(work: (batch: Batch) => Promise<T>, options: WriteOptions = {}): Promise<T> {
    return this.#add(work, options, false)
  }

  /** Returns a function that fails the callers who join the queue from now on and are still waiting by then. */
  watchNewcomers(): (error: Error) => void {
    const earlier = new Set(this.#jobs)
    return (error) => {
      const spared = (job: Job) => job.background || earlier.has(job)
      for (const job of this.#jobs) if (!spared(job)) job.reject(error)
      this.#jobs = this.#jobs.filter(spared)
    }
  }

  #add<T>(work: (batch: Batch) => Promise<T>, write: WriteOptions | undefined, background: boolean): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      this.#jobs.push({ work, write, background, resolve: resolve as Job['resolve'], reject, attempts: 0, ms: 0 })
      if (!this.#running) void this.#drain()
    })
  }

  async #drain(): Promise<void> {
    this.#running = true
    for (let job = this.#jobs.shift(); job; job = this.#jobs.shift()) {
      const first = job
      try {
        if (first.write) {
          await this.#storage.exclusive((turn) => this.#runBatch(first, turn))
        } else {
          if (this.#storage.stale) await this.#storage.refresh()
          this.#moves.publish()
          first.resolve(await this.#pool.mending(first.work as () => Promise<unknown>))
        }
      } catch (error) {
        first.reject(error)
      }
    }
    this.#running = false
  }

  async #runBatch(first: Job, turn: Turn): Promise<void> {
    this.#moves.publish()
    const batch = new Batch(this.#storage, this.#objects, turn, !first.write?.once)
    const outcomes = new Map<Job, { value: unknown } | { error: unknown }>()
    const began = performance.now()
    for (let job: Job | undefined = first; job; job = this.#companion(first, batch, began)) {
      // Work that keeps the thread busy cannot show life, so after a lost turn it asks for the time it needs.
      turn.extend(job.attempts > 0 ? job.ms * 2 : undefined)
      const start = performance.now()
      try {
        outcomes.set(job, { value: await this.#attempt(job, batch) })
      } catch (error) {
        outcomes.set(job, { error })
      }
      job.ms = performance.now() - start
    }
    try {
      await batch.store()
    } catch (error) {
      // The databases that ran ahead are caches. Each is moved back when it is next used.
      const retry = error instanceof StaleRefError && !first.write?.once && ++first.attempts < MOST_ATTEMPTS
      if (retry) this.#jobs.unshift(...outcomes.keys())
      else for (const job of outcomes.keys()) job.reject(error)
      return
    }
    this.#moves.publish(batch.moves)
    for (const [job, outcome] of outcomes) {
      if ('error' in outcome) job.reject(outcome.error)
      else job.resolve(outcome.value)
    }
  }

  /** Work that met a lost page is done again even if it went on, since it may have taken the failure for an answer. */
  #attempt({ work, write }: Job, batch: Batch): Promise<unknown> {
    if (write?.once) return batch.attempt(work)
    const pool = this.#pool
    return pool.mending(() =>
      batch.attempt(async () => {
        const lost = pool.lostPages
        const value = await work(batch)
        if (pool.lostPages !== lost) throw lostPage()
        return value
      }),
    )
  }

  /** The next write, if it may join the batch. Background reads can wait, since nobody is waiting for them. */
  #companion(first: Job, batch: Batch, began: number): Job | undefined {
    if (!first.write?.grouped || performance.now() - began > BATCH_MS || batch.draft.bytes > BATCH_BYTES) {
      return undefined
    }
    const next = this.#jobs.findIndex((job) => !job.background)
    return this.#jobs[next]?.write?.grouped ? this.#jobs.splice(next, 1)[0] : undefined
  }
}
