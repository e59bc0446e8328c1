import type { Gated } from '../api/connection.ts'
import type { OffshootError } from '../api/error.ts'
import type { QueryOptions } from '../api/sql.ts'
import { stoppedBy } from '../api/stopped.ts'

/** A statement that ends within this time of being stopped spares the worker, and outcomes on their way arrive. */
const GRACE_MS = 50
const LONGEST_TIMER_MS = 2 ** 31

/** Whether a statement may have to be ended: its caller says so, or it is recursive and `close()` may come. */
export function mayRunAway([sql, , options]: unknown[]): boolean {
  const { signal, timeout } = (options ?? {}) as QueryOptions
  return Boolean(signal || timeout) || (/\bunion\b/i.test(`${sql}`) && /\bwith\b/i.test(`${sql}`))
}

/** Keeps calls in order, and lets one of them be alone in the worker. */
export class CallOrder {
  readonly #underWay = new Set<Promise<unknown>>()
  #barrier: Promise<unknown> | undefined

  /** Sends at once, unless an earlier call must be alone. A later one does not wait for this if it `isRepeatable`. */
  join<T>(send: () => Promise<T>, isRepeatable?: boolean): Promise<T> {
    const result = this.#barrier ? this.#barrier.then(send) : send()
    const forget = () => this.#underWay.delete(result)
    if (!isRepeatable) this.#underWay.add(result)
    result.then(forget, forget)
    return result
  }

  /** `run` is given a promise for the end of the earlier calls. The later ones wait for its result. */
  alone<T>(run: (turn: Promise<unknown>) => Promise<T>): Promise<T> {
    const turn = Promise.allSettled([this.#barrier, ...this.#underWay])
    const result = run(turn)
    const barrier = Promise.allSettled([turn, result])
    this.#underWay.clear()
    this.#barrier = barrier
    barrier.then(() => {
      if (this.#barrier === barrier) this.#barrier = undefined
    })
    return result
  }
}

/**
 * A statement that the page can end. SQLite cannot be interrupted, so once it runs, that means ending the worker. The
 * worker asks at the gate before it starts and before it stores anything, so the outcome is never in doubt.
 */
export class Statement {
  /** Set from its start to its end. */
  running = false
  readonly #options: QueryOptions
  readonly #endWorker: (() => void) | undefined
  #reason: OffshootError | undefined
  /** It has run, and what it wrote may be stored. */
  #ran = false
  #reject: (error: unknown) => void = () => {}

  /** Without `endWorker`, a statement that has begun runs to its end. */
  constructor(options: unknown, endWorker: (() => void) | undefined) {
    this.#options = options ?? {}
    this.#endWorker = endWorker
  }

  /** The options for the worker. A signal is watched here, and anything else is the worker's to refuse. */
  get options(): QueryOptions & Gated {
    const { signal, ...rest } = this.#options
    const gate = async (step: 'start' | 'end') => {
      if (this.#reason && !this.running && !this.#ran) throw this.#reason
      this.running = step === 'start'
      this.#ran = !this.running
      // It runs again, after losing to another tab.
      if (this.#reason && this.running) this.stop(this.#reason)
    }
    return { ...rest, gate, signal: signal instanceof AbortSignal ? undefined : signal }
  }

  run(turn: Promise<unknown>, send: () => Promise<unknown>): Promise<unknown> {
    const { signal, timeout = 0 } = this.#options
    const onAbort = () => this.stop(stoppedBy('signal', signal?.reason))
    const timer =
      timeout > 0 && timeout < LONGEST_TIMER_MS && setTimeout(() => this.stop(stoppedBy('timeout')), timeout)
    return new Promise((resolve, reject) => {
      this.#reject = reject
      signal?.addEventListener?.('abort', onAbort)
      if (signal?.aborted) onAbort()
      turn.then(() => this.#reason ?? send()).then(resolve, reject)
    }).finally(() => {
      this.running = false
      if (timer) clearTimeout(timer)
      signal?.removeEventListener?.('abort', onAbort)
    })
  }

  stop(reason: OffshootError): void {
    this.#reason = reason
    if (!this.running && !this.#ran) this.#reject(reason)
    setTimeout(() => {
      if (!this.running || !this.#endWorker) return
      this.running = false
      this.#reject(reason)
      this.#endWorker()
    }, GRACE_MS)
  }
}
