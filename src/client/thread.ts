import { expose, type Remote, wrap } from 'comlink'
import { OffshootError, toOffshootError } from '../api/error.ts'
import { nextId } from './link.ts'
import type { Outcome, PageSide, Request, WireExtra, WorkerSide } from './protocol.ts'
import { decodeError, type Extra, encodeError, mapExtras, pack, type Serialized, unpack } from './serialize.ts'

export interface Call {
  readonly id: number
  readonly feature: string
  readonly method: string
  readonly serialized: Serialized
}

export function createCall(scope: unknown, feature: string, method: string, args: readonly unknown[]): Call {
  return { id: nextId(), feature, method, serialized: pack([scope, ...args]) }
}

const START_TIMEOUT_MS = 60_000

/** One worker, from its start to its death. No call to it outlives it. */
export class Thread {
  /** Resolves once the worker listens. Nothing may be sent before. */
  readonly started: Promise<void>
  readonly #worker: Worker
  readonly #remote: Remote<WorkerSide>
  readonly #onDeath: () => void
  readonly #inFlight = new Map<number, { resolve(value: unknown): void; reject(error: Error): void }>()
  readonly #lent = new Map<number, { extras: Serialized['extras']; listening: AbortController }>()
  #batch: Request[] = []
  #ended: OffshootError | undefined

  constructor(worker: Worker, onDeath: () => void = () => {}) {
    this.#worker = worker
    this.#remote = wrap<WorkerSide>(worker)
    this.#onDeath = onDeath
    this.started = new Promise((resolve, reject) => {
      const fail = (reason: string) => {
        clearTimeout(timer)
        const advice =
          'Check the connection and the Content-Security-Policy (worker-src). If your bundler left the file out, as ' +
          'esbuild does, serve a copy of node_modules/offshoot/dist and pass workerUrl and wasmUrl to open().'
        const error = new OffshootError('NETWORK', `Offshoot's worker (worker.js) did not start: ${reason}. ${advice}`)
        this.end(error)
        reject(error)
      }
      const timer = setTimeout(fail, START_TIMEOUT_MS, 'it did not answer')
      worker.onerror = (event) => fail(event.message || 'its script could not be loaded')
      const page: PageSide = {
        ready: (lock) => {
          clearTimeout(timer)
          worker.onerror = null
          worker.onmessageerror = () => this.#die('one of its messages could not be read')
          // A worker that is closed or terminated fires no event, but its lock comes free.
          if (lock) navigator.locks.request(lock, () => this.#die('it was closed or ran out of memory'))
          resolve()
        },
        settle: (outcomes) => {
          for (const outcome of outcomes) this.#settle(outcome)
        },
        invoke: (id, index, args) => this.#invoke(id, index, unpack(mapExtras(args, decodeError))),
        warn: (message) => console.warn(message),
        crashed: (reason) => this.#die(reason),
      }
      expose(page, worker)
      worker.onmessage = ({ data }) => Array.isArray(data) && this.#settle(data as unknown as Outcome)
    })
  }

  get alive(): boolean {
    return !this.#ended
  }

  /** Calls made in one tick travel in one message. The call's functions and signals work until `release`. */
  send({ id, feature, method, serialized }: Call): Promise<unknown> {
    if (this.#ended) return Promise.reject(this.#ended)
    const wire = serialized.extras.length > 0 ? this.#lend(id, serialized) : (serialized as Serialized<never>)
    if (this.#batch.push([id, feature, method, wire]) === 1) queueMicrotask(() => this.#flush())
    return new Promise((resolve, reject) => this.#inFlight.set(id, { resolve, reject }))
  }

  release({ id }: Call): void {
    const lent = this.#lent.get(id)
    if (!lent) return
    this.#lent.delete(id)
    lent.listening.abort()
    if (lent.extras.some(({ item }) => item instanceof AbortSignal)) this.#remote.release(id)
  }

  /** Stops the worker, and rejects the calls in flight with `error`. */
  end(error: OffshootError): void {
    if (this.#ended) return
    this.#ended = error
    this.#worker.terminate()
    for (const { reject } of this.#inFlight.values()) reject(error)
    for (const { listening } of this.#lent.values()) listening.abort()
    this.#inFlight.clear()
    this.#lent.clear()
  }

  #die(reason: string): void {
    if (this.#ended) return
    const advice =
      'The outcome of this call is unknown: it took effect whole or not at all. Check before you repeat it.'
    this.end(new OffshootError('STORAGE', `Offshoot's worker died: ${reason}. ${advice}`, { outcome: 'unknown' }))
    this.#onDeath()
  }

  async #flush(): Promise<void> {
    const batch = this.#batch
    const [first] = batch
    this.#batch = []
    if (!first || this.#ended) return
    try {
      if (batch.length > 1) await this.#remote.runAll(batch)
      else this.#worker.postMessage(first)
    } catch (error) {
      for (const [id] of batch) this.#settle([id, undefined, encodeError(toOffshootError(error, 'INVALID'))])
    }
  }

  #settle([id, value, error]: Outcome): void {
    const caller = this.#inFlight.get(id)
    this.#inFlight.delete(id)
    if (error) caller?.reject(decodeError(error))
    else caller?.resolve(value)
  }

  #lend(id: number, serialized: Serialized): Serialized<WireExtra> {
    const listening = new AbortController()
    this.#lent.set(id, { extras: serialized.extras, listening })
    return mapExtras(serialized, (item: Extra, index): WireExtra => {
      if (typeof item === 'function') return 'function'
      if (item instanceof Error) return encodeError(item)
      const abort = () => {
        void this.#flush()
        this.#remote.abort(id, index)
      }
      item.addEventListener('abort', abort, { signal: listening.signal })
      return item.aborted ? 'aborted signal' : 'signal'
    })
  }

  async #invoke(id: number, index: number, args: unknown[]): Promise<Outcome> {
    try {
      const callback = this.#lent.get(id)?.extras[index]?.item
      if (typeof callback !== 'function') throw new OffshootError('CLOSED', 'The call that took this function is over.')
      return [id, pack([await callback(...args)]).values[0]]
    } catch (error) {
      return [id, undefined, encodeError(error)]
    }
  }
}
