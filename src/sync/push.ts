import { OffshootError } from '../api/error.ts'
import type { SyncOptions } from '../api/sync.ts'
import type { NewObject, Oid } from '../git/formats/object.ts'
import { HEADS, TAGS } from '../git/formats/ref-names.ts'
import { headToSend } from '../git/repo/replaceable.ts'
import { moveRefs } from '../git/storage/refs.ts'
import { type RefUpdate, StaleRefError } from '../git/storage/storage.ts'
import { inspectLog } from './audit/inspect.ts'
import { entriesFor } from './audit/record.ts'
import type { SyncHost } from './host.ts'
import { PARTS } from './protocol/link.ts'
import { checkNotPruned } from './prunes.ts'
import { withQuarantine } from './quarantine.ts'
import { retryRaces } from './races.ts'
import { type BranchView, look, rememberUpstream, rewritten, type View } from './refs-view.ts'
import { openRemote, type Remote } from './remote.ts'
import { Sender } from './sender.ts'
import { outgoingTags } from './tags.ts'
import { unlessFull } from './tracking.ts'
import { type Upload, type Uploaded, upload } from './upload.ts'

/** The view for a push that no fetch came before. It rejects unless the push would be a fast-forward. */
export async function lookBeforePush(remote: Remote, branch: string): Promise<BranchView> {
  const { host, options } = remote
  const view = await look(remote, branch)
  const { theirs, known } = view
  const head = view.local.get(HEADS + branch)
  const isStored = theirs !== undefined && (await host.storage.has(theirs))
  if (theirs && !isStored) throw behind(remote, view)
  const wasRewritten = known && !(theirs && (await host.history.isAncestor(known, theirs)))
  if (wasRewritten && options.onRewritten !== 'merge') throw rewritten(remote, view)
  if (theirs && !(head && (await host.history.isAncestor(theirs, head)))) throw behind(remote, view)
  const logUpdates = await withQuarantine(host, async (quarantine) => {
    const { updates } = await inspectLog(remote, view, quarantine)
    await quarantine.release(updates)
    return updates
  })
  await rememberUpstream(remote, view)
  return { ...view, local: moveRefs(view.local, logUpdates) }
}

/**
 * Pushes the branch and then the tags, so that a refused tag cannot hold rows back. `onPushed` hears of the commits
 * that went, even if a later step fails. `head` is what the remote's branch becomes.
 */
export async function pushAll(
  remote: Remote,
  view: BranchView,
  onPushed: (commits: number) => void,
  head?: Oid,
): Promise<void> {
  const { upstream, theirs = null } = view
  const sender = new Sender(remote, view, async (current, what) => {
    const sent = await publish(remote, current, what)
    onPushed(sent.commits)
    return sent
  })
  head ??= await headToSend(remote.host.storage, view.branch)
  if (head) {
    if (theirs && !(await remote.host.history.isAncestor(theirs, head))) throw behind(remote, view)
    await checkNotPruned(remote, [head])
    await sender.send([{ name: HEADS + upstream, from: theirs, to: head }])
  }
  // Following a prune may have moved a snapshot since the fetch.
  const tags = outgoingTags(remote, {
    ...view,
    local: new Map(
      [...view.local].map(([name, oid]) => [
        name,
        (name.startsWith(TAGS) && remote.host.storage.refs.get(name)) || oid,
      ]),
    ),
  })
  await checkNotPruned(
    remote,
    tags.flatMap(({ to }) => to ?? []),
  )
  if (tags.length > 0) await sender.send(tags)
  await sender.tidy(head)
}

/** Uploads, and records in the tracking refs what the remote now has. */
export async function publish(remote: Remote, view: View, what: Upload): Promise<Uploaded> {
  const sent = await upload(remote, view, what)
  try {
    const refs = await trackingUpdates(remote, view, sent.updates)
    await remote.host.storage.write({ objects: what.log?.objects, refs })
  } catch (error) {
    // Another tab has just fetched, or the disk is full. The next fetch records what this misses.
    if (!(error instanceof StaleRefError)) unlessFull(error)
  }
  return sent
}

/** A tracking ref that another tab moved further meanwhile is left alone. */
async function trackingUpdates({ host, tracking }: Remote, view: View, made: readonly RefUpdate[]) {
  if (host.storage.stale) await host.storage.refresh()
  return made.flatMap((update): RefUpdate[] => {
    if (update.name.startsWith(PARTS)) return []
    const name = tracking.refFor(update.name)
    const from = host.storage.refs.get(name) ?? null
    return from === update.from || from === (view.local.get(name) ?? null) ? [{ name, from, to: update.to }] : []
  })
}

/**
 * Pushes a commit that is not stored yet, whose parent is the branch's head, as a fast-forward. It waits for no turn.
 * The caller stores what it returns in one batch with the commit.
 */
export async function pushCommit(
  host: SyncHost,
  branch: string,
  commit: Oid,
  objects: readonly NewObject[],
  options: SyncOptions = {},
): Promise<{ refs: readonly RefUpdate[]; objects: readonly NewObject[] }> {
  const remote = await openRemote(host, options)
  return retryRaces(options.signal, async () => {
    const view = await lookBeforePush(remote, branch)
    const updates = [{ name: HEADS + view.upstream, from: view.theirs ?? null, to: commit }]
    const log = await entriesFor(remote, view, updates)
    const sent = await upload(remote, view, { updates, unstored: objects, log })
    return { refs: await trackingUpdates(remote, view, sent.updates), objects: log?.objects ?? [] }
  })
}

function behind({ name }: Remote, { upstream }: BranchView): OffshootError {
  const message = `${name}/${upstream} has commits that this device has not merged, so nothing was pushed. Sync first.`
  return new OffshootError('REJECTED', message, { remote: name, branch: upstream })
}
