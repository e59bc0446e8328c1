import { sortKey } from '../../tables/format/sort-key.ts'
import { isKeptTime } from '../../tables/schema/kept-time.ts'
import type { Tuple } from '../../tables/schema/table.ts'
import { type Cell, sameCell, sameCells } from '../../tables/sql/cell.ts'
import { pickWriter } from '../history/writers-since-base.ts'
import { otherSide, pickSide, SIDES, type Side } from '../sides.ts'
import { type MergedCell, mergeCell } from './cell-merge.ts'
import type { MergedRow } from './merged-row.ts'
import { respelled } from './respelled.ts'
import { askAbout, findingOf, type RowContext } from './row-conflict.ts'

/** Sets `mergedRow.row` to the merge of its versions, by column. Constraints come later. */
export async function mergeRow(context: RowContext, mergedRow: MergedRow): Promise<void> {
  const { ours, theirs, writers } = mergedRow
  const side = writers ? writers.newOn : pickSide(mergedRow, sameCells)
  if (side) mergedRow.row = withOwnDefaults(context, mergedRow, side)
  else if (ours && theirs) await mergeColumns(context, mergedRow, ours, theirs)
  else mergeDeletion(context, mergedRow, (ours ?? theirs) as Tuple)
}

/** One side deleted the row. If the other has edited it, it stays. */
function mergeDeletion(context: RowContext, mergedRow: MergedRow, edited: Tuple): void {
  const { base, plan } = mergedRow
  // A column that a rebuild filled in for every row is no edit of this one.
  const isFilledIn = (i: number) => plan.missing.base.includes(i) && plan.varying.includes(i)
  const written = mergedRow.writers?.wrote[mergedRow.ours ? 'ours' : 'theirs']
  const changed = written ?? [...edited.keys()].filter((i) => !sameCell(edited[i], base?.[i]))
  const positions = changed.filter((i) => !isFilledIn(i))
  mergedRow.row = positions.length > 0 ? edited : null
  if (positions.length === 0) return
  const chosen = askAbout(context, mergedRow, findingOf(context, mergedRow, 'delete', positions))
  if (!chosen) return
  mergedRow.row = mergedRow[chosen]
  mergedRow.pinned = true
}

async function mergeColumns(context: RowContext, mergedRow: MergedRow, ours: Tuple, theirs: Tuple): Promise<void> {
  const { base, plan } = mergedRow
  const clashes = new Map<number, MergedCell>()
  const row = ours.map((_, i) => {
    const cells = { base: base?.[i] ?? null, ours: ours[i] as Cell, theirs: theirs[i] as Cell }
    const lacking = SIDES.find((side) => plan.missing[side].includes(i))
    const side = lacking ? otherSide(lacking) : pickWriter(mergedRow, i, cells, sameCell)
    if (side) return cells[side]
    if (isKeptTime(plan.table, i)) return String(cells.ours) > String(cells.theirs) ? cells.ours : cells.theirs
    // A base that equals a side which has written is not what that side started from.
    const merged = mergeCell(pickSide(cells, sameCell) ? { ...cells, base: null } : cells)
    if (merged.clashed) clashes.set(i, merged)
    return merged.value('ours')
  })
  mergedRow.row = row
  if (clashes.size > 0) {
    const chosen = askAbout(context, mergedRow, findingOf(context, mergedRow, 'cell', [...clashes.keys()]))
    for (const [i, merged] of clashes)
      row[i] = merged.value(chosen ?? (await context.blameOf(plan).later(mergedRow, [i])))
  }
  if (mergedRow.row === row) mergedRow.row = respelled(plan.table, row)
}

/** A new row from a side that lacks a column such as `DEFAULT (uuid7())` gets a value of its own for it. */
function withOwnDefaults({ merge }: RowContext, mergedRow: MergedRow, side: Side): Tuple | null {
  const { plan, base, [side]: row } = mergedRow
  const positions = base ? [] : plan.missing[side].filter((position) => plan.varying.includes(position))
  if (!row || positions.length === 0) return row
  const circumstances = { seed: sortKey(plan.table, row), time: merge[side].time }
  return merge.host.states.shaper.shape(
    plan.table,
    row.map((cell, i) => (positions.includes(i) ? undefined : cell)),
    circumstances,
  )
}
