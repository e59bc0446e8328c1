import type { Conflict, Renumbered } from '../../../api/merging.ts'
import type { Value } from '../../../api/sql.ts'
import type { Oid } from '../../../git/formats/object.ts'
import { refsUnder } from '../../../git/formats/ref-names.ts'
import type { Prune } from '../../../git/repo/rewritten.ts'
import { BEFORE_PRUNE, FOLDS_HEADER, namesOf, shortId, WAS_HEADER } from '../../../git/repo/rewritten.ts'
import { noteConflicts } from '../../../merge/conflict-notes.ts'
import { keepingContents } from '../../../merge/files/file-versions.ts'
import type { CommitMerge } from '../../../merge/merge-commits.ts'
import { mergeCommits } from '../../../merge/merge-commits.ts'
import { foldCommits } from '../../../merge/rewrite/fold.ts'
import { unpruned } from '../../../merge/rewrite/follow-prune.ts'
import { sameCell } from '../../../tables/sql/cell.ts'
import { Edit } from '../../../tables/state/edit.ts'
import type { State } from '../../../tables/state/state.ts'
import type { Batch } from '../../core/batch.ts'
import type { Store } from '../../core/store.ts'

/** By the id of each commit that an outdated branch has sent since a prune: the same merge in the old history. */
export const DELIVERED = 'refs/offshoot/prune/delivered/'

export interface Followed {
  /** On top of the remote's tip, with nothing of the old history. */
  readonly state: State
  /** The same rows as a merge in the old history. */
  readonly merge: State | undefined
  readonly renumbered: Renumbered[]
}

/** Merges a branch with a pruned remote in the old history, where their base is, and folds the result onto the new. */
export async function mergeAcrossPrune(
  store: Store,
  batch: Batch,
  job: Omit<CommitMerge, 'bases'>,
  prune: Prune,
): Promise<Followed> {
  const { host, graph, ours, theirs, log } = job
  const known = batch.ref(BEFORE_PRUNE)
  const delivered = refsUnder(store.storage.refs, DELIVERED)
  const own = [ours.commit, known, ...delivered.values()].filter((commit) => commit !== undefined)
  const twin = await unpruned(job, { prune, tip: theirs.commit as Oid, own, known })
  const bases = twin && (await graph.history.mergeBases([ours.commit as Oid], [twin.commit as Oid]))
  if (!twin || !bases || bases.includes(ours.commit as Oid)) return { state: theirs, merge: undefined, renumbered: [] }

  const { edit, merged, renumbered } = await mergeCommits({ ...job, theirs: twin, bases })
  if (log.blocked) return { state: theirs, merge: undefined, renumbered }
  const details = { message: 'Keep what was written before a prune', author: await host.author(), now: store.now() }
  const head = await graph.commit(edit, { ...details, merged: [merged] })
  const unsent = await graph.since(ours.commit, bases)
  const headers = { [FOLDS_HEADER]: namesOf(unsent.map(shortId)) }
  const finish = async (last: Edit) =>
    noteConflicts(host, last, await keepingContents(host, graph.draft, log.all.map(withoutPast)), [theirs])
  const state = await foldCommits(job, {
    head,
    onto: [{ parent: theirs, twin }],
    details: { ...details, always: log.all.length > 0, headers },
    finish,
  })
  const merge = await graph.commit(new Edit(graph.draft, head), {
    ...details,
    headers: { [WAS_HEADER]: shortId(state.commit as Oid) },
    always: true,
  })
  return { state, merge, renumbered }
}

/** The base's values may be what the prune was for, and our row still has those that we did not change. */
function withoutPast(conflict: Conflict): Conflict {
  const { kind, base, ours, theirs } = conflict
  if (kind === 'schema' || !base) return conflict
  const current = ([column, value]: [string, Value]) => [
    column,
    theirs && sameCell(value, base[column]) ? (theirs[column] ?? null) : value,
  ]
  return { ...conflict, base: null, ours: ours && Object.fromEntries(Object.entries(ours).map(current)) }
}
