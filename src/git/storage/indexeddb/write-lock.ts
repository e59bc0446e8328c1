import type { Peers } from './peers.ts'

/** How long a holder may show no life. */
const PATIENCE_MS = 3000
const ALIVE_EVERY_MS = 500
/** A waiter repeats itself, for the lock may pass to a tab that did not hold it when first asked. */
const ASK_EVERY_MS = 40
/** How long a lock is kept after a turn, in case another follows. */
const LINGER_MS = 100

/** The Web Lock by which tabs take turns to write. Where there are no Web Locks, it is never held. */
export class WriteLock {
  readonly #name: string
  readonly #peers: Peers
  readonly #ended: AbortSignal
  #release: (() => void) | undefined
  #inTurn = false
  #wanted = false
  #lastTurn = 0
  #lingering: ReturnType<typeof setTimeout> | undefined
  /** Until when this holder has told the others to wait. */
  #promised = 0
  /** Until when another holder has told this one to wait. */
  #granted = 0

  constructor(name: string, peers: Peers, ended: AbortSignal) {
    this.#name = name
    this.#peers = peers
    this.#ended = ended
    ended.addEventListener('abort', () => this.#letGo())
    peers.listen((message) => {
      if (message.type === 'alive') this.#granted = performance.now() + message.ms
      if (message.type !== 'want' || !this.#release) return
      this.#wanted = true
      if (!this.#inTurn) this.#letGo()
    })
  }

  /** Resolves with true if the lock has been held ever since the last turn. */
  async enter(): Promise<boolean> {
    this.#ended.throwIfAborted()
    this.#inTurn = true
    const kept = this.#release !== undefined
    if (!kept && navigator.locks) await this.#acquire()
    this.extend()
    return kept
  }

  extend(ms = 0): void {
    const until = performance.now() + ms + PATIENCE_MS
    if (!this.#release || until < this.#promised + ALIVE_EVERY_MS) return
    this.#promised = until
    this.#peers.send({ type: 'alive', ms: ms + PATIENCE_MS })
  }

  leave(): void {
    this.#inTurn = false
    this.#lastTurn = performance.now()
    // A long extension ends with its turn.
    if (this.#promised > this.#lastTurn + PATIENCE_MS) this.#promised = 0
    if (this.#wanted) this.#letGo()
    else if (this.#release) this.#linger()
  }

  #linger(): void {
    this.#lingering ??= setTimeout(() => {
      this.#lingering = undefined
      if (this.#inTurn) return
      if (performance.now() - this.#lastTurn < LINGER_MS) this.#linger()
      else this.#letGo()
    }, LINGER_MS)
  }

  #letGo(): void {
    this.#release?.()
    this.#release = undefined
    this.#wanted = false
  }

  async #acquire(): Promise<void> {
    const since = performance.now()
    const overdue = () => performance.now() - Math.max(since + PATIENCE_MS, this.#granted)
    const waiting = new AbortController()
    const stop = () => waiting.abort()
    this.#ended.addEventListener('abort', stop)
    let theft: Promise<void> | undefined
    const steal = () => {
      if (waiting.signal.aborted) return
      stop()
      theft = this.#request({ steal: true })
    }
    const timer = setInterval(() => {
      this.#peers.send({ type: 'want' })
      // The tab that has the right to steal may itself be frozen.
      if (overdue() > PATIENCE_MS) steal()
      else if (overdue() > 0) this.#asOnlyThief(() => overdue() > 0 && steal())
    }, ASK_EVERY_MS)
    const granted = this.#request({ signal: waiting.signal })
    this.#peers.send({ type: 'want' })
    await granted
    stop()
    clearInterval(timer)
    this.#ended.removeEventListener('abort', stop)
    await theft
    this.#promised = 0
  }

  /** A second lock keeps the other waiters from stealing too, until they have heard from the new holder. */
  #asOnlyThief(steal: () => void): void {
    const hold = async (lock: Lock | null) => {
      if (!lock) return
      steal()
      await new Promise((resolve) => setTimeout(resolve, PATIENCE_MS / 2))
    }
    navigator.locks.request(`${this.#name}:thief`, { ifAvailable: true }, hold).catch(() => {})
  }

  /** Resolves when the lock is held, or the request was withdrawn or refused. Writing is safe either way. */
  #request(options: LockOptions): Promise<void> {
    return new Promise((settle) => {
      let mine: (() => void) | undefined
      const hold = () =>
        new Promise<void>((release) => {
          this.#release?.()
          this.#release = mine = release
          if (this.#ended.aborted) this.#letGo()
          settle()
        })
      navigator.locks.request(this.#name, options, hold).catch(() => {
        if (mine && this.#release === mine) this.#letGo()
        settle()
      })
    })
  }
}
