import { OffshootError } from '../api/error.ts'
import type { RefEvent } from '../primitives/ref-events.ts'
import type { SyncHost } from './host.ts'
import { announcingLink } from './remote.ts'
import { isBranchOrTag, Tracking } from './tracking.ts'

/** Time is counted in ticks, which no change of the clock disturbs. */
const TICK_MS = 1000
/** A tab that has said nothing for this many is closed or frozen. */
const PATIENCE = 4
const MAX_BACKOFF = 60
/** A browser gives a host six connections over HTTP/1.1, and streams must leave some for the syncs. */
const STREAMS_PER_HOST = 4

/** What tabs tell each other. The one that holds the stream says so at each tick, and passes on its events. */
type Message = { kind: 'holds'; id: number; live: boolean; event?: RefEvent } | { kind: 'asks' } | { kind: 'leaves' }

/**
 * Hears of the moves on one remote, through one stream for all of a store's tabs. If two hold one, the lower id keeps
 * it. No Web Lock decides this, because a frozen tab would keep it.
 */
export class Announcements {
  /** Whether events are arriving, here or in another tab. */
  live = false
  readonly #host: SyncHost
  readonly #remote: string
  readonly #onChange: () => void
  readonly #id = Math.random()
  readonly #tabs: BroadcastChannel
  readonly #announced = new Map<string, string | null>()
  #ticker: ReturnType<typeof setInterval> | undefined
  /** The remote's address, once it is known to announce. */
  #url: string | undefined
  #stream: AbortController | undefined
  /** Ticks until another tab's claim lapses, until this tab may try again, and since it connected. */
  #claim = 0
  #wait = 0
  #age = 0
  #failures = 0
  #closed = false

  constructor(host: SyncHost, remote: string, onChange: () => void) {
    this.#host = host
    this.#remote = remote
    this.#onChange = onChange
    this.#tabs = new BroadcastChannel(`offshoot-stream:${host.storeId}:${remote}`)
    this.#tabs.onmessage = ({ data }) => this.#receive(data)
    this.#tell({ kind: 'asks' })
  }

  /** Call after each sync, which shows whether the remote announces. */
  async follow(): Promise<void> {
    const url = (await announcingLink(this.#host, this.#remote))?.http.url
    if (url === this.#url) return
    this.#url = url
    this.reconnect()
  }

  /** For when the stream may be dead without having ended. */
  reconnect(): void {
    this.#leave()
    this.retrySoon()
  }

  retrySoon(): void {
    this.#wait = 0
    this.#connectIfDue()
  }

  /** Whether the remote announced a ref that no fetch or push from this device has seen there. */
  hasNews(): boolean {
    const { storage } = this.#host
    const tracking = new Tracking(storage, this.#remote)
    for (const [name, tip] of this.#announced) {
      if ((storage.refs.get(tracking.refFor(name)) ?? null) === tip) this.#announced.delete(name)
    }
    return this.#announced.size > 0
  }

  /** Call just before a fetch. */
  forgetNews(): void {
    this.#announced.clear()
  }

  close(): void {
    this.#leave()
    this.#closed = true
    clearInterval(this.#ticker)
    this.#tabs.close()
  }

  /** Not before there is a stream, so that a plain git host costs no timer. */
  #startTicking(): void {
    if (!this.#closed) this.#ticker ??= setInterval(() => this.#tick(), TICK_MS)
  }

  #tick(): void {
    this.#age++
    this.#wait--
    if (this.#stream) this.#sayHolds()
    else if (--this.#claim <= 0) this.#hear(false)
    this.#connectIfDue()
  }

  #receive(message: Message): void {
    if (message.kind === 'holds' && !(this.#stream && this.#id < message.id)) {
      this.#stream?.abort()
      this.#stream = undefined
      this.#claim = PATIENCE
      this.#startTicking()
      this.#hear(message.live, message.event)
    } else if (this.#stream) this.#sayHolds()
    // At the next tick, which each tab has at another moment.
    else if (message.kind === 'leaves') this.#claim = 0
  }

  #connectIfDue(): void {
    if (this.#url && !this.#stream && !this.#closed && this.#claim <= 0 && this.#wait <= 0) void this.#hold(this.#url)
  }

  async #hold(url: string): Promise<void> {
    const stream = new AbortController()
    this.#stream = stream
    this.#age = 0
    this.#startTicking()
    this.#hear(false)
    this.#sayHolds()
    const listen = async () => {
      const link = await announcingLink(this.#host, this.#remote, stream.signal)
      await link?.listen((event) => {
        if (this.#stream !== stream) return
        this.#hear(true, event)
        this.#sayHolds(event)
      })
    }
    // Syncs report what is wrong with the remote. Here a failure only means a wait.
    const failure = await withConnection(url, listen).catch((error: unknown) => error)
    if (this.#stream !== stream) return
    this.#failures = this.live && this.#age > PATIENCE ? 0 : this.#failures + 1
    const retryAfter = failure instanceof OffshootError ? Number(failure.details.retryAfter ?? 0) : 0
    const backoff = Math.min(2 ** this.#failures, MAX_BACKOFF) * (0.5 + Math.random() / 2)
    this.#wait = Math.max(backoff, Math.min(retryAfter / TICK_MS, 3600))
    this.#leave()
  }

  #leave(): void {
    if (!this.#stream) return
    this.#stream.abort()
    this.#stream = undefined
    this.#tell({ kind: 'leaves' })
    this.#hear(false)
  }

  #hear(live: boolean, event: RefEvent = {}): void {
    const moves = Object.entries(event).filter(([name]) => isBranchOrTag(name))
    for (const [name, tip] of moves) this.#announced.set(name, tip)
    if (live === this.live && moves.length === 0) return
    this.live = live
    this.#onChange()
  }

  #sayHolds(event?: RefEvent): void {
    this.#tell({ kind: 'holds', id: this.#id, live: this.live, event })
  }

  #tell(message: Message): void {
    if (!this.#closed) this.#tabs.postMessage(message)
  }
}

/** Runs `listen`, unless this site's stores hold all the streams to that host that they may. */
async function withConnection(url: string, listen: () => Promise<void>): Promise<void> {
  const locks = globalThis.location && globalThis.navigator?.locks
  if (!locks) return listen()
  for (let slot = 0; slot < STREAMS_PER_HOST; slot++) {
    const name = `offshoot-connection:${new URL(url).origin}:${slot}`
    if (await locks.request(name, { ifAvailable: true }, (lock) => lock && listen().then(() => true))) return
  }
}
