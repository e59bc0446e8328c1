import { OffshootError } from '../../../api/error.ts'
import type { Oid } from '../../../git/formats/object.ts'
import { HEADS, TAGS } from '../../../git/formats/ref-names.ts'
import { peel } from '../../../git/repo/objects.ts'
import { AFTER_PRUNE, BEFORE_PRUNE, beginningOf, firstId } from '../../../git/repo/rewritten.ts'
import type { Batch } from '../../core/batch.ts'
import { breakingMigrations } from '../../core/outdated.ts'
import type { Store } from '../../core/store.ts'
import { isBehindPrune } from './behind-prune.ts'
import { attemptMerge } from './branch-merge.ts'
import { pendingRef, recordKey, setPending } from './merge-request.ts'

/** The commits that refs point to, through any tags. */
export async function commitsAt({ objects }: Store, refs: Iterable<readonly [string, Oid]>): Promise<Map<string, Oid>> {
  const commits = new Map<string, Oid>()
  for (const [name, oid] of refs) {
    const target = await peel(objects, oid)
    if ((await objects.read(target))?.type === 'commit') commits.set(name, target)
  }
  return commits
}

/**
 * Once a prune has arrived: moves every branch and snapshot off the old history, and then erases that. A branch with a
 * pending merge, or one that is outdated, keeps it until a later call.
 */
export async function finishPrune(store: Store): Promise<void> {
  const { storage, history, objects } = store
  if (!storage.refs.has(AFTER_PRUNE)) return
  const isClear = await store.queue.write(async (batch) => {
    const tip = batch.ref(AFTER_PRUNE)
    const prune = tip && (await beginningOf(history, objects, tip)).prune
    if (!tip || !prune) return true
    const isStuck = (await breakingMigrations(store, await store.states.at(tip))).length > 0
    let isClear = !isStuck
    const old = new Map<string, Oid>()
    for (const [name, commit] of isStuck ? [] : await commitsAt(store, storage.refs)) {
      if (name !== BEFORE_PRUNE && (await isBehindPrune(store, commit, tip, prune))) old.set(name, commit)
    }
    for (const [name, commit] of old) {
      if (name.startsWith(TAGS)) batch.move(name, await snapshotAfter(store, tip, name, commit))
      else if (name.startsWith(HEADS))
        isClear = (await moveBranch(store, batch, name.slice(HEADS.length), tip)) && isClear
      else if (name.startsWith(pendingRef(''))) isClear = false
    }
    for (const name of isClear ? old.keys() : [])
      if (!name.startsWith(HEADS) && !name.startsWith(TAGS)) batch.move(name, undefined)
    if (isClear && batch.ref(BEFORE_PRUNE)) batch.move(BEFORE_PRUNE, undefined)
    return isClear
  })
  if (isClear) await erase(store)
}

async function moveBranch(store: Store, batch: Batch, branch: string, tip: Oid): Promise<boolean> {
  if (batch.ref(pendingRef(branch))) return false
  const request = { theirs: tip, label: 'the pruned history', established: 'theirs' } as const
  const { result, apply } = await attemptMerge(store, batch, branch, request)
  if (result.status === 'pending') await setPending(store, batch, branch, request, true)
  else await apply()
  return result.status !== 'pending'
}

async function snapshotAfter({ history, objects }: Store, tip: Oid, ref: string, commit: Oid): Promise<Oid> {
  const id = firstId(commit, await objects.commit(commit))
  for await (const oid of history.walk([tip])) if (firstId(oid, await objects.commit(oid)) === id) return oid
  const snapshot = ref.slice(TAGS.length)
  const message = `The remote has pruned the history that the snapshot "${snapshot}" holds. Export it if you need it, and call db.snapshots.delete("${snapshot}") to go on.`
  throw new OffshootError('CONFLICT', message, { snapshot })
}

/** The ref goes last, so that the next sync does this again after a crash. */
async function erase(store: Store): Promise<void> {
  const { storage, queue } = store
  await queue.read(async () => {
    store.pool.dropAll()
    await store.images.removeAll()
    const records = await storage.local.keys(recordKey(''))
    const over = records.filter((key) => !storage.refs.has(pendingRef(key.slice(recordKey('').length))))
    await storage.local.write(over.map((key) => ({ key, value: null })))
  })
  await storage.compact()
  await queue.write(
    async (batch) => batch.ref(AFTER_PRUNE) && !batch.ref(BEFORE_PRUNE) && batch.move(AFTER_PRUNE, undefined),
  )
}
