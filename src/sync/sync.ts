import { hasCode, OffshootError } from '../api/error.ts'
import type { MergeResult } from '../api/merging.ts'
import type { SyncOptions, SyncResult } from '../api/sync.ts'
import type { Oid } from '../git/formats/object.ts'
import { HEADS, refsUnder } from '../git/formats/ref-names.ts'
import { AFTER_PRUNE } from '../git/repo/rewritten.ts'
import { type Fetched, fetchAll } from './fetch.ts'
import { pushDespite } from './full-disk.ts'
import type { SyncHost } from './host.ts'
import { lookBeforePush, pushAll } from './push.ts'
import { retryRaces } from './races.ts'
import { openRemote, type Remote } from './remote.ts'
import { Sender } from './sender.ts'
import { upload } from './upload.ts'
import { checkSignal, unlessAborted } from './waiting.ts'

const OUTCOMES: readonly MergeResult['status'][] = ['up-to-date', 'fast-forward', 'merged', 'pending', 'outdated']

/** Fetches, merges and pushes, and does so again if another device pushed first. */
export function sync(host: SyncHost, branch: string, options: SyncOptions = {}): Promise<SyncResult> {
  const total: SyncResult = { status: 'up-to-date', commit: '', conflicts: [], renumbered: [], pushed: 0 }
  const attempt = async (remote: Remote) => {
    const fetched = await fetchAll(remote, branch)
    const { status, conflicts, renumbered } = await mergeFetched(remote, fetched)
    if (OUTCOMES.indexOf(status) > OUTCOMES.indexOf(total.status)) total.status = status
    total.conflicts = total.conflicts.concat(conflicts)
    total.renumbered = total.renumbered.concat(renumbered)
    total.commit = host.storage.refs.get(HEADS + branch) ?? ''
    if (status === 'pending') return total
    const count = (commits: number) => {
      total.pushed += commits
    }
    if (status === 'outdated') {
      const merged = await host.mergeForPush(branch, fetched.theirs as Oid)
      await pushAll(remote, fetched, count, merged?.commit ?? fetched.theirs)
      total.conflicts = total.conflicts.concat(merged?.conflicts ?? [])
    } else await pushAll(remote, fetched, count)
    await markSynced(remote, branch)
    return total
  }
  return withRemote(host, options, (remote) =>
    attempt(remote).catch(async (error) => {
      throw hasCode(error, 'QUOTA') ? await pushDespite(error, remote, branch) : error
    }),
  )
}

export async function fetchRemote(host: SyncHost, branch: string, options: SyncOptions = {}): Promise<void> {
  await withRemote(host, options, (remote) => fetchAll(remote, branch))
}

export function pull(host: SyncHost, branch: string, options: SyncOptions = {}): Promise<MergeResult> {
  return withRemote(host, options, async (remote) => {
    const result = await mergeFetched(remote, await fetchAll(remote, branch))
    if (result.status !== 'pending') await markSynced(remote, branch)
    return result
  })
}

export function push(host: SyncHost, branch: string, options: SyncOptions = {}): Promise<{ pushed: number }> {
  const total = { pushed: 0 }
  return withRemote(host, options, async (remote) => {
    let view = await lookBeforePush(remote, branch)
    // Nothing would stop a new branch from bringing back what another has pruned.
    if (!view.theirs && refsUnder(view.local, remote.tracking.branches).size > 0) view = await fetchAll(remote, branch)
    await pushAll(remote, view, (commits) => {
      total.pushed += commits
    })
    await markSynced(remote, branch)
    return total
  })
}

/**
 * Syncs, and then puts what `rewrite` makes of the remote's tip in its place, unless another device has pushed meanwhile.
 * This device then follows the prune as any other does.
 */
export async function prune(
  host: SyncHost,
  branch: string,
  options: SyncOptions,
  rewrite: (tip: Oid, upstream: string) => Promise<Oid | undefined>,
): Promise<void> {
  await withRemote(host, options, async (remote) => {
    const fetched = await fetchAll(remote, branch)
    const { status } = await mergeFetched(remote, fetched)
    if (status === 'pending' || status === 'outdated') {
      const cause =
        status === 'pending'
          ? 'A merge with the remote is pending'
          : 'The remote has a breaking migration that this app lacks'
      throw new OffshootError(status === 'pending' ? 'CONFLICT' : 'OUTDATED', `${cause}, so nothing was pruned.`)
    }
    await pushAll(remote, fetched, () => {})
    const view = await fetchAll(remote, branch)
    const tip = view.theirs && (await rewrite(view.theirs, view.upstream))
    if (!tip) return
    // The tracking ref stays, as the evidence by which the next fetch knows the prune.
    const sender = new Sender(remote, view, (current, what) => upload(remote, current, what))
    await sender.send([{ name: HEADS + view.upstream, from: view.theirs ?? null, to: tip }])
    await sender.tidy(tip, { parts: true })
    const follower = { ...remote, followPrunes: true }
    await mergeFetched(follower, await fetchAll(follower, branch))
  })
}

async function mergeFetched(remote: Remote, fetched: Fetched): Promise<MergeResult> {
  const result = await mergeBranch(remote, fetched)
  if (!remote.host.storage.refs.has(AFTER_PRUNE)) return result
  await remote.host.finishPrune()
  return { ...result, commit: remote.host.storage.refs.get(HEADS + fetched.branch) ?? '' }
}

async function mergeBranch(remote: Remote, { branch, upstream, theirs, wasReset }: Fetched): Promise<MergeResult> {
  const { host, options } = remote
  const head = host.storage.refs.get(HEADS + branch)
  if (!theirs || theirs === head) {
    return { status: wasReset ? 'fast-forward' : 'up-to-date', commit: head ?? '', conflicts: [], renumbered: [] }
  }
  checkSignal(options.signal)
  remote.report({ phase: 'merging', loaded: 0 })
  return host.merge(branch, theirs, { strategy: options.strategy, label: `${remote.name}/${upstream}` })
}

/** Only `lastSyncAt` depends on this, so a full disk here must not fail a sync that has done its work. */
const markSynced = ({ host, tracking }: Remote, branch: string) =>
  tracking.setNote(`synced/${branch}`, String(host.now())).catch(() => {})

const lastCalls = new WeakMap<object, Map<string, Promise<unknown>>>()

/** One tab's calls to a remote take turns, which spares them racing each other. Tabs are kept safe by the refs alone. */
async function withRemote<T>(
  host: SyncHost,
  options: SyncOptions,
  attempt: (remote: Remote) => Promise<T>,
): Promise<T> {
  const remote = await openRemote(host, options)
  const calls = lastCalls.get(host.storage) ?? new Map<string, Promise<unknown>>()
  const previous = calls.get(remote.name) ?? Promise.resolve()
  const result = unlessAborted(previous, options.signal).then(() => retryRaces(options.signal, () => attempt(remote)))
  const ended = Promise.allSettled([previous, result]).then(() => {})
  lastCalls.set(host.storage, calls.set(remote.name, ended))
  return result
}
