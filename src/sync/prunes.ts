import { OffshootError } from '../api/error.ts'
import type { Oid } from '../git/formats/object.ts'
import { HEADS, refsUnder } from '../git/formats/ref-names.ts'
import { peel } from '../git/repo/objects.ts'
import { AFTER_PRUNE, BEFORE_PRUNE, beginningOf, isPruneOf, wasDropped } from '../git/repo/rewritten.ts'
import type { RefUpdate } from '../git/storage/storage.ts'
import type { View } from './refs-view.ts'
import type { Remote } from './remote.ts'

/** By the remote's name for it: a branch's tip as last seen, and now that it has been pruned. */
export type Prunes = ReadonlyMap<string, { readonly from: Oid; readonly to: Oid }>

/** The branches that are no longer what they were because of a prune, and not of any other rewrite. Their tips must be stored. */
export async function prunedBranches({ host, tracking, followPrunes }: Remote, view: View): Promise<Prunes> {
  const { history, objects, storage } = host
  const prunes = new Map<string, { from: Oid; to: Oid }>()
  for (const [branch, from] of followPrunes ? refsUnder(view.local, tracking.branches) : []) {
    const to = view.remote.get(HEADS + branch)
    if (!to || to === from || (await storage.read(to))?.type !== 'commit' || (await history.isAncestor(from, to)))
      continue
    if (await isPruneOf(history, objects, from, to)) prunes.set(branch, { from, to })
  }
  return prunes
}

/** What to remember until the prune has been followed. The base of an earlier one that is still waiting stays. */
export function marksOf({ host }: Remote, prunes: Prunes): RefUpdate[] {
  const [before = null, after = null] = [BEFORE_PRUNE, AFTER_PRUNE].map((name) => host.storage.refs.get(name))
  return [...prunes.values()].slice(0, 1).flatMap(({ from, to }) => [
    { name: BEFORE_PRUNE, from: before, to: before ?? from },
    { name: AFTER_PRUNE, from: after, to },
  ])
}

/** Rejects a push that would bring pruned history back to the remote. */
export async function checkNotPruned({ host, name }: Remote, tips: readonly Oid[]): Promise<void> {
  const { history, objects, storage } = host
  const after = storage.refs.get(AFTER_PRUNE)
  const prune = after && (await beginningOf(history, objects, after)).prune
  for (const tip of prune ? tips : []) {
    if (!wasDropped(await beginningOf(history, objects, await peel(objects, tip)), prune || undefined)) continue
    const message = `The remote "${name}" has pruned its history, and this push would bring it back. Call sync(), and complete any merge that is pending.`
    throw new OffshootError('REJECTED', message, { remote: name })
  }
}
