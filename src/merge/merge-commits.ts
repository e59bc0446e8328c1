import type { Oid } from '../git/formats/object.ts'
import { PLAIN } from '../tables/format/layout.ts'
import { Edit } from '../tables/state/edit.ts'
import type { State } from '../tables/state/state.ts'
import { changedTenants } from '../tables/state/state.ts'
import { baseOf, mergeBases } from './base.ts'
import type { UpgradeHost } from './host.ts'
import type { MergeInput } from './merge.ts'
import type { Side } from './sides.ts'
import { graftSquash } from './squashes.ts'
import type { Outcome } from './three-way.ts'
import { mergeThreeWay } from './three-way.ts'
import { lastUnsettled } from './upgrade/unsettled.ts'

/** Two commits to merge, neither an ancestor of the other. */
export interface CommitMerge
  extends Record<Side, State>,
    Pick<MergeInput, 'graph' | 'established' | 'log' | 'branch' | 'schemaOnly'> {
  readonly host: UpgradeHost
  readonly bases: readonly Oid[]
}

/** The merge of two commits: an edit on top of ours, and the parent to give it besides. */
export async function mergeCommits(job: CommitMerge): Promise<Outcome & { readonly merged: State }> {
  const { host, graph, ours, theirs } = job
  const bases = (await graftSquash(graph, job, job.bases))
    ? await mergeBases(host, graph, ours.commit, theirs.commit as Oid)
    : job.bases
  const unsettled = !job.schemaOnly && (await lastUnsettled(graph, job, bases))
  const upgraded = unsettled && (await (await import('./upgrade/merge-versions.ts')).mergeVersions(job, unsettled))
  if (!upgraded) return { ...(await mergeThreeWay({ ...job, ...(await baseOf(host, graph, bases)) })), merged: theirs }

  // One more commit, so that the branch's last head stays its first parent.
  const { state, renumbered } = upgraded
  const edit = new Edit(graph.draft, ours)
  edit.replaceTree(state)
  for (const name of await changedTenants(ours, state)) await edit.note(name, { takenFrom: 1 }, PLAIN)
  return { edit, renumbered, merged: state }
}
