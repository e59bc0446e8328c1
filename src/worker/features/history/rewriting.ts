import { hasCode, invalid, OffshootError } from '../../../api/error.ts'
import type { Rev } from '../../../api/history.ts'
import type { Oid } from '../../../git/formats/object.ts'
import { HEADS, REMOTES, TAGS } from '../../../git/formats/ref-names.ts'
import { REPLACEABLE, replaceableRef } from '../../../git/repo/replaceable.ts'
import { AFTER_PRUNE, PRUNE_HEADER } from '../../../git/repo/rewritten.ts'
import { ShallowError } from '../../../git/repo/shallow-error.ts'
import { Graph } from '../../../merge/graph.ts'
import { pruned } from '../../../merge/rewrite/prune.ts'
import { squash } from '../../../merge/rewrite/squash.ts'
import { DEFAULT_REMOTE, Tracking } from '../../../sync/tracking.ts'
import type { Shape } from '../../../tables/format/manifest.ts'
import { Edit } from '../../../tables/state/edit.ts'
import type { State } from '../../../tables/state/state.ts'
import { changedTenants } from '../../../tables/state/state.ts'
import { TenantWriter } from '../../../tables/state/tenant-writer.ts'
import { unlock } from '../../../tables/state/unlock.ts'
import { checkWritable, shownState, writableState } from '../../core/access.ts'
import type { Batch } from '../../core/batch.ts'
import { checkCommitOptions, commitToBranch } from '../../core/commit.ts'
import { checkNotOutdated } from '../../core/outdated.ts'
import { headOf, resolve } from '../../core/revisions.ts'
import type { Caller } from '../../core/store.ts'
import { commitsAt, finishPrune } from '../merging/after-prune.ts'
import { outgoingRef, pendingRef } from '../merging/merge-request.ts'
import { upgradeHost } from '../merging/rehearse.ts'
import { transfer } from '../sync/syncing.ts'

/** Refs that only keep work in progress on a branch, and are void once its history is rewritten. */
const workingRefs = (branch: string) => [outgoingRef(branch), replaceableRef(branch)]

export async function squashBranch(
  caller: Caller,
  batch: Batch,
  message: string | undefined,
): Promise<{ commit: string | null }> {
  const { store, scope } = caller
  checkCommitOptions({ message })
  const own = [HEADS + scope.branch, ...workingRefs(scope.branch)]
  const kept = await commitsAt(
    store,
    [...store.storage.refs].filter(([name]) => !own.includes(name) && !name.startsWith(REPLACEABLE)),
  )
  const [last] = await store.history.mergeBases([headOf(caller, batch) ?? []].flat(), [...kept.values()])
  await eraseDropped(caller, batch, await store.states.leniently(last))
  const head = await writableState(caller, batch)
  const state = await squash(
    { host: upgradeHost(store), graph: new Graph(store, batch.draft) },
    head,
    [...kept.values()],
    message,
  )
  if (!state) return { commit: null }
  batch.move(HEADS + scope.branch, state.commit)
  for (const name of workingRefs(scope.branch)) if (batch.ref(name)) batch.move(name, undefined)
  return { commit: state.commit ?? null }
}

/** A tenant keeps dropped tables and columns in its files until its next write. This is that write, for each that differs from `since`. */
async function eraseDropped(caller: Caller, batch: Batch, since: State): Promise<void> {
  const head = await writableState(caller, batch)
  const edit = new Edit(batch.draft, head)
  for (const name of await changedTenants(since, head)) {
    const stored = await head.tenant(name)
    const isDropped = ({ id, fields }: Shape) => {
      const table = head.schema.tables.find((one) => one.id === id)
      return fields.some((field) => !table?.fields.some((one) => one.id === field.id))
    }
    if (stored?.manifest.shapes.some(isDropped))
      edit.setTenant(await new TenantWriter(batch.draft, await unlock(caller.store, stored)).finish())
  }
  await commitToBranch(caller, batch, edit, { message: 'Erase dropped tables and columns', undoable: false })
}

