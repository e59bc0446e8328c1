import type { Oid } from '../../git/formats/object.ts'
import { timeOf } from '../../git/repo/stamp.ts'
import type { Tuple } from '../../tables/schema/table.ts'
import type { Side, Three } from '../sides.ts'
import { isLater, type Moment } from './moment.ts'
import { RowWalk } from './row-walk.ts'
import type { TableHistory } from './table-history.ts'

export interface StoredRow {
  readonly stored: Three<Tuple | null>
}

export interface Write extends Moment {
  /** A `shared` one lies in the history that both sides have, and is dated by the commit where that was reached. */
  readonly kind: 'insert' | 'update' | 'merge' | 'shared'
}

/** For each row, by position. */
export type Writes = ReadonlyMap<StoredRow, readonly (Write | undefined)[]>

/**
 * Finds the writes that gave one side's cells their values. Each cell is handed back to the parents that have the same
 * value, until a commit has no such parent. If several commits wrote it, the latest counts.
 */
export async function lastWrites<Row extends StoredRow>(
  history: TableHistory,
  side: Side,
  rows: readonly Row[],
  isWanted: (row: Row, position: number) => boolean,
): Promise<Writes> {
  const { merge, table } = history
  const walk = new RowWalk<{ row: Row; position: number }>(history)
  for (const row of rows) {
    const cells = [...table.fields.keys()].filter((i) => isWanted(row, i)).map((position) => ({ row, position }))
    if (row.stored[side]) walk.mark(merge[side].commit as Oid, row.stored[side], cells)
  }

  const writes = new Map<StoredRow, Write[]>(rows.map((row) => [row, []]))
  const credit = ({ row, position }: { row: Row; position: number }, write: Write) => {
    const known = writes.get(row) as Write[]
    if (!known[position] || (write.kind !== 'shared' && isLater(write, known[position]))) known[position] = write
  }
  for (const commit of await merge.commitsOf(side)) {
    for (const { mark, hadRow } of await walk.leave(
      commit,
      ({ position }, { written }) => !written.includes(position),
    )) {
      const found = await merge.graph.draft.commit(commit)
      const kind = found.parents.length > 1 ? 'merge' : hadRow ? 'update' : 'insert'
      credit(mark, { commit, time: timeOf(found), kind })
    }
  }
  for (const commit of walk.commits) {
    const time = timeOf(await merge.graph.draft.commit(commit))
    for (const cell of walk.marksAt(commit).flat()) credit(cell, { commit, time, kind: 'shared' })
  }
  return writes
}
