import type { Calls, Connection, Scope } from '../api/connection.ts'
import type { OpenOptions } from '../api/database.ts'
import { closedError, OffshootError } from '../api/error.ts'
import { Resubscriber } from './resubscribe.ts'
import { locateWasm, spawnWorker } from './spawn.ts'
import { type Call, createCall, Thread } from './thread.ts'

const FIRST_RESTART_MS = 50
const LAST_RESTART_MS = 30_000

/** The engine behind a worker, which is started again whenever it dies. */
export class WorkerConnection implements Connection {
  readonly #name: string
  readonly #options: OpenOptions
  readonly #resubscriber = new Resubscriber()
  /** The transactions that began in today's worker. */
  readonly #transactions = new Set<number>()
  #thread: Thread | undefined
  /** The calls that wait for a new worker, in order. */
  #waiting: { go(thread: Thread): void; fail(error: unknown): void }[] | undefined
  #ended: OffshootError | undefined
  #restart = { delay: FIRST_RESTART_MS, at: 0, timer: undefined as ReturnType<typeof setTimeout> | undefined }

  private constructor(name: string, options: OpenOptions) {
    this.#name = name
    this.#options = options
  }

  static async open(name: string, { remote, migrations, ...options }: OpenOptions): Promise<WorkerConnection> {
    const connection = new WorkerConnection(name, options)
    if (remote) connection.#resubscriber.recordOrigin(remote)
    connection.#thread = await connection.#start({ remote, migrations })
    return connection
  }

  async call<F extends keyof Calls>(scope: Scope, feature: F, method: keyof Calls[F], args: unknown[]) {
    if (this.#ended) throw this.#ended
    const { transaction } = scope
    const begins = feature === 'transactions' && method === 'begin'
    if (transaction !== undefined && !begins) {
      const open = this.#transactions[feature === 'transactions' ? 'delete' : 'has'](transaction)
      if (!open) throw new OffshootError('STORAGE', "Offshoot's worker died, so this transaction was rolled back.")
    }
    const syncsShare = feature === 'shares' && method === 'sync'
    const call = createCall(
      scope,
      feature,
      method as string,
      syncsShare ? this.#resubscriber.withShareAuth(args) : args,
    )
    if (feature === 'subscriptions' && method === 'stop') return this.#unsubscribe(call)
    const value = await this.#withThread((thread) => this.#send(thread, call))
    if (transaction !== undefined && begins) this.#transactions.add(transaction)
    return value
  }

  async close(): Promise<void> {
    if (this.#ended) return
    this.#ended = closedError()
    clearTimeout(this.#restart.timer)
    // Calls that wait for a new worker were made before this one, so they still run.
    const thread = this.#waiting ? await this.#withThread(async (next) => next).catch(() => undefined) : this.#thread
    if (!thread?.alive) return
    try {
      await thread.send(createCall(null, 'store', 'close', []))
    } finally {
      thread.end(closedError())
    }
  }

  async #send(thread: Thread, call: Call): Promise<unknown> {
    let spent: Call | undefined = call
    try {
      const value = await thread.send(call)
      spent = this.#resubscriber.record(call)
      return value
    } catch (error) {
      if (thread.alive || this.#ended || call.feature !== 'subscriptions') throw error
      // A subscription that was just starting is set up again with the others.
      this.#resubscriber.record(call)
      return this.#reviveLater()
    } finally {
      if (spent) thread.release(spent)
    }
  }

  /** The subscription is forgotten first, so that no restart can bring it back. */
  async #unsubscribe(stop: Call): Promise<void> {
    const subscription = this.#resubscriber.record(stop)
    if (!this.#thread?.alive && !this.#waiting) return
    await this.#withThread((thread) => {
      if (subscription) thread.release(subscription)
      return thread.send(stop)
    })
  }

  #withThread<T>(use: (thread: Thread) => Promise<T>): Promise<T> {
    if (this.#thread?.alive) return use(this.#thread)
    return new Promise((resolve, fail) => {
      this.#revive()
      this.#waiting?.push({ go: (thread) => resolve(use(thread)), fail })
    })
  }

  /** Starts a worker and opens the store in it. Only the first start is given the remote and the migrations. */
  async #start(first?: OpenOptions): Promise<Thread> {
    const { workerUrl, wasmUrl, ...options } = this.#options
    const open = createCall(null, 'store', 'open', [this.#name, { ...options, ...first }, locateWasm(wasmUrl)])
    const thread: Thread = new Thread(spawnWorker(workerUrl), () => thread === this.#thread && this.#onDeath())
    try {
      await thread.started
      await thread.send(open)
      if (!first) await this.#resubscriber.restore(thread)
      return thread
    } catch (error) {
      thread.end(closedError())
      throw error
    }
  }

  #onDeath(): void {
    this.#transactions.clear()
    if (this.#ended) return
    if (this.#options.memory) {
      this.#ended = new OffshootError('CLOSED', "Offshoot's worker died, and this store was only in its memory.")
      this.#resubscriber.abandon(this.#ended)
    }
    this.#reviveLater()
  }

  /** Subscriptions cannot wait for the next call. The delay grows, because one of them may be what kills the worker. */
  #reviveLater(): void {
    if (this.#ended || !this.#resubscriber.subscribed) return
    const { delay, at, timer } = this.#restart
    clearTimeout(timer)
    const next = Date.now() - at > 2 * LAST_RESTART_MS ? FIRST_RESTART_MS : Math.min(2 * delay, LAST_RESTART_MS)
    this.#restart = { delay: next, at: Date.now(), timer: setTimeout(() => this.#revive(), next) }
  }

  async #revive(): Promise<void> {
    if (this.#waiting) return
    clearTimeout(this.#restart.timer)
    this.#waiting = []
    const waiting = this.#waiting
    try {
      const thread = await this.#start()
      this.#thread = thread
      for (const { go } of waiting) go(thread)
    } catch (error) {
      for (const { fail } of waiting) fail(error)
      this.#reviveLater()
    }
    this.#waiting = undefined
  }
}
