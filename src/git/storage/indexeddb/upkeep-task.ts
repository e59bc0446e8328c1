import { Serial } from '../../../primitives/serial.ts'

const BUSY_RETRY_MS = 250
const FAILURE_RETRY_MS = 10_000

/** A kind of work of which one piece runs at a time, and by a Web Lock in one tab at a time. */
export class UpkeepTask {
  readonly #queue = new Serial()
  readonly #lock: string
  #busy = false
  #notBefore = 0

  constructor(lock: string) {
    this.#lock = lock
  }

  /** Nobody waits for this work, and a failure loses nothing, so it is only tried again later. */
  async offer(work: () => Promise<unknown>, regardless: boolean): Promise<boolean> {
    if (this.#busy || performance.now() < this.#notBefore) return false
    this.#busy = true
    try {
      const ran = await this.run(work, regardless)
      if (!ran) this.#notBefore = performance.now() + BUSY_RETRY_MS
      return ran
    } catch {
      this.#notBefore = performance.now() + FAILURE_RETRY_MS
      return false
    } finally {
      this.#busy = false
    }
  }

  /** The lock only spares tabs from doing the same work, and its holder may be frozen. */
  run(work: () => Promise<unknown>, regardless: boolean): Promise<boolean> {
    const attempt = async (free: boolean) => {
      if (free || regardless) await work()
      return free || regardless
    }
    return this.#queue.run(async () =>
      navigator.locks
        ? navigator.locks.request(this.#lock, { ifAvailable: true }, (lock) => attempt(lock !== null))
        : attempt(true),
    )
  }
}
