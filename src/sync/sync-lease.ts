import { toBytes, toText } from '../primitives/bytes.ts'
import { Serial } from '../primitives/serial.ts'
import type { SyncHost } from './host.ts'
import { unlessFull } from './tracking.ts'

/** Times in milliseconds since 1970. */
export interface SyncLeaseState {
  /** When the tab that is syncing last showed life; 0 if none is. */
  readonly heldAt: number
  readonly ranAt: number
  readonly pushedAt: number
  /** From the server's `Retry-After`. */
  readonly notBefore: number
}

/** A tab that was frozen or closed during its sync holds the others up for this long. */
export const LEASE_MS = 6000

const NOTHING = new Uint8Array(0)

/**
 * What the tabs that sync one branch share, so that one syncs at a time and together they keep to the limits. It is a
 * lease in local storage, because a frozen tab would keep a Web Lock.
 */
export class SyncLease {
  readonly #host: SyncHost
  readonly #key: string
  #stored: Uint8Array | null = null
  /** The disk had no room for the last write, so this tab goes by its own memory. */
  #unsaved = false
  #state: SyncLeaseState = { heldAt: 0, ranAt: 0, pushedAt: 0, notBefore: 0 }

  constructor(host: SyncHost, remote: string, branch: string) {
    this.#host = host
    this.#key = `sync/${remote}/rota/${branch}`
  }

  async read(): Promise<SyncLeaseState> {
    const [stored = null] = await this.#host.storage.local.get([this.#key])
    if (this.#unsaved && toText(stored ?? NOTHING) === toText(this.#stored ?? NOTHING)) return this.#state
    this.#stored = stored
    const { heldAt = 0, ranAt = 0, pushedAt = 0, notBefore = 0 } = stored ? JSON.parse(toText(stored)) : {}
    // A time in the future means that the clock was set back.
    const past = (time: number) => (time <= this.#host.now() ? time : 0)
    this.#state = {
      heldAt: past(heldAt),
      ranAt: past(ranAt),
      pushedAt: past(pushedAt),
      notBefore: past(ranAt) && notBefore,
    }
    return this.#state
  }

  /** Runs `work` under the lease and stores what it returns, unless another tab wrote since `read`. */
  async hold(work: () => Promise<Partial<SyncLeaseState>>): Promise<void> {
    const renew = () => this.#write({ heldAt: this.#host.now() })
    if (!(await renew())) return
    const renewals = new Serial()
    const timer = setInterval(() => renewals.run(renew).catch(() => {}), LEASE_MS / 3)
    const outcome = await work().finally(() => clearInterval(timer))
    await renewals.drained()
    await this.#write({ ...outcome, heldAt: 0 })
  }

  async #write(change: Partial<SyncLeaseState>): Promise<boolean> {
    const state = { ...this.#state, ...change }
    const value = toBytes(JSON.stringify(state))
    const saved = await this.#host.storage.local
      .write([{ key: this.#key, value, expected: this.#stored }])
      .catch(unlessFull)
    if (saved === false) return false
    this.#unsaved = !saved
    if (saved) this.#stored = value
    this.#state = state
    return true
  }
}
