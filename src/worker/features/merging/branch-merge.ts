import { OffshootError } from '../../../api/error.ts'
import type { MergeResult, Renumbered } from '../../../api/merging.ts'
import type { Oid } from '../../../git/formats/object.ts'
import { HEADS } from '../../../git/formats/ref-names.ts'
import { checkDeepEnough } from '../../../merge/base.ts'
import { ConflictLog, type Decision } from '../../../merge/conflict-log.ts'
import { withContents } from '../../../merge/files/file-versions.ts'
import { Graph } from '../../../merge/graph.ts'
import { mergeCommits } from '../../../merge/merge-commits.ts'
import { MAIN } from '../../../tables/format/manifest.ts'
import type { State } from '../../../tables/state/state.ts'
import { changedTenants } from '../../../tables/state/state.ts'
import { tryUnlock } from '../../../tables/state/unlock.ts'
import type { Batch } from '../../core/batch.ts'
import { commitToBranch } from '../../core/commit.ts'
import { breakingMigrations, checkNotOutdated } from '../../core/outdated.ts'
import type { Store } from '../../core/store.ts'
import { pruneBetween } from './behind-prune.ts'
import { type MergeRequest, readPending, setPending } from './merge-request.ts'
import { migrationsToRebase, rebaseMigrations } from './migrations-only.ts'
import { upgradeHost } from './rehearse.ts'

/** Merges a commit into a branch. Branch merges and syncs both come here. */
export function mergeIntoBranch(
  store: Store,
  branch: string,
  request: MergeRequest,
  dryRun = false,
): Promise<MergeResult> {
  return store.queue.write(async (batch) => {
    if (await isTooNew(store, request.theirs)) {
      if (request.established === 'ours') await checkNotOutdated(store, await store.states.at(request.theirs))
      return { status: 'outdated', commit: batch.ref(HEADS + branch) ?? '', conflicts: [], renumbered: [] }
    }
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

const isTooNew = async (store: Store, commit: Oid) =>
  (await breakingMigrations(store, await store.states.at(commit))).length > 0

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
  const graph = new Graph(store, batch.draft)
  const moveTo = async (
    target: State,
    status: MergeResult['status'],
    renumbered: Renumbered[] = [],
  ): Promise<Attempt> => {
    const result = { ...unchanged, status, conflicts: await withContents(store, graph.draft, log.all), renumbered }
    const apply = async () => {
      await loadAhead(store, branch, head, target)
      batch.move(HEADS + branch, target.commit, origin)
      return { ...result, commit: target.commit as Oid }
    }
    return { result, log, apply }
  }
  const [ours, theirs] = [await store.states.at(head), await store.states.at(tip)]
  if (!schemaOnly && (!head || (await store.history.isAncestor(head, tip)))) return moveTo(theirs, 'fast-forward')

  const job = { host: upgradeHost(store), graph, ours, theirs, established, schemaOnly, branch, log }
  const bases = await graph.history.mergeBases(head ? [head] : [], [tip])
  const prune = head && bases.length === 0 && !schemaOnly && (await pruneBetween(store, head, tip, label))
  if (prune) {
    const { mergeAcrossPrune } = await import('./across-prune.ts')
    const { state, renumbered } = await mergeAcrossPrune(store, batch, { ...job, established: 'theirs' }, prune)
    if (!log.blocked) return moveTo(state, state === theirs ? 'fast-forward' : 'merged', renumbered)
    const conflicts = await withContents(store, graph.draft, log.decidable)
    return { ...(await moveTo(ours, 'pending')), result: { ...unchanged, status: 'pending', conflicts } }
  }

  // A side that has only run migrations has nothing of its own. A remote's history cannot be given up, though.
  if (!schemaOnly && established === 'theirs') {
    const target = await rebaseMigrations(store, graph, log, branch, ours, theirs)
    if (target) return moveTo(target, target === theirs ? 'fast-forward' : 'merged')
  } else if (!schemaOnly && (await migrationsToRebase(graph, theirs, ours))?.length === 0) {
    return { result: unchanged, log, apply: async () => unchanged }
  }

  // This comes first, since a history that was cut short may only seem to have diverged.
  await checkDeepEnough(store, graph, [head, tip], bases)
  if (strategy === 'fast-forward' && !schemaOnly) {
    const message = `"${branch}" and ${label} have both moved on, so a fast-forward is not possible. Use 'lww' or 'manual'.`
    throw new OffshootError('CONFLICT', message, { branch })
  }
  const { edit, renumbered, merged } = await mergeCommits({ ...job, bases, byHand: request.byHand })
  const conflicts = await withContents(store, graph.draft, log.blocked ? log.decidable : log.all)
  const result: MergeResult = { ...unchanged, status: log.blocked ? 'pending' : 'merged', conflicts, renumbered }
  const apply = async () => {
    const message = request.message || `Merge ${schemaOnly ? 'the schema of ' : ''}${label} into ${branch}`
    const options = { message, merged: schemaOnly ? [] : [merged], origin } as const
    const commit = await commitToBranch({ store, scope: { branch, tenant: MAIN } }, batch, edit, options)
    return commit ? { ...result, commit } : unchanged
  }
  return { result, log, apply }
}

/** Moves the databases before the ref, so that a commit which cannot be loaded never becomes the head. */
async function loadAhead(store: Store, branch: string, head: Oid | undefined, state: State): Promise<void> {
  for (const name of new Set([MAIN, ...(await changedTenants(await store.states.at(head), state))])) {
    const stored = name === MAIN || store.pool.isOpen(branch, name) ? await state.tenant(name) : undefined
    const tenant = stored && (await tryUnlock(store, stored))
    if (tenant && !tenant.locked) await store.pool.use(branch, tenant)
  }
}
