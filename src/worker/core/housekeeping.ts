import type { Oid } from '../../git/formats/object.ts'
import { HEADS } from '../../git/formats/ref-names.ts'
import { Serial } from '../../primitives/serial.ts'
import { IDLE_MS, type Slot } from '../../tables/replica/pool.ts'
import { tryUnlock } from '../../tables/state/unlock.ts'
import { isReplaceable } from './coalesce.ts'
import { later, type Store } from './store.ts'

/** Below this many rows, building a database from git is quick enough. */
const FIRST_DRIFT = 1000
/** Each row that an image lacks costs two reads from git at the next opening. */
const LATER_DRIFT = 16
/** Pages are saved once no write has come for this long, and under a steady load all the same, but less often. */
const QUIET_MS = 50
const LONGEST_WAIT_MS = 250
/** By then a tab that is still saving will have saved again. */
const AFTER_OTHER_TAB_MS = 2000
/** A save that fails, on a full disk say, costs only time at the next opening. */
const AFTER_FAILURE_MS = 30_000

/** Saves the pages that have changed, and drops idle databases. Neither holds anything that git lacks. */
export class Housekeeping {
  readonly #store: Store
  readonly #saves = new Serial()
  /** The branch that each tenant's image was last saved from. */
  readonly #savedFrom = new Map<string, string>()
  #notBefore = 0
  /** When pages were last saved, and the sum of the drifts at the last look. */
  #savedAt = Number.NEGATIVE_INFINITY
  #drift = 0
  #cancel: (() => void) | undefined
  #cancelIdle: (() => void) | undefined

  constructor(store: Store) {
    this.#store = store
  }

  /** Call after each call. */
  noteActivity(): void {
    if (this.#cancel || this.#store.closing.aborted) return
    // Opening may have had to catch up, which the next opening should not have to do again.
    this.#cancel = later(this.#cancelIdle ? QUIET_MS : 0, () => {
      this.#cancel = undefined
      this.#review()
    })
  }

  async close(): Promise<void> {
    this.#cancel?.()
    this.#cancelIdle?.()
    await this.#saveImages()
  }

  #review(): void {
    const { slots } = this.#store.pool
    const now = performance.now()
    const drift = slots.reduce((sum, { replica }) => sum + replica.drift, 0)
    const isBusy = drift !== this.#drift && now - this.#savedAt < LONGEST_WAIT_MS
    this.#drift = drift
    this.#cancelIdle?.()
    this.#cancelIdle = later(IDLE_MS, () => this.#dropIdle())
    if (slots.some(({ usedAt }) => Date.now() - usedAt >= IDLE_MS)) this.#dropIdle()
    if (now < this.#notBefore || !slots.some(this.#isDue)) return
    if (isBusy) this.noteActivity()
    else {
      this.#savedAt = now
      void this.#saveImages()
    }
  }

  /** A tenant has one image, so a second open branch takes it over only for a large change. */
  readonly #isDue = ({ place, tenant: name, replica: { drift, file, tenant } }: Slot) => {
    const { pool, defaultBranch } = this.#store
    const owner = this.#savedFrom.get(name) ?? defaultBranch
    const isCheap = file.lineage.saved && (place === owner || !pool.isOpen(owner, name))
    return tenant && !file.lineage.outdated && drift >= (isCheap ? LATER_DRIFT : FIRST_DRIFT)
  }

  #dropIdle(): void {
    const { queue, pool, images } = this.#store
    images.forgetPrefetch()
    queue.background(async () => pool.dropIdle()).catch(() => {})
  }

  #saveImages(): Promise<void> {
    return this.#saves.run(async () => {
      for (const slot of this.#store.pool.slots.filter(this.#isDue)) {
        await this.#save(slot).catch(() => {
          this.#notBefore = performance.now() + AFTER_FAILURE_MS
        })
      }
    })
  }

  async #save({ place, tenant: name, replica }: Slot): Promise<void> {
    const store = this.#store
    const { file } = replica
    const head = () => store.storage.refs.get(HEADS + place)
    // An image is of no use once its commit has been replaced and dropped.
    const isPassing = (commit: Oid | undefined) => !commit || (isReplaceable(store, commit) && !store.closing.aborted)
    if (isPassing(head())) return
    // Tabs that took turns would keep replacing each other's segments, so the one that saved last goes on.
    const elsewhere = await store.images.savedElsewhere(name)
    if (elsewhere === head()) {
      replica.drift = 0
      return
    }
    if (elsewhere && !store.closing.aborted) return this.#tryLater()
    await file.defragment()
    const image = await store.queue.background(async () => {
      const commit = head()
      const stored = commit && (await (await store.states.at(commit)).tenant(name))
      const tenant = stored && (await tryUnlock(store, stored))
      if (!commit || !tenant || !replica.holds(tenant)) return undefined
      if (isPassing(commit)) return undefined
      return { tenant, commit, drift: replica.drift, pages: file.flush() }
    })
    if (!image) return
    if (await store.images.save(image.tenant, image.commit, file.lineage, image.pages)) {
      this.#savedFrom.set(name, place)
      // A drift may be infinite.
      replica.drift = replica.drift - image.drift || 0
    } else if (file.lineage.outdated) await store.queue.background(async () => store.pool.dropOutdated())
    else this.#tryLater()
  }

  #tryLater(): void {
    this.#notBefore = performance.now() + AFTER_OTHER_TAB_MS
    later(AFTER_OTHER_TAB_MS + QUIET_MS, () => this.noteActivity())
  }
}
