import { OffshootError } from '../api/error.ts'

const SLICE_MS = 10

/** Lets long work share its thread: it calls `breathe` often, and gives way whenever it has had its slice of time. */
export class Pace {
  readonly #signal: AbortSignal | undefined
  #since = performance.now()

  constructor(signal?: AbortSignal) {
    this.#signal = signal
  }

  /** True when `breathe` has something to do. A tight loop can ask first, and so spare itself an `await`. */
  get due(): boolean {
    return performance.now() - this.#since >= SLICE_MS || this.#signal?.aborted === true
  }

  /** Rejects with `ABORTED` once the signal has fired. */
  async breathe(): Promise<void> {
    if (!this.due) return
    await nextTask()
    this.#since = performance.now()
    if (this.#signal?.aborted) {
      throw new OffshootError('ABORTED', 'The operation was aborted.', {}, { cause: this.#signal.reason })
    }
  }
}

// Browsers delay timers by 4 ms, and by a second or more in a hidden tab. Messages are not delayed.
function nextTask(): Promise<void> {
  return new Promise((resolve) => {
    if (typeof setImmediate === 'function') return void setImmediate(resolve)
    const { port1, port2 } = new MessageChannel()
    port1.onmessage = () => {
      port1.close()
      resolve()
    }
    port2.postMessage(null)
  })
}
