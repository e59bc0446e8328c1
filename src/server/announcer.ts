import type { FSWatcher } from 'node:fs'
import { toBytes } from '../primitives/bytes.ts'
import { EVENTS_TYPE, HEARTBEAT_MS, type RefEvent } from '../primitives/ref-events.ts'
import type { Caller } from './access.ts'
import { node } from './builtins.ts'
import { Refusal } from './handler.ts'
import type { Limits } from './limits.ts'
import { currentRefs } from './ref-files.ts'

/** How often a repository is looked at while the system will not watch it, as when it does not exist yet. */
const POLL_MS = 1000
const SETTLE_MS = 5
/** A reader that falls this many events behind is dropped. It gets all the refs when it comes back. */
const BACKLOG = 256

type Listener = (event: RefEvent) => void

/** Streams the moves of repositories' branches and tags, whoever made them. */
export class Announcer {
  readonly #limits: Limits
  readonly #watches = new Map<string, RefWatch>()
  /** The function that ends each stream, by caller. */
  readonly #streams = new Map<string, Set<() => void>>()
  #count = 0

  constructor(limits: Limits) {
    this.#limits = limits
  }

  /** Announces at once what has moved. */
  look(path: string): void {
    this.#watches.get(path)?.look()
  }

  endAll(): void {
    for (const ends of this.#streams.values()) for (const end of ends) end()
  }

  /** `recheck` rejects once the caller may no longer read. It is asked before anything is sent. */
  stream(path: string, caller: Caller, recheck: () => Promise<unknown>, gone: AbortSignal): Response {
    const own = this.#streams.get(caller.id) ?? new Set()
    const { streams, streamsPerCaller } = this.#limits
    const later = { 'retry-after': '60' }
    if (this.#count >= streams) throw new Refusal(503, `This server holds at most ${streams} streams.`, later)
    if (own.size >= streamsPerCaller) {
      throw new Refusal(429, `This server holds at most ${streamsPerCaller} streams for one caller.`, later)
    }

    const watch = this.#watches.get(path) ?? new RefWatch(path)
    let output: ReadableStreamDefaultController<Uint8Array>
    const release = () => {
      if (!own.delete(end)) return false
      this.#count--
      clearInterval(heartbeat)
      clearTimeout(expiry)
      if (own.size === 0) this.#streams.delete(caller.id)
      if (watch.remove(announce)) this.#watches.delete(path)
      return true
    }
    const end = () => void (release() && output.close())
    const write = (event: RefEvent) => {
      if ((output.desiredSize ?? 0) < -BACKLOG) end()
      if (own.has(end)) output.enqueue(toBytes(`data: ${JSON.stringify(event)}\n\n`))
    }
    let sent = Promise.resolve()
    const announce = (event: RefEvent) => {
      sent = sent.then(recheck).then(() => write(event), end)
    }
    const body = new ReadableStream<Uint8Array>({
      start(controller) {
        output = controller
      },
      cancel: () => void release(),
    })
    const heartbeat = setInterval(announce, HEARTBEAT_MS, {}).unref()
    const expiry = setTimeout(end, Math.min((caller.expiresAt ?? Infinity) - Date.now(), 2 ** 31 - 1)).unref()
    this.#count++
    this.#streams.set(caller.id, own.add(end))
    this.#watches.set(path, watch)
    write(watch.add(announce))
    gone.addEventListener('abort', end)
    if (gone.aborted) end()
    // The second header stops nginx from holding events back.
    return new Response(body, { headers: { 'content-type': EVENTS_TYPE, 'x-accel-buffering': 'no' } })
  }
}

/** One repository, for as long as anyone listens. Native git and other servers move refs too, so it watches the disk. */
class RefWatch {
  readonly #path: string
  readonly #listeners = new Set<Listener>()
  #refs = new Map<string, string>()
  #watchers: FSWatcher[] = []
  #timer: NodeJS.Timeout | undefined

  constructor(path: string) {
    this.#path = path
  }

  /** Gives all the refs. */
  add(listener: Listener): RefEvent {
    this.look()
    this.#listeners.add(listener)
    return Object.fromEntries(this.#refs)
  }

  /** True if that was the last listener. */
  remove(listener: Listener): boolean {
    this.#listeners.delete(listener)
    if (this.#listeners.size > 0) return false
    clearTimeout(this.#timer)
    this.#unwatch()
    return true
  }

  look(): void {
    if (this.#watchers.length === 0) this.#watch()
    // The system does not report every change: none in a nested folder, and none on some network disks.
    this.#lookIn(this.#watchers.length > 0 ? HEARTBEAT_MS : POLL_MS)
    const before = this.#refs
    try {
      this.#refs = new Map([...currentRefs(this.#path)].filter(([name]) => /^refs\/(heads|tags)\//.test(name)))
    } catch {
      // A fetch will say what is wrong with the disk.
    }
    const moved = [...new Set([...before.keys(), ...this.#refs.keys()])]
      .filter((name) => before.get(name) !== this.#refs.get(name))
      .map((name) => [name, this.#refs.get(name) ?? null])
    if (moved.length > 0) for (const listener of this.#listeners) listener(Object.fromEntries(moved))
  }

  #lookIn(ms: number): void {
    clearTimeout(this.#timer)
    this.#timer = setTimeout(() => this.look(), ms).unref()
  }

  #watch(): void {
    try {
      for (const folder of ['heads', 'tags']) {
        const path = node.path.join(this.#path, 'refs', folder)
        const watcher = node.fsSync.watch(path, { persistent: false }, () => this.#lookIn(SETTLE_MS))
        this.#watchers.push(watcher.on('error', () => this.#unwatch()))
      }
    } catch {
      this.#unwatch()
    }
  }

  #unwatch(): void {
    for (const watcher of this.#watchers.splice(0)) watcher.close()
  }
}
