import { sortKey } from '../../tables/format/sort-key.ts'
import { isKeptTime } from '../../tables/schema/kept-time.ts'
import type { Field, Tuple } from '../../tables/schema/table.ts'
import { type Cell, sameCell, sameCells } from '../../tables/sql/cell.ts'
import { isByMigration } from '../history/last-writes.ts'
import { pickWriter } from '../history/writers-since-base.ts'
import { otherSide, pickSide, SIDES, type Side, startingWith } from '../sides.ts'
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
  else await mergeDeletion(context, mergedRow, (ours ?? theirs) as Tuple)
}

/** One side deleted the row. If the other has edited it, it stays. */
async function mergeDeletion(context: RowContext, mergedRow: MergedRow, edited: Tuple): Promise<void> {
  const { base, plan } = mergedRow
  // A column that a rebuild filled in for every row is no edit of this one.
  const isFilledIn = (i: number) => plan.missing.base.includes(i) && plan.varying.includes(i)
  const side = mergedRow.ours ? 'ours' : 'theirs'
  const written = mergedRow.writers?.wrote[side]
  const changed = written ?? [...edited.keys()].filter((i) => !sameCell(edited[i], base?.[i]))
  const positions: number[] = []
  for (const i of changed.filter((position) => !isFilledIn(position))) {
    const maker = await makerOf(context, mergedRow, side, i)
    if (maker !== 'generated' && maker !== 'computed') positions.push(i)
  }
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
  for (const i of clashes.keys()) {
    for (const side of startingWith(otherSide(context.merge.established))) {
      if (clashes.has(i) && (await makerOf(context, mergedRow, side, i)) === 'generated') {
        row[i] = (side === 'ours' ? theirs : ours)[i] as Cell
        clashes.delete(i)
      }
    }
  }
  mergedRow.row = row
  if (clashes.size > 0) {
    const chosen = askAbout(context, mergedRow, findingOf(context, mergedRow, 'cell', [...clashes.keys()]))
    for (const [i, merged] of clashes)
      row[i] = merged.value(chosen ?? (await context.blameOf(plan).later(mergedRow, [i])))
  }
  if (mergedRow.row === row) mergedRow.row = respelled(plan.table, row)
}

/** How a migration came to a side's cell, if no user's write lies behind it. A `generated` one is an id or a time. */
async function makerOf({ replays, blameOf }: RowContext, mergedRow: MergedRow, side: Side, position: number) {
  const { plan } = mergedRow
  const write = replays.runs.size > 0 ? await blameOf(plan).write(side, mergedRow, position) : undefined
  if (!isByMigration(write)) return undefined
  return replays.generates(plan.ids, plan.table.fields[position] as Field) ? 'generated' : write?.kind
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
