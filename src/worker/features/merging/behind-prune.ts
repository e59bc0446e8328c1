import { OffshootError } from '../../../api/error.ts'
import type { Oid } from '../../../git/formats/object.ts'
import type { Prune } from '../../../git/repo/rewritten.ts'
import { BEFORE_PRUNE, beginningOf, wasDropped } from '../../../git/repo/rewritten.ts'
import type { Store } from '../../core/store.ts'

/** Whether `commit` has history that the prune at the start of `tip` has dropped. */
export async function isBehindPrune(
  { history, objects, storage }: Store,
  commit: Oid,
  tip: Oid,
  prune: Prune | undefined,
): Promise<boolean> {
  if (!prune) return false
  if (wasDropped(await beginningOf(history, objects, commit), prune)) return true
  // A history that was fetched with a depth has no first commit to know it by.
  const known = storage.shallow.size > 0 && storage.refs.get(BEFORE_PRUNE)
  return (
    !!known &&
    (await history.mergeBases([commit], [known])).length > 0 &&
    (await history.mergeBases([commit], [tip])).length === 0
  )
}

/** For a branch with no commit in common with a remote's tip: the prune that parts them, if one does. It rejects if the tip is the one with the old history. */
export async function pruneBetween(store: Store, head: Oid, tip: Oid, label: string): Promise<Prune | undefined> {
  const { history, objects } = store
  const [ours, theirs] = [await beginningOf(history, objects, head), await beginningOf(history, objects, tip)]
  if (wasDropped(theirs, ours.prune)) {
    const message = `${label} still has history that was pruned here, and merging it would bring that back. If it is only a copy, point that remote at an empty repository. If it has writes of its own, sync a device that has them with the pruned remote.`
    throw new OffshootError('CONFLICT', message, { pruned: ours.prune?.commit })
  }
  return (await isBehindPrune(store, head, tip, theirs.prune)) ? theirs.prune : undefined
}
