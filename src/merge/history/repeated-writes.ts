import { ruleAt } from '../../tables/schema/merge-rules.ts'
import { keyPositions } from '../../tables/schema/table.ts'
import { sameCell } from '../../tables/sql/cell.ts'
import { lastWrites } from './blame.ts'
import type { TableHistory } from './table-history.ts'
import { type Contested, deletedBy } from './writers-since-base.ts'

/**
 * An undo compares values, by which a write that someone else has also made looks like its own: two devices tick one
 * box, or delete one row. Of the rows that it would change, this gives those, each with the positions.
 */
export async function repeatedWrites<Row extends Contested>(
  history: TableHistory,
  rows: readonly Row[],
): Promise<[Row, number[]][]> {
  const { table, merge } = history
  if (!merge.undone || rows.length === 0) return []
  // Two equal changes to a sum are two changes, and one can be taken back by itself.
  const goesBack = ({ base, ours, theirs }: Contested, i: number) =>
    sameCell(ours?.[i], base?.[i]) && (!theirs || (!sameCell(theirs[i], base?.[i]) && ruleAt(table, i) !== 'sum'))
  const written = rows.filter(({ base, ours }) => base && ours)
  const writes = await lastWrites(history, 'ours', written, goesBack)
  const comingBack = rows.filter(({ base, ours, theirs }) => theirs && !base && !ours)
  const deleted = await deletedBy(history, 'ours', comingBack)
  return rows.flatMap((row): [Row, number[]][] => {
    const positions = deleted.has(row)
      ? keyPositions(table)
      : (writes.get(row) ?? []).flatMap((write, i) => (write?.kind === 'insert' || write?.kind === 'update' ? i : []))
    return positions.length > 0 ? [[row, positions]] : []
  })
}
