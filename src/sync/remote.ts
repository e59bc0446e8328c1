import { invalid, OffshootError } from '../api/error.ts'
import { checkStrategy } from '../api/merging.ts'
import type { Progress, RemoteOptions, SyncOptions } from '../api/sync.ts'
import type { SyncHost } from './host.ts'
import { checkMove } from './moved-remote.ts'
import { Link, type Routes } from './protocol/link.ts'
import { SmartHttp } from './protocol/smart-http.ts'
import { type SignIn, splitRemote } from './remote-url.ts'
import { DEFAULT_REMOTE, Tracking, unlessFull } from './tracking.ts'
import { checkSignal } from './waiting.ts'

/** Another repository, for the length of one call. */
export interface Peer {
  readonly host: SyncHost
  readonly link: Link
  readonly options: SyncOptions
  report(progress: Progress): void
}

/** A peer that is one of the store's named remotes. */
export interface Remote extends Peer {
  readonly name: string
  readonly audit: boolean
  readonly followPrunes: boolean
  readonly tracking: Tracking
}

const routesByStore = new WeakMap<object, Map<string, Routes>>()

export function openPeer(host: SyncHost, address: RemoteOptions & SignIn, options: SyncOptions): Peer {
  const { url, signIn } = splitRemote(address)
  const { corsProxy } = address
  const known = routesByStore.get(host.storage) ?? new Map<string, Routes>()
  const key = `${corsProxy} ${url}`
  const routes = known.get(key) ?? {}
  routesByStore.set(host.storage, known.set(key, routes))
  const endpoint = { url, corsProxy, signIn, fetch: host.fetch, now: () => host.now() }
  const link = new Link(new SmartHttp(endpoint, options), routes)
  return { host, link, options, report: (progress) => notify(options.onProgress, progress) }
}

/** The way to a named remote, if its last answer said that it announces changes. It uses no network. */
export async function announcingLink(host: SyncHost, name: string, signal?: AbortSignal): Promise<Link | undefined> {
  const stored = (await host.storage.remotes.list()).find((remote) => remote.name === name)
  const link = stored && openPeer(host, { ...stored, ...host.signIn(stored) }, { signal }).link
  return link?.announces ? link : undefined
}

export async function openRemote(host: SyncHost, options: SyncOptions): Promise<Remote> {
  checkOptions(options)
  checkSignal(options.signal)
  const name = options.remote ?? DEFAULT_REMOTE
  const stored = (await host.storage.remotes.list()).find((remote) => remote.name === name)
  if (!stored) {
    const message = `There is no remote named "${name}". Give open() the option "remote", or call db.remotes.add().`
    throw new OffshootError('NOT_FOUND', message, { remote: name })
  }
  const peer = openPeer(host, { ...stored, ...host.signIn(stored) }, options)
  const tracking = new Tracking(host.storage, name)
  const lastUrl = await tracking.note('url')
  if (lastUrl !== peer.link.http.url) {
    await checkMove(peer, name, await tracking.syncedUrl())
    await tracking.forget()
    // Without the note, the next call comes this way again. A full disk must not hold back a first push.
    await tracking.setNote('url', peer.link.http.url).catch(unlessFull)
  }
  return { ...peer, name, audit: stored.audit, followPrunes: stored.followPrunes !== false, tracking }
}

export function checkOptions({ depth, timeout, onRewritten, strategy }: SyncOptions): void {
  const need = (value: unknown, holds: boolean, rule: string) => {
    if (value !== undefined && !holds) throw invalid(`${rule}, not ${String(value)}.`)
  }
  const isDepth = Number.isInteger(depth) && Number(depth) > 0 && Number(depth) < 2 ** 31
  need(depth, isDepth, '"depth" must be a whole number of commits, from 1')
  need(timeout, typeof timeout === 'number' && timeout > 0, '"timeout" must be a positive number of milliseconds')
  need(onRewritten, onRewritten === 'merge' || onRewritten === 'reset', `"onRewritten" must be 'merge' or 'reset'`)
  checkStrategy(strategy)
}

/** A listener that fails, here or across a worker's boundary, must not fail the sync. */
export function notify<T>(listener: ((value: T) => void) | undefined, value: T): void {
  new Promise((resolve) => resolve(listener?.(value))).catch(() => {})
}
