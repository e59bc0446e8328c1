import type { Oid } from '../../git/formats/object.ts'
import type { Table, Tuple } from '../../tables/schema/table.ts'
import { keyPositions } from '../../tables/schema/table.ts'
import { sameCell, sameCells } from '../../tables/sql/cell.ts'
import { otherSide, pickSide, SIDES, type Side, type Three } from '../sides.ts'
import { lastWrites, type StoredRow, type Write } from './blame.ts'
import { RowWalk } from './row-walk.ts'
import type { TableHistory } from './table-history.ts'

/** What each side's commits have done to a row since the merge bases. */
export interface WritersSinceBase {
  /** Of the cells in which the sides differ, those that each has written. */
  readonly wrote: Record<Side, readonly number[]>
  /** Set if one side lacks the row because it is new on the other. */
  newOn?: Side
}

/** A row in a merge. Its three versions all have its final key and references. */
export interface Contested extends Three<Tuple | null>, StoredRow {
  writers?: WritersSinceBase
  /** As one of several merge bases has it, if merging those set it aside. */
  shared?: Tuple
}

/**
 * A base that was merged from several commits has settled their conflicts in one way, and the sides may have settled
 * them in another. A write can then look like no change, and a deleted row like the other side's new one. So where the
 * sides differ, this asks their commits who wrote.
 */
export async function addWritersSinceBase(history: TableHistory, all: readonly Contested[]): Promise<void> {
  const { table } = history
  const rows = all.filter(({ ours, theirs }) => !sameCells(ours, theirs))
  if (rows.length === 0) return
  const differs = ({ ours, theirs }: Contested, i: number) => !sameCell(ours?.[i], theirs?.[i])
  const writes = {
    ours: await lastWrites(history, 'ours', rows, differs),
    theirs: await lastWrites(history, 'theirs', rows, differs),
  }
  const wrote = (row: Contested, side: Side) =>
    (writes[side].get(row) ?? []).flatMap((write, i) => (write && counts(table, row, side, write, i) ? i : []))
  const judged = rows.map((row) => {
    row.writers = { wrote: { ours: wrote(row, 'ours'), theirs: wrote(row, 'theirs') } }
    return { row, stored: row.stored, writers: row.writers }
  })

  for (const side of SIDES) {
    const other = otherSide(side)
    const wasInserted = ({ wrote }: WritersSinceBase) => keyPositions(table).every((i) => wrote[side].includes(i))
    const seemNew = judged.filter(({ row, writers }) => !row[other] && (!row.base || wasInserted(writers)))
    const deleted = await deletedBy(history, other, seemNew)
    for (const one of seemNew) if (!deleted.has(one)) one.writers.newOn = side
  }
}

/** A row that both sides have from one of several merge bases is new on neither, even if the merged base lacks it. */
export async function addSharedVersions(history: TableHistory, all: readonly Contested[]): Promise<void> {
  const { merge } = history
  const rows = all.filter(({ base, ours, theirs }) => !base && ours && theirs)
  for (const side of rows.length > 0 ? SIDES : []) {
    const walk = new RowWalk<Contested>(history)
    for (const row of rows) walk.mark(merge[side].commit as Oid, row.stored[side] as Tuple, [row])
    for (const commit of await merge.commitsOf(side)) await walk.leave(commit)
    for (const base of merge.bases) {
      for (const { row, marks } of walk.rowsAt(base)) for (const mark of marks) mark.shared ??= row
    }
  }
}

function counts(table: Table, row: Contested, side: Side, { kind }: Write, position: number): boolean {
  const { base, [side]: own, stored } = row
  if (kind === 'shared' || kind === 'computed') return false
  // As over an empty base, a NULL in a new row says nothing.
  if (!base) return kind !== 'insert' || own?.[position] !== null
  if (!sameCell(own?.[position], base[position])) return true
  // The base's own value is no write if a merge came to it as well, or if the row only followed a changed key.
  const positions = [position, ...keyPositions(table)]
  return kind !== 'merge' && kind !== 'made' && positions.every((i) => sameCell(stored[side]?.[i], stored.base?.[i]))
}

/** Like `pickSide` for one of a row's cells, but what history says of its writers comes first. */
export function pickWriter<T>(
  { writers }: Contested,
  position: number,
  values: Three<T>,
  same: (a: T, b: T) => boolean,
): Side | undefined {
  const [writer, rival] = SIDES.filter((side) => writers?.wrote[side].includes(position))
  if (!writer || same(values.ours, values.theirs)) return pickSide(values, same)
  return rival ? undefined : writer
}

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
    if ((await merge.graph.history.parents(commit)).length > 1 || merge.undone?.has(commit)) continue
    for (const [parent, step] of await history.steps(commit)) {
      for (const row of await step.deleted()) walk.mark(parent, row, ['deleted'])
    }
  }
  const other = otherSide(side)
  for (const row of rows) walk.mark(merge[other].commit as Oid, row.stored[other] as Tuple, [row])

  const found = new Set<StoredRow | 'deleted'>()
  const unshared = new Set([...(await merge.commitsOf(side)), ...(await merge.commitsOf(other))])
  for await (const commit of merge.past) {
    for (const { marks } of unshared.has(commit) ? [] : walk.rowsAt(commit)) {
      if (marks.includes('deleted')) for (const mark of marks) found.add(mark)
    }
    // From one commit, all would go on side by side.
    if (walk.commits.every((waiting) => waiting === commit)) break
    await walk.leave(commit)
  }
  return new Set(rows.filter((row) => found.has(row)))
}
