import type { Oid } from '../../git/formats/object.ts'
import type { Tuple } from '../../tables/schema/table.ts'
import { otherSide, type Side } from '../sides.ts'
import type { StoredRow } from './last-writes.ts'
import { RowWalk } from './row-walk.ts'
import type { TableHistory } from './table-history.ts'

/**
 * Of the other side's `rows`, those that `side` has deleted since the merge bases. They and the rows that it deleted
 * are followed back, to see which meet. What a merge has set aside is not deleted.
 */
export async function deletedBy(
  history: TableHistory,
  side: Side,
  rows: readonly StoredRow[],
): Promise<Set<StoredRow>> {
  if (rows.length === 0) return new Set()
  const { merge } = history
  const walk = new RowWalk<StoredRow | 'deleted'>(history)
  for (const commit of await merge.commitsOf(side)) {
    if ((await merge.graph.history.parents(commit)).length > 1) continue
    for (const [parent, step] of await history.steps(commit)) {
      for (const row of await step.deleted()) walk.mark(parent, row, ['deleted'])
    }
  }
  const other = otherSide(side)
  for (const row of rows) walk.mark(merge[other].commit as Oid, row.stored[other] as Tuple, [row])

  const found = new Set<StoredRow | 'deleted'>()
  const unshared = new Set([...(await merge.commitsOf(side)), ...(await merge.commitsOf(other))])
  for await (const commit of merge.past) {
    for (const marks of unshared.has(commit) ? [] : walk.marksAt(commit)) {
      if (marks.includes('deleted')) for (const mark of marks) found.add(mark)
    }
    // From one commit, all would go on side by side.
    if (walk.commits.every((waiting) => waiting === commit)) break
    await walk.leave(commit)
  }
  return new Set(rows.filter((row) => found.has(row)))
}
