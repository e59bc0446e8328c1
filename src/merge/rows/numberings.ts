import type { Renumbered } from '../../api/merging.ts'
import type { Value } from '../../api/sql.ts'
import { addTo } from '../../primitives/collections.ts'
import { addToRanges, type Numbering, type Rowid } from '../../tables/format/notes.ts'
import { sortKey } from '../../tables/format/sort-key.ts'
import { positionsWith } from '../../tables/schema/merge-rules.ts'
import type { Table, Tuple } from '../../tables/schema/table.ts'
import { publicKey, rowidOf } from '../../tables/schema/table.ts'
import type { Merge } from '../context.ts'
import { otherSide, SIDES, type Side, startingWith } from '../sides.ts'
import type { MergedRow } from './merged-row.ts'

export interface Numberings {
  /** For the user. */
  readonly renumbered: Renumbered[]
  /** For later merges: how to follow the rows to our parent, and to theirs. */
  readonly rowids: [string, Numbering][][]
  /** For later merges too: each generated key that gave way to another by the rule `identity`. */
  readonly aliases: [string, [Value, Value][]][]
}

export function numberingsOf(
  tenant: string,
  { established, reverting }: Merge,
  mergedRows: readonly MergedRow[],
): Numberings {
  const kept = mergedRows.filter(({ row, plan }) => row && plan.table.keyedByRowid)
  const renumbered: Renumbered[] = []
  for (const mergedRow of kept.filter(({ rekeyed }) => !rekeyed)) {
    const { table } = mergedRow.plan
    const to = finalRowid(mergedRow)
    const before = startingWith(otherSide(established)).map((side) => rowidOn(side, mergedRow))
    const from = before.find((rowid) => rowid !== undefined && rowid !== to)
    if (from !== undefined) renumbered.push({ tenant, table: table.name, from, to })
  }
  const aliases = new Map<string, [Value, Value][]>()
  for (const { plan, row, stored, rekeyed } of mergedRows) {
    const before = !plan.table.keyedByRowid && !rekeyed && stored[otherSide(established)]
    const [from, to] = before && row ? [publicKey(plan.table, before), publicKey(plan.table, row)] : []
    const isAlias =
      typeof from === 'string' &&
      typeof to === 'string' &&
      sortKey(plan.table, before as Tuple) !== sortKey(plan.table, row as Tuple)
    if (!isAlias) continue
    renumbered.push({ tenant, table: plan.table.name, from, to })
    if (/^[\w-]{20,}$/.test(from) && positionsWith(plan.table, 'identity').length > 0)
      addTo(aliases, plan.table.id, [from, to])
  }
  for (const { plan, row, stored, renumbered: numbers } of mergedRows) {
    for (const [position, to] of row ? (numbers ?? []) : []) {
      const from = (stored[otherSide(established)] ?? stored[established])?.[position] as Rowid
      renumbered.push({ tenant, table: plan.table.name, column: plan.table.fieldNames[position] as string, from, to })
    }
  }
  return { renumbered, aliases: [...aliases], rowids: SIDES.map((side) => notesFor(side, kept, reverting)) }
}

function notesFor(side: Side, mergedRows: readonly MergedRow[], reverting = false): [string, Numbering][] {
  const notes = new Map<Table, { picked: [Rowid, Rowid][]; moved: [Rowid, Rowid][]; chosen: Rowid[] }>()
  const notesOf = (table: Table) => {
    const numbering = notes.get(table) ?? { picked: [], moved: [], chosen: [] }
    notes.set(table, numbering)
    return numbering
  }
  for (const mergedRow of mergedRows) {
    const { table } = mergedRow.plan
    const [from, to, other] = [rowidOn(side, mergedRow), finalRowid(mergedRow), rowidOn(otherSide(side), mergedRow)]
    if (from === undefined) {
      // A key that the app supplied names the same row everywhere, so there is nothing to say of it.
      if (other !== undefined && !((mergedRow.supplied || reverting) && other === to))
        addToRanges(notesOf(table).picked, to)
    } else if (from !== to) {
      notesOf(table).moved.push([from, to])
      if (mergedRow.rekeyed) notesOf(table).chosen.push(to)
    }
  }
  const unlessEmpty = <T>(items: T[]) => (items.length > 0 ? items : undefined)
  return Array.from(notes, ([{ id }, { picked, moved, chosen }]) => [
    id,
    { picked: unlessEmpty(picked), moved: unlessEmpty(moved), chosen: unlessEmpty(chosen) },
  ])
}

const finalRowid = ({ plan, row }: MergedRow) => rowidOf(plan.table, row as Tuple)

const rowidOn = (side: Side, { plan, stored }: MergedRow) =>
  stored[side] ? rowidOf(plan.table, stored[side]) : undefined
