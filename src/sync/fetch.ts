import { hasCode } from '../api/error.ts'
import type { Oid } from '../git/formats/object.ts'
import { HEADS, refsUnder } from '../git/formats/ref-names.ts'
import { peel } from '../git/repo/objects.ts'
import { moveRefs, type Refs } from '../git/storage/refs.ts'
import type { RefUpdate } from '../git/storage/storage.ts'
import { inspectLog } from './audit/inspect.ts'
import { descends } from './deepen.ts'
import { download } from './download.ts'
import type { Prunes } from './prunes.ts'
import { marksOf, prunedBranches } from './prunes.ts'
import { type Quarantine, withQuarantine } from './quarantine.ts'
import { RaceError } from './races.ts'
import { type BranchView, hasMoved, look, rememberUpstream, rewritten } from './refs-view.ts'
import type { Remote } from './remote.ts'
import { incomingTags } from './tags.ts'
import { isBranchOrTag } from './tracking.ts'
import { checkSignal } from './waiting.ts'

export interface Fetched extends BranchView {
  /** The local branch was moved to the remote's rewritten history. */
  readonly wasReset: boolean
}

/**
 * Brings the remote's branches and tags. No lasting ref moves until all that it reaches is stored and checked. A fault
 * in `branch` rejects; any other faulty ref is left where it was, for its own sync to report.
 */
export async function fetchAll(remote: Remote, branch: string): Promise<Fetched> {
  const { host, tracking, options } = remote
  const view = await look(remote, branch)
  const { local, upstream, theirs, known } = view
  return withQuarantine(host, async (quarantine) => {
    await receive(remote, view, quarantine)
    const prunes = await prunedBranches(remote, view)
    const wasRewritten =
      known !== undefined &&
      known !== theirs &&
      !prunes.has(upstream) &&
      !(theirs && (await descends(remote, theirs, known)))
    if (wasRewritten && options.onRewritten !== 'merge' && !(options.onRewritten && theirs)) {
      throw rewritten(remote, view)
    }
    const log = await inspectLog(remote, view, quarantine)
    if (theirs && theirs !== known) await host.check(theirs)

    const isSound = async (name: string, tip: Oid) =>
      (await log.vouchesFor(name, tip)) && passesCheck(remote, tip, theirs)
    const others = await otherBranches(remote, view, isSound, prunes)
    // Tags that vanished along with a remote's history were not deleted by anyone.
    const restoring = wasRewritten && options.onRewritten === 'merge'
    const tags = others.mainIsLost ? [] : await incomingTags(remote, view, isSound, restoring)
    checkSignal(options.signal)

    const head = host.storage.refs.get(HEADS + branch)
    const wasReset = Boolean(wasRewritten && options.onRewritten === 'reset' && head && head !== theirs)
    // First, so that a crash here cannot make the next sync take the two histories for an ordinary divergence.
    if (wasReset && head && theirs) await host.reset(branch, theirs, `rewritten/${branch}-${head.slice(0, 7)}`)

    const name = tracking.branches + upstream
    const own = { name, from: local.get(name) ?? null, to: theirs ?? null }
    const needed = [own, ...log.updates, ...marksOf(remote, prunes)].filter(({ from, to }) => from !== to)
    const updates = withoutClashes(
      local,
      [...needed, ...others.removed],
      [...others.moved.map((update) => [update]), ...tags],
    )
    // In its turn, because a transaction that pushes moves the tracking ref too, and must not find it moved.
    if (updates.length > 0) await host.storage.exclusive(() => quarantine.release(updates))
    await rememberUpstream(remote, view)
    return { ...view, local: moveRefs(local, updates), known: theirs, wasReset }
  })
}

async function receive(remote: Remote, view: BranchView, quarantine: Quarantine): Promise<void> {
  const { tracking, options } = remote
  const changed = [...view.remote].filter(
    ([name, oid]) => isBranchOrTag(name) && view.local.get(tracking.refFor(name)) !== oid,
  )
  const depth = refsUnder(view.local, tracking.branches).size === 0 ? options.depth : undefined
  const likely = view.known ? [view.known] : []
  const take = async (tips: readonly Oid[]) => quarantine.hold(await download(remote, tips, { depth, likely }), tips)
  const tips = changed.map(([, oid]) => oid)
  try {
    await take(tips)
  } catch (error) {
    if (hasCode(error, 'CORRUPT', 'LIMIT') && tips.some((tip) => tip !== view.theirs)) {
      return take(view.theirs ? [view.theirs] : [])
    }
    // Some servers fail when asked for a commit that has just stopped being a tip.
    const refused = hasCode(error, 'NETWORK') && (error.details.reason || error.details.status === 500)
    const names = changed.map(([name]) => name)
    throw refused && (await hasMoved(remote, view, names).catch(() => false))
      ? new RaceError(remote.link.http.url)
      : error
  }
}

async function passesCheck({ host }: Remote, tip: Oid, checked: Oid | undefined) {
  try {
    const commit = await peel(host.objects, tip)
    await host.objects.commit(commit)
    if (commit !== checked) await host.check(commit)
    return true
  } catch (error) {
    if (hasCode(error, 'CORRUPT', 'CONSTRAINT', 'FORMAT', 'LIMIT', 'SQL', 'UNSUPPORTED')) return false
    throw error
  }
}

/** A rewritten branch that a local one follows keeps its tracking ref, which is the evidence for `REWRITTEN`. */
async function otherBranches(
  remote: Remote,
  view: BranchView,
  isSound: (name: string, tip: Oid) => Promise<boolean>,
  prunes: Prunes,
) {
  const { host, tracking } = remote
  const before = refsUnder(view.local, tracking.branches)
  const now = refsUnder(view.remote, HEADS)
  const main = view.branch === 'main' ? view.upstream : await tracking.upstream('main')
  const result = { moved: [] as RefUpdate[], removed: [] as RefUpdate[], mainIsLost: false }
  for (const branch of new Set([...before.keys(), ...now.keys()])) {
    const [from = null, to = null] = [before.get(branch), now.get(branch)]
    if (from === to || branch === view.upstream || branch === 'HEAD') continue
    if (to && !((await isSound(HEADS + branch, to)) && (await peel(host.objects, to)) === to)) continue
    const isFollowed =
      branch === main ? view.local.has(`${HEADS}main`) : branch !== 'main' && view.local.has(HEADS + branch)
    if (from && isFollowed && !prunes.has(branch) && !(to && (await host.history.isAncestor(from, to))))
      result.mainIsLost ||= branch === main
    else result[to ? 'moved' : 'removed'].push({ name: tracking.branches + branch, from, to })
  }
  return result
}

/** Git cannot hold `a` beside `a/b`, so an optional group of updates that would need that is left out. */
function withoutClashes(refs: Refs, needed: RefUpdate[], groups: readonly RefUpdate[][]): RefUpdate[] {
  const fits = (updates: RefUpdate[]) => {
    try {
      moveRefs(refs, updates)
      return true
    } catch {
      return false
    }
  }
  const all = [...needed, ...groups.flat()]
  if (fits(all)) return all
  const kept = [...needed]
  for (const group of groups) if (fits([...kept, ...group])) kept.push(...group)
  return kept
}
