import { OffshootError } from '../api/error.ts'

/** A write takes several turns of the event loop, and may wait for a slice at each. */
const SLICE_MS = 2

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

const waiting: (() => void)[] = []
let channel: MessageChannel | undefined

// Browsers delay timers by 4 ms, and by a second or more in a hidden tab. Messages are not delayed.
function nextTask(): Promise<void> {
  return new Promise((resolve) => {
    if (typeof setImmediate === 'function') return void setImmediate(resolve)
    if (!channel) {
      channel = new MessageChannel()
      channel.port1.onmessage = () => waiting.shift()?.()
    }
    waiting.push(resolve)
    channel.port2.postMessage(null)
  })
}