/** The remote is brought up to date, its history is replaced, and this device then follows as any other does. */
export async function pruneBranch(
  caller: Caller,
  { before, remote }: { before?: Rev; remote?: string },
): Promise<{ commit: string | null }> {
  const { store, scope } = caller
  const { branch } = scope
  checkWritable(caller)
  const point = await store.queue.read(async () => {
    await checkNotOutdated(store, await shownState(caller))
    return before === undefined
      ? undefined
      : resolve(caller, before).catch((error) => {
          if (before instanceof Date && hasCode(error, 'NOT_FOUND')) return null
          throw error
        })
  })
  const result = () => ({ commit: store.storage.refs.get(HEADS + branch) ?? null })
  // No history is that old.
  if (point === null) return result()
  if (store.storage.shallow.size > 0) throw new ShallowError()
  const remotes = await store.storage.remotes.list()
  const name = remote ?? (remotes.length > 0 ? DEFAULT_REMOTE : undefined)

  const rewrite = (batch: Batch, tip: Oid | undefined, own: readonly string[]) =>
    prunedHistory(caller, batch, tip, point ?? tip, own)
  const prepare = async (own: readonly string[]) => {
    await store.queue.read(() => checkNothingKeeps(caller, headOf(caller), own))
    await store.queue.write((batch) => eraseDropped(caller, batch, store.states.empty))
  }
  if (name === undefined) {
    await prepare([])
    await store.queue.write(async (batch) => {
      const tip = await rewrite(batch, headOf(caller, batch), [])
      if (!tip) return
      batch.move(HEADS + branch, tip)
      batch.move(AFTER_PRUNE, tip)
    })
    await finishPrune(store)
  } else {
    const tracking = new Tracking(store.storage, name)
    await transfer(caller, { remote: name }, (code) => (host, _, options) => code.fetchRemote(host, branch, options))
    const own = [tracking.branches + (await tracking.upstream(branch)), `${tracking.branches}HEAD`]
    await prepare([...own, tracking.tags])
    // What is to be forgotten need not go to the remote first.
    if (!point) await store.queue.write((batch) => squashBranch(caller, batch, undefined))
    const replace = (tip: Oid, upstream: string) =>
      store.queue.write(async (batch) => {
        const pruned = await rewrite(batch, tip, [tracking.branches + upstream, ...own])
        if (pruned) batch.move(outgoingRef(branch), pruned)
        return pruned
      })
    await transfer(caller, { remote: name }, (code) => (host, _, options) => code.prune(host, branch, options, replace))
  }
  return result()
}

async function prunedHistory(
  caller: Caller,
  batch: Batch,
  tip: Oid | undefined,
  point: Oid | undefined,
  own: readonly string[],
): Promise<Oid | undefined> {
  const { store } = caller
  if (!tip || !point) return undefined
  if (!(await store.history.isAncestor(point, tip)))
    throw invalid(`The commit ${point.slice(0, 8)} is not in the history of "${caller.scope.branch}".`)
  const { parents, headers } = await store.objects.commit(point)
  if (parents.length === 0 || PRUNE_HEADER in headers) return undefined
  await checkNothingKeeps(caller, tip, own)
  return pruned({ host: upgradeHost(store), graph: new Graph(store, batch.draft) }, tip, point)
}

/** Rejects if a ref besides the branch's own shares any of its history. A name in `own` that ends in a slash is a prefix. */
async function checkNothingKeeps(
  { store, scope }: Caller,
  tip: Oid | undefined,
  own: readonly string[],
): Promise<void> {
  const isOwn = (name: string) =>
    name === HEADS + scope.branch ||
    own.some((other) => (other.endsWith('/') ? name.startsWith(other) : name === other))
  const keepers = [...store.storage.refs].filter(
    ([name]) => !isOwn(name) && KEEPERS.some(([prefix]) => name.startsWith(prefix)),
  )
  for (const [name, commit] of tip ? await commitsAt(store, keepers) : []) {
    if ((await store.history.mergeBases([tip as Oid], [commit])).length === 0) continue
    const [prefix, what, advice] = KEEPERS.find(([one]) => name.startsWith(one)) as (typeof KEEPERS)[number]
    const short = name.slice(prefix.length)
    throw new OffshootError(
      'CONFLICT',
      `The ${what} "${short}" would keep the old history, so nothing was pruned. ${advice}.`,
      { ref: name },
    )
  }
}

const KEEPERS = [
  [HEADS, 'branch', 'Merge it or give it up, and delete it'],
  [TAGS, 'snapshot', 'Delete it'],
  [REMOTES, 'remote branch', 'Delete it on its host, or remove that remote'],
  [pendingRef(''), 'pending merge into', 'Complete or abort it'],
] as const
