import { sortKey } from '../../tables/format/sort-key.ts'
import { positionsWith, ruleAt } from '../../tables/schema/merge-rules.ts'
import type { Field, Tuple } from '../../tables/schema/table.ts'
import { keyPositions } from '../../tables/schema/table.ts'
import { isKeptTime } from '../../tables/schema/updated-at.ts'
import { type Cell, sameCell, sameCells } from '../../tables/sql/cell.ts'
import { fold } from '../../tables/sql/tokens.ts'
import { isByMigration } from '../history/blame.ts'
import { pickWriter } from '../history/writers-since-base.ts'
import { mergeByRule } from '../rules/cell-rules.ts'
import type { Three } from '../sides.ts'
import { otherSide, pickSide, SIDES, type Side, startingWith } from '../sides.ts'
import { type MergedCell, mergeCell } from './cell-without-rule.ts'
import type { MergedRow } from './merged-row.ts'
import { askAbout, findingOf, type RowContext } from './row-conflict.ts'
import { byNumber, respelled, sameAt } from './tuples.ts'

/** Sets `mergedRow.row` to the merge of its versions, by column. Constraints come later. */
export async function mergeRow(context: RowContext, mergedRow: MergedRow): Promise<void> {
  const { base, ours, theirs, writers, absorbed, plan } = mergedRow
  if (absorbed === 'picked')
    context.merge.log.raise({ ...findingOf(context, mergedRow, 'unique', keyPositions(plan.table)), consequence: true })
  // Two equal changes to a sum are two changes.
  const addsUp = ours && theirs && !absorbed && !sameCells(base, ours) && positionsWith(plan.table, 'sum').length > 0
  const side = addsUp ? undefined : writers ? writers.newOn : pickSide(mergedRow, sameCells)
  if (side) mergedRow.row = withOwnDefaults(context, mergedRow, side)
  else if (ours && theirs) await mergeColumns(context, mergedRow, ours, theirs)
  else await mergeDeletion(context, mergedRow, (ours ?? theirs) as Tuple)
}

