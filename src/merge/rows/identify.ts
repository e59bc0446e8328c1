import { sortKey } from '../../tables/format/sort-key.ts'
import type { Table, Tuple } from '../../tables/schema/table.ts'
import { rowidPosition } from '../../tables/schema/table.ts'
import { CORNERS, SIDES } from '../sides.ts'
import type { TenantJob } from '../tenant-job.ts'
import { KeyMoves } from './key-moves.ts'
import { parentsFirst } from './key-references.ts'
import { Keying } from './keying.ts'
import type { MergedRow } from './merged-row.ts'
import type { OurRows } from './our-rows.ts'
import { pairByKey, pairByLineage, rowsInPlay } from './pairing.ts'
import type { Plans, TablePlan } from './plan.ts'
import { withCells, withKey } from './tuples.ts'

/** By table and sort key: rows that look unchanged, and must be merged all the same. */
type Extras = Map<Table, Map<string, Tuple>>

/** Finds out which changed rows are the same row, and writes all their versions with the final keys. */
export async function identify(job: TenantJob, plans: Plans, ourRows: OurRows): Promise<MergedRow[]> {
  const extras: Extras = new Map(Array.from(plans.keys(), (table) => [table, new Map()]))
  for (;;) {
    const keyMoves = new KeyMoves(job.merged.schema, job.replays.canonical)
    const byTable = new Map<Table, MergedRow[]>()
    for (const table of parentsFirst(job.merged.schema)) {
      const plan = plans.get(table) as TablePlan
      byTable.set(table, await identifyTable(job, plan, extras.get(table) ?? new Map(), keyMoves, ourRows))
    }
    if (addHiddenChildren(byTable, plans, keyMoves, ourRows, extras)) continue
    const mergedRows = [...byTable.values()].flat()
    for (const mergedRow of mergedRows) fillVersions(mergedRow, keyMoves)
    return mergedRows
  }
}

async function identifyTable(
  { merge, lineage }: TenantJob,
  plan: TablePlan,
  extra: ReadonlyMap<string, Tuple>,
  keyMoves: KeyMoves,
  ourRows: OurRows,
): Promise<MergedRow[]> {
  const { table, changes } = plan
  if (extra.size + changes.ours.size + changes.theirs.size === 0) return []
  const rows = rowsInPlay(plan, extra)
  const keying = new Keying(table, keyMoves, merge.established)
  // A rowid that is also a foreign key goes wherever its parent goes.
  const isBorrowed = keyMoves
    .referencesFrom(table)
    .some(({ fromPositions }) => fromPositions.includes(rowidPosition(table)))
  if (!table.keyedByRowid || isBorrowed) return keying.keep(pairByKey(plan, rows, keyMoves))
  return keying.number(await pairByLineage(plan, rows, lineage), () => ourRows.highestRowid(table))
}

/**
 * Where another row has taken the key of a row of the base, a child can look unchanged and yet have another parent.
 * Adds such children to `extras`, and says whether there were any new ones.
 */
function addHiddenChildren(
  byTable: ReadonlyMap<Table, readonly MergedRow[]>,
  plans: Plans,
  keyMoves: KeyMoves,
  ourRows: OurRows,
  extras: Extras,
): boolean {
  let added = false
  for (const [table, mergedRows] of byTable) {
    const references = keyMoves.referencesTo(table)
    const parents = references.length > 0 ? displacedRows(table, mergedRows) : []
    for (const reference of parents.length > 0 ? references : []) {
      const { changes } = plans.get(reference.child) as TablePlan
      const known = extras.get(reference.child) as Map<string, Tuple>
      for (const child of ourRows.childrenOf(reference, parents)) {
        const key = sortKey(reference.child, child)
        if (known.has(key) || SIDES.some((side) => changes[side].has(key))) continue
        known.set(key, child)
        added = true
      }
    }
  }
  return added
}

/** The rows of the base whose key belongs to another row on some side. */
function displacedRows(table: Table, mergedRows: readonly MergedRow[]): Tuple[] {
  const owners = new Map<string, MergedRow>()
  for (const mergedRow of mergedRows)
    if (mergedRow.stored.base) owners.set(sortKey(table, mergedRow.stored.base), mergedRow)
  const displaced = new Set<Tuple>()
  for (const mergedRow of mergedRows) {
    for (const row of [mergedRow.stored.ours, mergedRow.stored.theirs]) {
      const owner = row && owners.get(sortKey(table, row))
      if (owner && owner !== mergedRow) displaced.add(owner.stored.base as Tuple)
    }
  }
  return [...displaced]
}

function fillVersions(mergedRow: MergedRow, keyMoves: KeyMoves): void {
  const { table, missing } = mergedRow.plan
  for (const corner of CORNERS) {
    const stored = mergedRow.stored[corner]
    mergedRow[corner] = stored && withKey(table, keyMoves.follow(table, corner, stored), mergedRow.row as Tuple)
  }
  // A side that lacks a column has left it as it was.
  const { base } = mergedRow
  for (const side of SIDES) {
    const row = mergedRow[side]
    if (base && row && missing[side].length > 0) mergedRow[side] = withCells(row, base, missing[side])
  }
}
