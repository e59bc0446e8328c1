import { addTo } from '../../primitives/collections.ts'
import type { Rowid } from '../../tables/format/notes.ts'
import { sortKey } from '../../tables/format/sort-key.ts'
import type { Table, Tuple } from '../../tables/schema/table.ts'
import { keyPositions, rowidOf } from '../../tables/schema/table.ts'
import type { Lineage, RowIdentity } from '../history/lineage.ts'
import { byCorner, CORNERS, type Corner, otherSide, SIDES, type Side, type Three } from '../sides.ts'
import type { KeyMoves } from './key-moves.ts'
import { type MergedRow, newMergedRow } from './merged-row.ts'
import type { TablePlan } from './plan.ts'
import { cellsText } from './tuples.ts'

/** Of each version, the rows under a key that either side has touched. `extra` are further rows of the base. */
export function rowsInPlay({ changes }: TablePlan, extra: ReadonlyMap<string, Tuple>): Three<Tuple[]> {
  const base = new Map(extra)
  for (const side of SIDES) for (const [key, { before }] of changes[side]) if (before) base.set(key, before)
  return byCorner((corner) => {
    if (corner === 'base') return [...base.values()]
    const unchanged = [...base].filter(([key]) => !changes[corner].has(key)).map(([, row]) => row)
    return [...unchanged, ...Array.from(changes[corner].values(), ({ after }) => after).filter((row) => row !== null)]
  })
}

/** Rows are the same row if their keys are, once the foreign keys in them are followed. */
export function pairByKey(plan: TablePlan, rows: Three<Tuple[]>, keyMoves: KeyMoves): MergedRow[] {
  const { table } = plan
  const mergedRows = pair(plan, rows, (corner, row) => sortKey(table, keyMoves.follow(table, corner, row)))
  for (const mergedRow of mergedRows) mergedRow.supplied = !mergedRow.stored.base
  return followRekeys(table, mergedRows)
}

/** For a table whose keys SQLite picks: rows are the same row if history says so. */
export async function pairByLineage(
  plan: TablePlan,
  rows: Three<Tuple[]>,
  lineage: Lineage,
  ids: readonly string[],
): Promise<MergedRow[]> {
  const { table, changes } = plan
  const rowids = byCorner((corner) => rows[corner].map((row) => rowidOf(table, row)))
  const identities = await lineage.trace(ids, rowids)
  const identityOf = (corner: Corner, rowid: Rowid) => (identities[corner].get(rowid) as RowIdentity).root

  // A row that was deleted and made again just as it was is the base's row, unless that one lives on elsewhere.
  for (const side of SIDES) {
    const living = new Set(rowids[side].map((rowid) => identityOf(side, rowid)))
    for (const row of rows[side].filter((one) => !changes[side].has(sortKey(table, one)))) {
      const [own, old] = [identityOf(side, rowidOf(table, row)), identityOf('base', rowidOf(table, row))]
      if (!own.inBase && !living.has(old)) old.join(own)
    }
  }

  const mergedRows = pair(plan, rows, (corner, row) => identityOf(corner, rowidOf(table, row)))
  for (const mergedRow of mergedRows) {
    const { stored } = mergedRow
    for (const side of SIDES.filter((one) => stored[one])) {
      const rowid = rowidOf(table, stored[side] as Tuple)
      const identity = identityOf(side, rowid)
      mergedRow.supplied = lineage.isSupplied(identity)
      if (stored.base && rowid !== rowidOf(table, stored.base) && identity.chosen.includes(rowid))
        mergedRow.rekeyed = side
    }
  }
  return followRekeys(table, mergedRows)
}

/** Two rows of one version are never one merged row, even if they have the same identity. */
function pair(plan: TablePlan, rows: Three<Tuple[]>, identityOf: (corner: Corner, row: Tuple) => unknown): MergedRow[] {
  const byIdentity = new Map<unknown, MergedRow[]>()
  for (const corner of CORNERS) {
    for (const row of rows[corner]) {
      const identity = identityOf(corner, row)
      const known = byIdentity.get(identity)?.find(({ stored }) => !stored[corner])
      const mergedRow = known ?? newMergedRow(plan)
      if (!known) addTo(byIdentity, identity, mergedRow)
      mergedRow.stored[corner] = row
    }
  }
  return [...byIdentity.values()].flat()
}

/** A row that went while another came with all the same values, a unique one among them, only changed its key. */
function followRekeys(table: Table, mergedRows: MergedRow[]): MergedRow[] {
  const outsideKey = [...table.fields.keys()].filter((i) => !keyPositions(table).includes(i))
  const uniques = table.uniques
    .filter(({ where }) => !where)
    .map(({ columns }) => columns.map((name) => table.fieldNames.indexOf(name)))
    .filter((positions) => positions.every((position) => outsideKey.includes(position)))
  if (uniques.length === 0) return mergedRows
  const hasUniqueValue = (row: Tuple) => uniques.some((positions) => positions.every((i) => row[i] !== null))

  const absorbed = new Set<MergedRow>()
  const follow = (side: Side, other: Side) => {
    const gone = mergedRows.filter(({ stored }) => stored.base && !stored[side] && stored[other])
    const byValues = new Map(gone.map((mergedRow) => [cellsText(mergedRow.stored.base, outsideKey), mergedRow]))
    if (byValues.size === 0) return
    for (const arrival of mergedRows.filter(({ supplied, stored }) => supplied && !stored[other])) {
      const row = arrival.stored[side] as Tuple
      const old = byValues.get(cellsText(row, outsideKey))
      if (!old || !hasUniqueValue(row)) continue
      old.stored[side] = row
      old.rekeyed = side
      absorbed.add(arrival)
    }
  }
  for (const side of SIDES) follow(side, otherSide(side))
  return mergedRows.filter((mergedRow) => !absorbed.has(mergedRow))
}
