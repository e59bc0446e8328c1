import type { Oid } from '../../git/formats/object.ts'
import type { Prune } from '../../git/repo/rewritten.ts'
import { firstId, foldedInto, WAS_HEADER } from '../../git/repo/rewritten.ts'
import { timeOf } from '../../git/repo/stamp.ts'
import type { Numbering, Rowid } from '../../tables/format/notes.ts'
import { toRanges } from '../../tables/format/notes.ts'
import { readMigration } from '../../tables/schema/migration-files.ts'
import { rowidOf } from '../../tables/schema/table.ts'
import { Edit } from '../../tables/state/edit.ts'
import type { State } from '../../tables/state/state.ts'
import { changedTenants } from '../../tables/state/state.ts'
import { changedTables } from '../../tables/state/tenant-state.ts'
import { tryUnlock, unlock } from '../../tables/state/unlock.ts'
import { REPLAY_HEADER } from '../history/migration-runs.ts'
import { givesRowids } from '../rows/key-references.ts'
import { changesSince } from '../rows/versions.ts'
import type { PlannedRun, Rewrite } from './fold.ts'
import { runInTurn } from './fold.ts'
import type { Picks } from './reused-rowids.ts'
import { picksAt, picksOf } from './reused-rowids.ts'

/** A branch that still has the history which a remote has pruned. */
export interface Behind {
  readonly prune: Prune
  /** The remote's tip. */
  readonly tip: Oid
  /** Commits of the old history: the branch's head first. */
  readonly own: readonly Oid[]
  /** The last of them that the remote was seen to have. */
  readonly known: Oid | undefined
}

/**
 * The remote's tip as it would be had it not been pruned: its commits copied onto the old history, where they can be
 * merged as any others. Undefined if the branch has nothing that the remote lacks.
 */
export async function unpruned(job: Rewrite, { prune, tip, own, known }: Behind): Promise<State | undefined> {
  const { graph } = job
  const { draft } = graph
  const twins = new Map<string, Oid>()
  const dropped = new Set(prune.last.map(([id]) => id))
  const shared = known ? [known] : []
  for await (const oid of graph.history.walk(own)) {
    const commit = await draft.commit(oid)
    const id = firstId(oid, commit)
    twins.set(id, oid)
    if (dropped.has(id)) shared.push(oid)
    // One that was sent with no reply, and squashed since.
    const sent = foldedInto(commit).find((folded) => dropped.has(folded))
    if (sent) shared.push(...(await job.host.storage.expand(sent)))
  }

  const commits = await graph.since(tip, await graph.history.parents(prune.commit))
  const copies = new Map<Oid, Oid>()
  for (const oid of commits) {
    const twin = twins.get(firstId(oid, await draft.commit(oid)))
    if (twin) copies.set(oid, twin)
  }
  const [head] = own as [Oid]
  if ((await graph.history.range([head], [...shared, ...copies.values()])).length === 0) return undefined

  if (!copies.has(prune.commit)) {
    const { value: base } = await graph.history.walk(shared).next()
    copies.set(prune.commit, await bridge(job, prune, await graph.stateAt(base)))
  }
  for (const oid of commits.toReversed().filter((one) => !copies.has(one))) {
    const commit = await draft.commit(oid)
    const input = copies.get(commit.headers[REPLAY_HEADER] as Oid)
    const headers = { ...commit.headers, [WAS_HEADER]: firstId(oid, commit), ...(input && { [REPLAY_HEADER]: input }) }
    const parents = commit.parents.map((parent) => copies.get(parent) ?? parent)
    copies.set(oid, graph.copy(oid, { ...commit, parents, headers }))
  }
  return graph.stateAt(copies.get(tip))
}

/** One step from the last commit that both had to the prune's first, with the migrations that ran in between. */
async function bridge(job: Rewrite, prune: Prune, base: State): Promise<Oid> {
  const { host, graph } = job
  const [first, commit] = [await graph.stateAt(prune.commit), await graph.draft.commit(prune.commit)]
  const runs: PlannedRun[] = []
  for (const id of prune.migrations) {
    const migration = (await readMigration(base, id)) ? undefined : await readMigration(first, id)
    if (migration)
      runs.push({
        migration,
        earlier: async (old) => ({ before: old, input: old, after: first, established: true, pure: false }),
      })
  }
  const { parent } = await runInTurn(job, { parent: base, twin: base }, runs, base.time)

  const edit = new Edit(graph.draft, parent)
  edit.replaceTree(first)
  const [then, now] = [await picksAt(job, base.commit), await picksAt(job, prune.commit)]
  for (const name of await changedTenants(parent, first)) {
    const stored = await first.tenant(name)
    const tenant = stored && (await tryUnlock(host, stored))
    if (!tenant || tenant.locked) continue
    const before = await unlock(host, (await parent.tenantUnder(tenant.names)) ?? parent.newTenant(name))
    const numberings: [string, Numbering][] = []
    for (const table of (await changedTables(before, tenant)).filter((one) => givesRowids(first.schema, one))) {
      const [old, picks] = [picksOf(then, tenant, table), picksOf(now, tenant, table)]
      const pickedAt = (all: Picks[], rowid: Rowid) => Math.max(0, ...all.map(({ reused }) => reused.get(rowid) ?? 0))
      const picked = [...(await changesSince(before, tenant, table)).values()].flatMap((change) => {
        const rowid = change.after && rowidOf(table, change.after)
        return rowid !== null && picks.length > 0 && (!change.before || pickedAt(picks, rowid) > pickedAt(old, rowid))
          ? rowid
          : []
      })
      if (picked.length > 0) numberings.push([table.id, { picked: toRanges(picked) }])
    }
    if (numberings.length > 0) await edit.note(name, { rowids: [numberings] }, tenant.cipher)
  }
  const details = {
    message: commit.message,
    author: commit.author,
    now: timeOf(commit),
    headers: { [WAS_HEADER]: firstId(prune.commit, commit) },
    always: true,
  }
  return (await graph.commit(edit, details)).commit as Oid
}
