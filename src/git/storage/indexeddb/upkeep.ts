import { MB } from '../../../primitives/limits.ts'
import { Pace } from '../../../primitives/pace.ts'
import { packsToJoin } from '../join-packs.ts'
import { checkpoint } from './checkpoint.ts'
import type { Follower } from './follower.ts'
import { mergePacks } from './merge-packs.ts'
import type { RepoState } from './repo-state.ts'
import { UpkeepTask } from './upkeep-task.ts'

const IDLE_MS = 1000
const LONG_IDLE_MS = 15_000
const ATTEMPTS = 4

/** Work that is worth doing when idle from a pressure of `IDLE`, due at 1, and done without its lock from `URGENT`. */
const IDLE = 1 / 8
const URGENT = 4

const journalPressure = (state: RepoState) => Math.max(state.journalLength / 512, state.journalBytes / (2 * MB))

const mergePressure = ({ objects: { packs } }: RepoState) =>
  packsToJoin(packs).length > 0 ? packs.filter(({ size }) => size < 8 * MB).length / 8 : 0

/** Packs must double between compactions, so that each write pays a fixed share. Only large ones cannot wait. */
function compactionPressure({ packBytes, base: { compactedBytes } }: RepoState): number {
  const pressure = (IDLE * (packBytes - compactedBytes)) / (compactedBytes + 4 * MB)
  return packBytes < 256 * MB ? Math.min(pressure, IDLE) : pressure
}

/** Decides when to checkpoint, merge packs and compact. */
export class Upkeep {
  readonly #follower: Follower
  readonly #folding: UpkeepTask
  readonly #repacking: UpkeepTask
  #lastWrite = performance.now()
  #timer: ReturnType<typeof setTimeout> | undefined

  constructor(follower: Follower, lock: string) {
    this.#follower = follower
    this.#folding = new UpkeepTask(`${lock}:checkpoint`)
    this.#repacking = new UpkeepTask(`${lock}:repack`)
    follower.database.ended.addEventListener('abort', () => clearTimeout(this.#timer))
    this.#wake()
  }

  wrote(): void {
    this.#lastWrite = performance.now()
    const pressure = journalPressure(this.#follower.state)
    if (pressure >= 1) this.#fold(pressure)
    this.#wake()
  }

  async checkpoint(): Promise<void> {
    await this.#follower.catchUp()
    const { seq } = this.#follower.state
    await this.#folding.run(async () => {
      while (this.#follower.state.base.folded < seq) await checkpoint(this.#follower, this.#pace())
    }, true)
  }

  /** If it loses every attempt, other tabs have repacked in its place. */
  async compact(): Promise<void> {
    await this.#repacking.run(() => this.#compact(), true)
  }

  async #compact(): Promise<void> {
    const { compact } = await import('./compaction.ts')
    for (let attempt = 1; attempt <= ATTEMPTS; attempt++) {
      await this.checkpoint()
      if (await compact(this.#follower, this.#pace())) return
    }
  }

  #wake(): void {
    if (this.#follower.database.ended.aborted) return
    this.#timer ??= setTimeout(() => this.#review(), IDLE_MS)
  }

  #review(): void {
    this.#timer = undefined
    const { state } = this.#follower
    const idle = performance.now() - this.#lastWrite
    const journal = journalPressure(state)
    const garbage = compactionPressure(state)
    if (journal >= (idle >= IDLE_MS ? IDLE : 1)) this.#fold(journal)
    if (garbage >= (idle >= LONG_IDLE_MS ? IDLE : 1)) void this.#repacking.offer(() => this.#compactIfDue(), false)
    else this.#merge()
    if (journal >= IDLE || garbage >= IDLE || mergePressure(state) > 0) this.#wake()
  }

  #fold(pressure: number): void {
    const work = async () => {
      await this.#follower.catchUp()
      if (journalPressure(this.#follower.state) >= IDLE) await checkpoint(this.#follower, this.#pace())
    }
    void this.#folding.offer(work, pressure >= URGENT).then((ran) => ran && this.#merge())
  }

  #merge(): void {
    const pressure = mergePressure(this.#follower.state)
    const isIdle = performance.now() - this.#lastWrite >= IDLE_MS
    if (pressure < (isIdle ? IDLE : 1)) return
    void this.#repacking.offer(() => mergePacks(this.#follower, this.#pace()), pressure >= URGENT)
  }

  async #compactIfDue(): Promise<void> {
    await this.#follower.catchUp()
    if (compactionPressure(this.#follower.state) >= IDLE) await this.#compact()
  }

  #pace(): Pace {
    return new Pace(this.#follower.database.ended)
  }
}
