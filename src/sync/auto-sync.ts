import { invalid, OffshootError, toOffshootError } from '../api/error.ts'
import type { AutoSyncOptions, Status, SyncStatus } from '../api/sync.ts'
import { Serial } from '../primitives/serial.ts'
import { Announcements } from './announcements.ts'
import type { SyncHost } from './host.ts'
import { onReconnect } from './reconnect.ts'
import { RefusedPush } from './refused-push.ts'
import { checkOptions, notify } from './remote.ts'
import { status } from './status.ts'
import { pull, sync } from './sync.ts'
import { LEASE_MS, SyncLease, type SyncLeaseState } from './sync-lease.ts'
import { DEFAULT_REMOTE } from './tracking.ts'

/** Writes that come this close together leave in one push. */
const BATCH_MS = 250
/** The same, and the least time between pushes, for a server that announces changes. */
const LIVE_BATCH_MS = 20
const LIVE_GAP_MS = 100
const MAX_BACKOFF_MS = 60_000
const MAX_WAIT_MS = 3_600_000

/** Syncs now, after writes, on announcements, on reconnecting and on an interval, until the returned function is called. */
export function autoSync(host: SyncHost, branch: string, options: AutoSyncOptions = {}): () => void {
  checkOptions(options)
  const { interval = 30_000, pushesPerMinute = 6 } = options
  if (![interval, pushesPerMinute].every((value) => typeof value === 'number' && value > 0)) {
    throw invalid('"interval" and "pushesPerMinute" must be positive numbers.')
  }
  const pushGap = 60_000 / pushesPerMinute
  const liveGap = options.pushesPerMinute === undefined ? LIVE_GAP_MS : pushGap
  return new AutoSync(host, branch, options, { interval, pushGap, liveGap }).stop
}

interface Pacing {
  readonly interval: number
  readonly pushGap: number
  readonly liveGap: number
}

class AutoSync {
  readonly #host: SyncHost
  readonly #branch: string
  readonly #options: AutoSyncOptions
  readonly #pacing: Pacing
  readonly #lease: SyncLease
  readonly #announcements: Announcements
  readonly #refusal: RefusedPush
  readonly #tabs: BroadcastChannel
  readonly #stopped = new AbortController()
  readonly #steps = new Serial()
  #timer: ReturnType<typeof setTimeout> | undefined
  #wakeAt = Number.POSITIVE_INFINITY
  /** A sync is owed whatever the interval says: at the start, after a failure and on reconnecting. */
  #owed = true
  #failures = 0
  #retryAt = 0
  #wasLive = false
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
    this.#refusal = new RefusedPush(host)
    this.#announcements = new Announcements(host, remote, () => this.#heard())
    this.#tabs = new BroadcastChannel(`offshoot-sync:${host.storeId}:${remote}:${branch}`)
    this.#tabs.onmessage = () => this.#wake(0)
    const cleanUps = [
      host.onCommit(branch, () => this.#wake(this.#announcements.live ? LIVE_BATCH_MS : BATCH_MS)),
      onReconnect(() => {
        this.#owed = true
        this.#retryAt = 0
        this.#announcements.reconnect()
        this.#wake(0)
      }),
      () => clearTimeout(this.#timer),
      () => this.#tabs.close(),
      () => this.#announcements.close(),
      () => options.signal?.removeEventListener('abort', this.stop),
    ]
    for (const cleanUp of cleanUps) this.#stopped.signal.addEventListener('abort', cleanUp)
    options.signal?.addEventListener('abort', this.stop)
    if (options.signal?.aborted) this.stop()
    this.#wake(0)
  }

  readonly stop = (): void => this.#stopped.abort()

  #heard(): void {
    // A stream that is back shows that the server is.
    if (this.#announcements.live && this.#outcome.state === 'offline' && !this.#wasLive) this.#retryAt = 0
    this.#wasLive = this.#announcements.live
    this.#wake(0)
  }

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
    const gap = this.#announcements.live ? this.#pacing.liveGap : this.#pacing.pushGap
    const pushAt = Math.max(pushedAt + gap, await this.#refusal.retryAt(this.#status))
    const now = this.#host.now()
    const wanted = Math.min(
      this.#owed || this.#announcements.hasNews() ? now : ranAt + this.#pacing.interval,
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
    this.#announcements.forgetNews()
    this.#report({ state: 'syncing' })
    try {
      const result = await (mayPush ? sync : pull)(this.#host, this.#branch, options)
      if (this.#failures > 0) this.#announcements.retrySoon()
      if (mayPush) this.#refusal.forget()
      this.#failures = 0
      this.#outcome = { state: result.status === 'pending' || result.status === 'outdated' ? result.status : 'idle' }
      const pushed = mayPush && (this.#status.ahead > 0 || ('pushed' in result && result.pushed !== 0))
      return { ranAt: this.#host.now(), ...(pushed && { pushedAt: this.#host.now() }) }
    } catch (error) {
      if (!(error instanceof OffshootError && error.details.final)) {
        const notBefore = this.#fail(error)
        return { ranAt: this.#host.now(), notBefore }
      }
      // The fetch worked, and goes on as usual.
      this.#failures = 0
      this.#outcome = { state: 'idle' }
      this.#refusal.remember(error, await status(this.#host, this.#branch, this.#options.remote))
      return { ranAt: this.#host.now(), pushedAt: this.#host.now() }
    } finally {
      await this.#announcements.follow().catch(() => {})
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
    const shown = (outcome.state === 'idle' && this.#refusal.outcome) || outcome
    const current = { ...this.#status, ...shown, live: this.#announcements.live }
    const text = JSON.stringify(current)
    if (text === this.#reported || this.#stopped.signal.aborted) return
    this.#reported = text
    notify(this.#options.onStatus, current)
  }
}
