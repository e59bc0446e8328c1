import type { Calls, Connection, Scope } from '../api/connection.ts'
import type { OpenOptions } from '../api/database.ts'
import { closedError, hasCode, OffshootError } from '../api/error.ts'
import type { Migration } from '../api/schema.ts'
import { stoppedBy } from '../api/stopped.ts'
import { Resubscriber } from './resubscribe.ts'
import { locateWasm, spawnWorker } from './spawn.ts'
import { CallOrder, mayRunAway, Statement } from './stoppable-statement.ts'
import { type Call, createCall, Thread } from './thread.ts'

const FIRST_RESTART_MS = 50
const LAST_RESTART_MS = 30_000

/** For how many seconds `close()` waits on a worker that does not answer. */
const READ_PATIENCE_S = 3
const WRITE_PATIENCE_S = 60

const INTERRUPTED = new OffshootError(
  'STORAGE',
  "Offshoot's worker was ended to stop a statement. This call took effect whole or not at all.",
  { outcome: 'unknown' },
)

const rolledBack = () => new OffshootError('STORAGE', "Offshoot's worker died, so this transaction was rolled back.")

/** It errs on the side of a write. */
const onlyReads = ({ feature, method, serialized }: Call): boolean =>
  feature === 'sql'
    ? !/\b(insert|update|delete|replace|create|drop|alter)\b/i.test(`${serialized.values[1]}`)
    : /^(close|get|find|search|live|watch|stop)$/.test(method)

/** The engine behind a worker, which is started again whenever it dies. */
export class WorkerConnection implements Connection {
  readonly #name: string
  readonly #options: OpenOptions
  readonly #resubscriber = new Resubscriber()
  /** The calls outside transactions. */
  readonly #order = new CallOrder()
  /** The transactions that began in today's worker, each with its calls. */
  readonly #transactions = new Map<number, CallOrder>()
  readonly #statements = new Map<Call, Statement>()
  readonly #sent = new Set<Call>()
  /** A new worker does not run the migrations again, but must know which ones this version of the app has. */
  #migrationIds: string[] | undefined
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
    connection.#migrationIds = migrations?.map(({ id }) => id)
    return connection
  }

  async call<F extends keyof Calls>(scope: Scope, feature: F, method: keyof Calls[F], args: unknown[]) {
    if (this.#ended) throw this.#ended
    const { transaction } = scope
    const begins = feature === 'transactions' && method === 'begin'
    if (transaction !== undefined && !begins && !this.#transactions.has(transaction)) throw rolledBack()
    const syncsShare = feature === 'shares' && method === 'sync'
    const order = (transaction !== undefined && this.#transactions.get(transaction)) || this.#order
    if (feature === 'transactions' && !begins) this.#transactions.delete(transaction as number)
    if (feature === 'sql' && mayRunAway(args)) return this.#runAlone(order, scope, method as string, args)
    const call = createCall(
      scope,
      feature,
      method as string,
      syncsShare ? this.#resubscriber.withShareAuth(args) : args,
    )
    if (feature === 'subscriptions' && method === 'stop') return this.#unsubscribe(call)
    const value = await order.join(() => this.#dispatch(call), feature === 'syncing')
    if (method === 'migrate') this.#migrationIds?.push(...(args[0] as Migration[]).map(({ id }) => id))
    if (transaction !== undefined && begins) this.#transactions.set(transaction, new CallOrder())
    return value
  }

  async close(): Promise<void> {
    if (this.#ended) return
    this.#ended = closedError()
    clearTimeout(this.#restart.timer)
    const watchdog = this.#watchForRunaway()
    try {
      // Calls that wait for a new worker were made before this one, so they still run.
      await this.#order.join(async () => {
        if (this.#waiting) await this.#withThread(async () => {}).catch(() => {})
        if (this.#thread?.alive) await this.#dispatch(createCall(null, 'store', 'close', []))
      })
    } catch (error) {
      if (!hasCode(error, 'ABORTED')) throw error
    } finally {
      clearInterval(watchdog)
      this.#thread?.end(closedError())
    }
  }

  /** Ends a statement that keeps the worker from answering, and so from closing. */
  #watchForRunaway(): ReturnType<typeof setInterval> {
    let silence = 0
    return setInterval(() => {
      const thread = this.#thread
      const answered = () => {
        silence = 0
      }
      thread?.send(createCall(null, 'store', 'ping', [])).then(answered, answered)
      const [running, statement] = [...this.#statements].find(([, { running }]) => running) ?? []
      const patience = (running ? [running] : [...this.#sent]).every(onlyReads) ? READ_PATIENCE_S : WRITE_PATIENCE_S
      if (++silence < patience) return
      if (statement && !this.#options.memory) return statement.stop(stoppedBy('close()'))
      const message = 'close() ended a statement that ran on and on. This call took effect whole or not at all.'
      thread?.end(new OffshootError('ABORTED', message, { by: 'close()', outcome: 'unknown' }))
    }, 1000)
  }

  #runAlone(order: CallOrder, scope: Scope, method: string, [sql, params, options]: unknown[]): Promise<unknown> {
    const endWorker = () => {
      this.#statements.delete(call)
      this.#thread?.end(INTERRUPTED)
      this.#onDeath()
    }
    const statement = new Statement(options, this.#options.memory ? undefined : endWorker)
    const call = createCall(scope, 'sql', method, [sql, params, statement.options])
    this.#statements.set(call, statement)
    const result = order.alone((turn) => statement.run(turn, () => this.#dispatch(call)))
    return result.finally(() => this.#statements.delete(call))
  }

  #dispatch(call: Call): Promise<unknown> {
    const { transaction } = (call.serialized.values[0] ?? {}) as Scope
    // It has waited behind a statement that ended the worker.
    if (transaction !== undefined && call.method !== 'begin' && !this.#thread?.alive)
      return Promise.reject(rolledBack())
    return this.#withThread((thread) => this.#send(thread, call))
  }

  async #send(thread: Thread, call: Call): Promise<unknown> {
    let spent: Call | undefined = call
    this.#sent.add(call)
    try {
      const value = await thread.send(call)
      spent = this.#resubscriber.record(call)
      return value
    } catch (error) {
      if (error === INTERRUPTED && this.#mayRepeat(call)) return await this.#dispatch(call)
      if (thread.alive || this.#ended || call.feature !== 'subscriptions') throw error
      // A subscription that was just starting is set up again with the others.
      this.#resubscriber.record(call)
      return this.#reviveLater()
    } finally {
      this.#sent.delete(call)
      if (spent) thread.release(spent)
    }
  }

  /**
   * Whether to send a call again after a statement ended the worker. The others in flight are then syncs, or calls that
   * waited behind that statement's transaction and never ran. Only the key-value store works outside that order.
   */
  #mayRepeat(call: Call): boolean {
    const { feature, method, serialized } = call
    const wasStopped = feature === 'sql' && serialized.extras.length > 0 && !this.#statements.has(call)
    return !wasStopped && !/^(end|increment|setnx)$/.test(method)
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
    const open = createCall(null, 'store', 'open', [
      this.#name,
      { ...options, ...first },
      locateWasm(wasmUrl),
      this.#migrationIds,
    ])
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
