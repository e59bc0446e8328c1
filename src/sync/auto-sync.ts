import { invalid, toOffshootError } from '../api/error.ts'
import type { AutoSyncOptions, Status, SyncStatus } from '../api/sync.ts'
import { Serial } from '../primitives/serial.ts'
import type { SyncHost } from './host.ts'
import { onReconnect } from './reconnect.ts'
import { checkOptions, notify } from './remote.ts'
import { status } from './status.ts'
import { pull, sync } from './sync.ts'
import { LEASE_MS, SyncLease, type SyncLeaseState } from './sync-lease.ts'
import { DEFAULT_REMOTE } from './tracking.ts'

/** Writes that come this close together leave in one push. */
const BATCH_MS = 250
const MAX_BACKOFF_MS = 60_000
const MAX_WAIT_MS = 3_600_000

/** Syncs now, after writes, on reconnecting and on an interval, until the returned function is called. */
export function autoSync(host: SyncHost, branch: string, options: AutoSyncOptions = {}): () => void {
  checkOptions(options)
  const { interval = 30_000, pushesPerMinute = 6 } = options
  if (![interval, pushesPerMinute].every((value) => typeof value === 'number' && value > 0)) {
    throw invalid('"interval" and "pushesPerMinute" must be positive numbers.')
  }
  return new AutoSync(host, branch, options, { interval, pushGap: 60_000 / pushesPerMinute }).stop
}

interface Pacing {
  readonly interval: number
  readonly pushGap: number
}

class AutoSync {
  readonly #host: SyncHost
  readonly #branch: string
  readonly #options: AutoSyncOptions
  readonly #pacing: Pacing
  readonly #lease: SyncLease
  readonly #tabs: BroadcastChannel
  readonly #stopped = new AbortController()
  readonly #steps = new Serial()
  #timer: ReturnType<typeof setTimeout> | undefined
  #wakeAt = Number.POSITIVE_INFINITY
  /** A sync is owed whatever the interval says: at the start, after a failure and on reconnecting. */
  #owed = true
  #failures = 0
  #retryAt = 0
  #outcome: Pick<SyncStatus, 'state' | 'error' | 'retryAt'> = { state: 'idle' }
  #status: Status
  #reported = ''

  constructor(host: SyncHost, branch: string, options: AutoSyncOptions, pacing: Pacing) {
    const remote = options.remote ?? DEFAULT_REMOTE
    this.#host = host
    this.#branch = branch
    this.#options = options
    this.#pacing = pacing
    this.#status = { branch, head: null, ahead: 0, behind: 0, lastSyncAt: null, unknownMigrations: [] }
    this.#lease = new SyncLease(host, remote, branch)
    this.#tabs = new BroadcastChannel(`offshoot-sync:${host.storeId}:${remote}:${branch}`)
    this.#tabs.onmessage = () => this.#wake(0)
    const cleanUps = [
      host.onCommit(branch, () => this.#wake(BATCH_MS)),
      onReconnect(() => {
        this.#owed = true
        this.#retryAt = 0
        this.#wake(0)
      }),
      () => clearTimeout(this.#timer),
      () => this.#tabs.close(),
      () => options.signal?.removeEventListener('abort', this.stop),
    ]
    for (const cleanUp of cleanUps) this.#stopped.signal.addEventListener('abort', cleanUp)
    options.signal?.addEventListener('abort', this.stop)
    if (options.signal?.aborted) this.stop()
    this.#wake(0)
  }

  readonly stop = (): void => this.#stopped.abort()

  /** Takes a step within `delay`. A step that finds nothing due costs no network. */
  #wake(delay: number): void {
    const wait = Math.min(Math.max(delay, 0), MAX_WAIT_MS)
    const now = this.#host.now()
    // Timers stand still while a device sleeps, so one that is long overdue may not fire soon.
    const wakesSooner = this.#wakeAt <= now + wait && this.#wakeAt > now - 1000
    if (wakesSooner || this.#stopped.signal.aborted) return
    this.#wakeAt = now + wait
    clearTimeout(this.#timer)
    this.#timer = setTimeout(() => {
      this.#wakeAt = Number.POSITIVE_INFINITY
      this.#steps
        .run(() => this.#step())
        .catch((error) => {
          this.#fail(error)
          this.#report(this.#outcome)
          this.#wake(this.#retryAt - this.#host.now())
        })
    }, wait)
  }

  async #step(): Promise<void> {
    if (this.#stopped.signal.aborted) return
    this.#status = await status(this.#host, this.#branch, this.#options.remote)
    const { heldAt, ranAt, pushedAt, notBefore } = await this.#lease.read()
    const now = this.#host.now()
    const pushAt = pushedAt + this.#pacing.pushGap
    const wanted = Math.min(
      this.#owed ? now : ranAt + this.#pacing.interval,
      this.#status.ahead > 0 ? pushAt : Infinity,
    )
    const dueAt = Math.max(wanted, heldAt && heldAt + LEASE_MS, notBefore, this.#retryAt)
    if (dueAt > now) {
      this.#report(heldAt + LEASE_MS > now ? { state: 'syncing' } : this.#outcome)
      return this.#wake(dueAt - now)
    }
    await this.#lease.hold(() => this.#run(pushAt <= now))
    if (!this.#stopped.signal.aborted) this.#tabs.postMessage(null)
    this.#wake(0)
  }

  /** While it is too soon for another push, only pulls. */
  async #run(mayPush: boolean): Promise<Partial<SyncLeaseState>> {
    const options = { ...this.#options, signal: this.#stopped.signal }
    this.#owed = false
    this.#report({ state: 'syncing' })
    try {
      const result = await (mayPush ? sync : pull)(this.#host, this.#branch, options)
      this.#failures = 0
      this.#outcome = { state: result.status === 'pending' || result.status === 'outdated' ? result.status : 'idle' }
      const pushed = mayPush && (this.#status.ahead > 0 || ('pushed' in result && result.pushed !== 0))
      return { ranAt: this.#host.now(), ...(pushed && { pushedAt: this.#host.now() }) }
    } catch (error) {
      const notBefore = this.#fail(error)
      return { ranAt: this.#host.now(), notBefore }
    }
  }

  /** Backs off, and gives the time before which the server wants no request. */
  #fail(cause: unknown): number {
    const error = toOffshootError(cause, 'STORAGE')
    if (error.code === 'CLOSED') this.stop()
    const now = this.#host.now()
    const backoff = Math.min(2000 * 2 ** this.#failures++, MAX_BACKOFF_MS) * (0.5 + Math.random() / 2)
    const notBefore = now + Math.min(Number(error.details.retryAfter ?? 0), MAX_WAIT_MS)
    this.#owed = true
    this.#retryAt = Math.max(now + Math.ceil(backoff), notBefore)
    this.#outcome = { state: error.details.unreachable ? 'offline' : 'error', error, retryAt: new Date(this.#retryAt) }
    return notBefore
  }

  #report(outcome: Pick<SyncStatus, 'state' | 'error' | 'retryAt'>): void {
    const current = { ...this.#status, ...outcome }
    const text = JSON.stringify(current)
    if (text === this.#reported || this.#stopped.signal.aborted) return
    this.#reported = text
    notify(this.#options.onStatus, current)
  }
}
