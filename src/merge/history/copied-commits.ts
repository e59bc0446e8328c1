import type { Commit } from '../../git/formats/commit.ts'
import type { Oid } from '../../git/formats/object.ts'
import { FOLDS_HEADER, foldedInto, shortId } from '../../git/repo/rewritten.ts'
import { isStamped, timeOf } from '../../git/repo/stamp.ts'
import { ATTACHMENTS } from '../../tables/format/attachment-layout.ts'
import { sameFields } from '../../tables/format/manifest.ts'
import type { Tuple } from '../../tables/schema/table.ts'
import { sameCells } from '../../tables/sql/cell.ts'
import type { State } from '../../tables/state/state.ts'
import { changedTenants } from '../../tables/state/state.ts'
import { changedTables } from '../../tables/state/tenant-state.ts'
import type { Graph } from '../graph.ts'
import { changesSince } from '../rows/versions.ts'
import type { Side } from '../sides.ts'
import { otherSide, SIDES } from '../sides.ts'

/** How many of a side's foreign commits, and of the other's commits before and after each, are compared. */
const MOST = 20

/**
 * A host's squash or rebase copies a branch's changes into a commit that does not name the branch. This finds such a
 * commit by its changes and grafts the branch onto it, so that they are not merged twice. Says whether it found one.
 */
export async function graftSquash(graph: Graph, sides: Record<Side, State>, bases: readonly Oid[]): Promise<boolean> {
  const commitsOf = async (side: Side) => {
    const commits: (Commit & { oid: Oid })[] = []
    for (const oid of await graph.since(sides[side].commit, bases))
      commits.push({ ...(await graph.draft.commit(oid)), oid })
    return commits
  }
  const commits = { ours: await commitsOf('ours'), theirs: await commitsOf('theirs') }
  // A squash of our own says which commits it holds.
  for (const side of SIDES) {
    for (const squashed of commits[side].filter((commit) => FOLDS_HEADER in commit.headers)) {
      const named = new Set(foldedInto(squashed))
      const original = commits[otherSide(side)].find(({ oid }) => named.has(shortId(oid)))
      if (!original) continue
      graph.graft(squashed.oid, original.oid)
      return true
    }
  }

  if (bases.length !== 1) return false
  const base = await graph.stateAt(bases[0])
  for (const side of SIDES) {
    const originals = commits[otherSide(side)].filter(isStamped)
    for (const copy of commits[side]
      .filter((commit) => !isStamped(commit) && commit.parents.length === 1)
      .slice(0, MOST)) {
      const [before, after] = [await graph.stateAt(copy.parents[0]), await graph.stateAt(copy.oid)]
      if ((await changedTenants(before, after)).length === 0) continue
      const earlier = originals.filter((commit) => timeOf(commit) <= timeOf(copy) + 1000)
      for (const { oid } of new Set([...originals.slice(0, MOST), ...earlier.slice(0, MOST)])) {
        const original = await graph.stateAt(oid)
        if (!(await hasChanges(original, before, after)) || !(await hasChanges(after, base, original))) continue
        graph.graft(copy.oid, oid)
        return true
      }
    }
  }
  return false
}

/** Whether `state` has each row that differs between `from` and `to` as `to` has it. */
async function hasChanges(state: State, from: State, to: State): Promise<boolean> {
  for (const name of await changedTenants(from, to)) {
    const [own, before, after] = [
      await state.tenantOrNew(name),
      await from.tenantOrNew(name),
      await to.tenantOrNew(name),
    ]
    if (own.tree === after.tree) continue
    if ([own, before, after].some(({ locked }) => locked)) return false
    for (const table of await changedTables(before, after)) {
      const twin = table === ATTACHMENTS ? table : own.schema.table(table.name)
      if (!twin || !sameFields(twin.fields, table.fields)) return false
      if ((await own.folder(twin)) === (await after.folder(table))) continue
      const files = await own.files(twin)
      for (const change of (await changesSince(before, after, table)).values()) {
        if (!sameCells(await files.find((change.after ?? change.before) as Tuple), change.after)) return false
      }
    }
  }
  return true
}
