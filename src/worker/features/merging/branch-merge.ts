import { OffshootError } from '../../../api/error.ts'
import type { MergeResult } from '../../../api/merging.ts'
import type { Oid } from '../../../git/formats/object.ts'
import { HEADS } from '../../../git/formats/ref-names.ts'
import { findBase } from '../../../merge/base.ts'
import { ConflictLog, type Decision } from '../../../merge/conflict-log.ts'
import { withContents } from '../../../merge/file-versions.ts'
import { Graph } from '../../../merge/graph.ts'
import { mergeThreeWay } from '../../../merge/three-way.ts'
import { MAIN } from '../../../tables/format/manifest.ts'
import { changedTenants } from '../../../tables/state/state.ts'
import { tryUnlock } from '../../../tables/state/unlock.ts'
import type { Batch } from '../../core/batch.ts'
import { commitToBranch } from '../../core/commit.ts'
import type { Store } from '../../core/store.ts'
import { type MergeRequest, readPending, setPending } from './pending.ts'

/** Merges a commit into a branch. Branch merges and syncs both come here. */
export function mergeIntoBranch(
  store: Store,
  branch: string,
  request: MergeRequest,
  dryRun = false,
): Promise<MergeResult> {
  return store.queue.write(async (batch) => {
    const pending = dryRun ? undefined : await readPending(store, batch, branch)
    if (pending && (request.established === 'ours' || pending.request.label !== request.label)) {
      const message = `A merge of ${pending.request.label} into "${branch}" is pending. Complete or abort it through db.pendingMerge().`
      throw new OffshootError('CONFLICT', message, { branch })
    }
    // A sync that finds its own merge pending brings it up to date, and leaves completing it to the user.
    const wanted = pending ? { ...pending.request, theirs: request.theirs } : request
    const stored = batch.draft.count
    const { result, apply } = await attemptMerge(store, batch, branch, wanted, pending?.decisions)
    if (!dryRun && !pending && result.status !== 'pending') return apply()
    batch.draft.truncate(stored)
    if (dryRun) return result
    await setPending(store, batch, branch, wanted, !pending)
    return { ...result, status: 'pending' }
  })
}

export interface Attempt {
  /** As if nothing were applied, so `commit` is the present head. */
  readonly result: MergeResult
  readonly log: ConflictLog
  /** Puts the merge into the batch. It must not be pending. */
  apply(): Promise<MergeResult>
}

/** Works a merge out without changing anything. */
export async function attemptMerge(
  store: Store,
  batch: Batch,
  branch: string,
  request: MergeRequest,
  decisions?: ReadonlyMap<string, Decision>,
): Promise<Attempt> {
  const { theirs: tip, label, strategy, schemaOnly = false, established } = request
  const head = batch.ref(HEADS + branch)
  const origin = established === 'theirs' ? 'remote' : 'local'
  const log = new ConflictLog(strategy === 'manual', decisions)
  const unchanged: MergeResult = { status: 'up-to-date', commit: head ?? '', conflicts: [], renumbered: [] }

  if (head && (await store.history.isAncestor(tip, head))) {
    return { result: unchanged, log, apply: async () => unchanged }
  }
  if (!schemaOnly && (!head || (await store.history.isAncestor(head, tip)))) {
    const result: MergeResult = { ...unchanged, status: 'fast-forward' }
    const apply = async () => {
      await loadAhead(store, branch, head, tip)
      batch.move(HEADS + branch, tip, origin)
      return { ...result, commit: tip }
    }
    return { result, log, apply }
  }

  const graph = new Graph(store, batch.draft)
  // This comes first, since a history that was cut short may only seem to have diverged.
  const base = await findBase(store, graph, head, tip)
  if (strategy === 'fast-forward' && !schemaOnly) {
    const message = `"${branch}" and ${label} have both moved on, so a fast-forward is not possible. Use 'lww' or 'manual'.`
    throw new OffshootError('CONFLICT', message, { branch })
  }
  const [ours, theirs] = [await store.states.at(head), await store.states.at(tip)]
  const settings = { established, schemaOnly, branch, log }
  const { edit, renumbered } = await mergeThreeWay({ host: store, graph, ...base, ours, theirs, ...settings })
  const conflicts = await withContents(store, graph.draft, log.blocked ? log.decidable : log.all)
  const result: MergeResult = { ...unchanged, status: log.blocked ? 'pending' : 'merged', conflicts, renumbered }
  const apply = async () => {
    const message = request.message || `Merge ${schemaOnly ? 'the schema of ' : ''}${label} into ${branch}`
    const options = { message, merged: schemaOnly ? undefined : theirs, origin } as const
    const commit = await commitToBranch({ store, scope: { branch, tenant: MAIN } }, batch, edit, options)
    return commit ? { ...result, commit } : unchanged
  }
  return { result, log, apply }
}

/** Moves the databases before the ref, so that a commit which cannot be loaded never becomes the head. */
async function loadAhead(store: Store, branch: string, head: Oid | undefined, tip: Oid): Promise<void> {
  const state = await store.states.at(tip)
  for (const name of new Set([MAIN, ...(await changedTenants(await store.states.at(head), state))])) {
    const stored = name === MAIN || store.pool.isOpen(branch, name) ? await state.tenant(name) : undefined
    const tenant = stored && (await tryUnlock(store, stored))
    if (tenant && !tenant.locked) await store.pool.use(branch, tenant)
  }
}