/** One side deleted the row. If the other has edited it, it stays. */
async function mergeDeletion(context: RowContext, mergedRow: MergedRow, edited: Tuple): Promise<void> {
  const { base, plan } = mergedRow
  // A column that a rebuild filled in for every row is no edit of this one.
  const isFilledIn = (i: number) => plan.missing.base.includes(i) && plan.varying.includes(i)
  // Nor is a new place in an order, which a change to any other row can bring.
  const isEdit = (i: number) => !isFilledIn(i) && ruleAt(plan.table, i) !== 'next'
  const side = mergedRow.ours ? 'ours' : 'theirs'
  const written = mergedRow.writers?.wrote[side]
  const changed = written ?? [...edited.keys()].filter((i) => !sameCell(edited[i], base?.[i]))
  const positions: number[] = []
  for (const i of changed.filter(isEdit)) {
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
  const { plan } = mergedRow
  const later = (...positions: number[]) => context.blameOf(plan).later(mergedRow, positions)
  const clashes = new Map<number, MergedCell>()
  const row: Cell[] = []
  for (const i of ours.keys()) {
    const merged = mergeColumn(context, mergedRow, i, {
      base: baseFor(mergedRow, i)?.[i] ?? null,
      ours: ours[i] as Cell,
      theirs: theirs[i] as Cell,
    })
    const unopposed = merged.clashed ? await againstGenerated(context, mergedRow, i) : 'ours'
    const winner = unopposed ?? (ruleAt(plan.table, i) === 'last' ? await later(i) : undefined)
    if (!winner) clashes.set(i, merged)
    row.push(merged.value(winner ?? 'ours'))
  }
  mergedRow.row = row
  const torn = tornReferences(mergedRow, row, clashes)
  for (const i of torn) clashes.set(i, { clashed: true, value: (winner) => mergedRow[winner]?.[i] as Cell })
  if (clashes.size > 0) {
    const positions = [...clashes.keys()].sort(byNumber)
    const chosen = askAbout(context, mergedRow, findingOf(context, mergedRow, 'cell', positions))
    for (const [i, merged] of clashes)
      row[i] = merged.value(chosen ?? (await later(...(torn.includes(i) ? torn : [i]))))
  }
  if (mergedRow.row === row) mergedRow.row = respelled(plan.table, row)
}

/**
 * The columns of a foreign key must come from one side: shelf (1, 1), moved to (2, 1) and to (1, 2), is not at (2, 2).
 * Gives the differing columns of those keys that would not, and of the keys that share a column with them.
 */
function tornReferences(
  { plan, ours, theirs }: MergedRow,
  row: Tuple,
  clashes: ReadonlyMap<number, unknown>,
): number[] {
  const { foreignKeys, fieldNames } = plan.table
  const differing = foreignKeys
    .map(({ from }) => from.map((name) => fieldNames.findIndex((field) => fold(field) === fold(name))))
    .map((positions) => positions.filter((i) => i >= 0 && !sameAt(ours, theirs, [i])))
    .filter((positions) => positions.length > 1)
  const isMixed = (positions: number[]) =>
    positions.some((i) => clashes.has(i)) || !(sameAt(row, ours, positions) || sameAt(row, theirs, positions))
  const torn = new Set(differing.filter(isMixed).flat())
  for (const i of torn)
    for (const other of differing.filter((positions) => positions.includes(i)).flat()) torn.add(other)
  return [...torn]
}

/** A rule counts each side's change, and so needs what they started from. Other cells go by who wrote them. */
const baseFor = ({ plan, base, shared }: MergedRow, position: number) =>
  base ?? (ruleAt(plan.table, position) && shared)

function mergeColumn(context: RowContext, mergedRow: MergedRow, position: number, cells: Three<Cell>): MergedCell {
  const { plan, writers } = mergedRow
  const base = baseFor(mergedRow, position)
  const taken = (side: Side): MergedCell => ({ clashed: false, value: () => cells[side] })
  const lacking = SIDES.find((side) => plan.missing[side].includes(position))
  if (lacking) return taken(otherSide(lacking))

  // Two new rows under one key both started from the column's default.
  const start = base || plan.varying.includes(position) ? cells.base : (context.defaultsOf(plan)[position] as Cell)
  const leftAt = (value: Cell) => (side: Side) =>
    sameCell(cells[side], value) && (value !== null || !writers?.wrote[side].includes(position))
  const unwritten = base
    ? undefined
    : (SIDES.find(leftAt(null)) ?? SIDES.find(leftAt(context.defaultsOf(plan)[position] as Cell)))
  if (unwritten) return taken(otherSide(unwritten))

  const rule = ruleAt(plan.table, position)
  const since = { ...cells, base: start }
  if (rule === 'sum' || rule === 'set' || rule === 'text') {
    // These count each side's change against the base, so it does not matter who wrote last.
    const unchanged = SIDES.find((side) => sameCell(cells[side], start))
    const merged = unchanged
      ? taken(otherSide(unchanged))
      : rule !== 'sum' && sameCell(cells.ours, cells.theirs)
        ? taken('ours')
        : mergeByRule(rule, since, context.merge.established)
    if (merged) return merged
  }
  const side = pickWriter(mergedRow, position, cells, sameCell)
  if (side) return taken(side)
  if (rule === 'last') return { clashed: true, value: (winner) => cells[winner] }
  if (rule === 'identity' && !base) return taken(context.merge.established)
  const byRule = mergeByRule(
    rule ?? (isKeptTime(plan.table, position) ? 'max' : undefined),
    since,
    context.merge.established,
  )
  // A base that equals a side which has written is not what that side started from.
  return byRule ?? mergeCell(pickSide(cells, sameCell) ? { ...cells, base: null } : cells)
}

/** The side that wins a cell because the other's value is only an id or a time that a migration generated. */
async function againstGenerated(
  context: RowContext,
  mergedRow: MergedRow,
  position: number,
): Promise<Side | undefined> {
  for (const side of startingWith(otherSide(context.merge.established))) {
    if ((await makerOf(context, mergedRow, side, position)) === 'generated') return otherSide(side)
  }
  return undefined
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
  return merge.host.states.caster.cast(
    plan.table,
    row.map((cell, i) => (positions.includes(i) ? undefined : cell)),
    circumstances,
  )
}
