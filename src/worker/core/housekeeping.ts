import { HEADS } from '../../git/formats/ref-names.ts'
import { Serial } from '../../primitives/serial.ts'
import { IDLE_MS, type Slot } from '../../tables/replica/pool.ts'
import { tryUnlock } from '../../tables/state/unlock.ts'
import { isReplaceable } from './coalesce.ts'
import { later, type Store } from './store.ts'

/** Below this many rows to catch up on, opening is quick enough without a new image. */
const IMAGE_DRIFT = 1000
const QUIET_MS = 500
/** Under a steady load, an image is saved this often all the same. */
const LONGEST_WAIT_MS = 30_000

/** Saves SQLite images and drops idle databases, when the store is quiet. Neither holds anything that git lacks. */
export class Housekeeping {
  readonly #store: Store
  readonly #saves = new Serial()
  #lastCall = 0
  #cancel: (() => void) | undefined
  #cancelIdle: (() => void) | undefined

  constructor(store: Store) {
    this.#store = store
  }

  /** Call after each call. */
  noteActivity(): void {
    this.#lastCall = performance.now()
    if (!this.#cancel && !this.#store.closing.aborted) this.#waitForQuiet(this.#lastCall)
  }

  async close(): Promise<void> {
    this.#cancel?.()
    this.#cancelIdle?.()
    await this.#saveImages()
  }

  #waitForQuiet(since: number): void {
    this.#cancel = later(QUIET_MS, () => {
      const now = performance.now()
      if (now - this.#lastCall < QUIET_MS && now - since < LONGEST_WAIT_MS) return this.#waitForQuiet(since)
      this.#cancel = undefined
      void this.#saveImages()
      this.#cancelIdle?.()
      this.#cancelIdle = later(IDLE_MS, () => this.#dropIdle())
      this.#dropIdle()
    })
  }

  #dropIdle(): void {
    const { queue, pool, images } = this.#store
    images.forgetPrefetch()
    queue.background(async () => pool.dropIdle()).catch(() => {})
  }

  #saveImages(): Promise<void> {
    return this.#saves.run(async () => {
      // An image that cannot be saved, on a full disk say, costs only time at the next opening.
      for (const slot of this.#store.pool.slots) {
        if (slot.replica.drift >= IMAGE_DRIFT) await this.#save(slot).catch(() => {})
      }
    })
  }

  async #save({ place, tenant: name, replica }: Slot): Promise<void> {
    const store = this.#store
    const image = await store.queue.background(async () => {
      const commit = store.storage.refs.get(HEADS + place)
      const stored = commit && (await (await store.states.at(commit)).tenant(name))
      const tenant = stored && (await tryUnlock(store, stored))
      if (!commit || !tenant || !replica.holds(tenant)) return undefined
      // An image is of no use once its commit has been replaced and dropped.
      if (isReplaceable(store, commit) && !store.closing.aborted) return undefined
      replica.drift = 0
      return { tenant, commit, bytes: replica.db.export() }
    })
    if (image) await store.images.save(image.tenant, image.commit, image.bytes)
  }
}
