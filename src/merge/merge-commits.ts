import type { Oid } from '../git/formats/object.ts'
import { PLAIN } from '../tables/format/layout.ts'
import { Edit } from '../tables/state/edit.ts'
import type { State } from '../tables/state/state.ts'
import { changedTenants } from '../tables/state/state.ts'
import { baseOf, mergeBases } from './base.ts'
import type { MergeInput } from './context.ts'
import { graftSquash } from './history/copied-commits.ts'
import type { UpgradeHost } from './host.ts'
import type { Side } from './sides.ts'
import type { Outcome } from './three-way.ts'
import { mergeThreeWay } from './three-way.ts'
import type { Merged } from './upgrade/merge-versions.ts'
import { lastUnsettled } from './upgrade/unsettled.ts'

/** Two commits to merge, neither an ancestor of the other. */
export interface CommitMerge
  extends Record<Side, State>,
    Pick<MergeInput, 'graph' | 'established' | 'log' | 'branch' | 'schemaOnly'> {
  readonly host: UpgradeHost
  readonly bases: readonly Oid[]
  /** Their commits are known to be no copies of ours, however alike. */
  readonly byHand?: boolean | undefined
}

export interface CommitsMerged extends Outcome {
  /** The parent to give the edit's commit besides ours. */
  readonly merged: State
}

/** The way into a merge. Sides on different versions of an app go through a replay, and any others straight to three ways. */
export async function mergeCommits(job: CommitMerge): Promise<CommitsMerged> {
  const { host, graph, ours, theirs } = job
  const wasCopied = !job.byHand && (await graftSquash(graph, job, job.bases))
  const bases = wasCopied ? await mergeBases(host, graph, ours.commit, theirs.commit as Oid) : job.bases

  const unsettled = !job.schemaOnly && (await lastUnsettled(graph, job, bases))
  const upgraded = unsettled && (await (await import('./upgrade/merge-versions.ts')).mergeVersions(job, unsettled))
  if (upgraded) return onTopOfOurs(job, upgraded)

  const base = await baseOf(host, graph, bases)
  return { ...(await mergeThreeWay({ ...job, ...base })), merged: theirs }
}

/** One more commit, so that the branch's last head stays its first parent. */
async function onTopOfOurs({ graph, ours }: CommitMerge, { state, renumbered }: Merged): Promise<CommitsMerged> {
  const edit = new Edit(graph.draft, ours)
  edit.replaceTree(state)
  for (const name of await changedTenants(ours, state)) await edit.note(name, { takenFrom: 1 }, PLAIN)
  return { edit, renumbered, merged: state }
}
