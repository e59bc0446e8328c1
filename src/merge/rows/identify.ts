import { sortKey } from '../../tables/format/sort-key.ts'
import { referencesOf } from '../../tables/schema/reference.ts'
import type { Schema } from '../../tables/schema/schema.ts'
import type { Table, Tuple } from '../../tables/schema/table.ts'
import { keyNames, rowidPosition } from '../../tables/schema/table.ts'
import { fold } from '../../tables/sql/tokens.ts'
import { fuseByIdentity } from '../rules/identity.ts'
import { giveNextNumbers } from '../rules/next.ts'
import { CORNERS, SIDES } from '../sides.ts'
import type { TenantJob } from '../tenants/tenant-job.ts'
import { KeyMoves } from './key-moves.ts'
import { givesRowids, namesKey, parentsFirst, rowidOwners } from './key-references.ts'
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
  const { schema } = job.merged
  const order = parentsFirst(schema)
  const keyMoves = new KeyMoves(schema, job.replays.canonical)
  for (let rounds = hasCircle(schema, order) ? order.length : 0; ; rounds--) {
    const before = rounds > 0 && keyMoves.summary
    const byTable = new Map<Table, MergedRow[]>()
    for (const table of order) {
      byTable.set(table, await identifyTable(job, plans, table, extras.get(table) ?? new Map(), keyMoves, ourRows))
    }
    if (addHiddenChildren(byTable, plans, schema, ourRows, extras) || (rounds > 0 && keyMoves.summary !== before))
      continue
    const mergedRows = [...byTable.values()].flat()
    for (const mergedRow of mergedRows) fillVersions(mergedRow, keyMoves)
    return mergedRows
  }
}

/** Whether some table's rows are told apart by a reference to a table that cannot come before it. It then takes several rounds. */
function hasCircle(schema: Schema, order: readonly Table[]): boolean {
  return referencesOf(schema).some(({ child, parent, from }) => {
    const telling = [...keyNames(child), ...child.uniques.flatMap(({ columns }) => columns)].map(fold)
    return parent && order.indexOf(parent) >= order.indexOf(child) && from.some((name) => telling.includes(fold(name)))
  })
}

async function identifyTable(
  job: TenantJob,
  plans: Plans,
  table: Table,
  extra: ReadonlyMap<string, Tuple>,
  keyMoves: KeyMoves,
  ourRows: OurRows,
): Promise<MergedRow[]> {
  const { merge, lineage } = job
  const { schema } = job.merged
  const plan = plans.get(table) as TablePlan
  if (extra.size + plan.changes.ours.size + plan.changes.theirs.size === 0) return []
  const rows = rowsInPlay(plan, extra)
  const keying = new Keying(table, keyMoves, merge)
  const numbers = givesRowids(schema, table)
  const paired = numbers
    ? await pairByLineage(plan, rows, lineage, numberingIds(schema, plans, table))
    : pairByKey(plan, rows, keyMoves)
  const fused = fuseByIdentity(merge.host.states.caster, table, paired, keyMoves)
  const mergedRows = numbers ? keying.number(fused, () => ourRows.highestRowid(table)) : keying.keep(fused)
  giveNextNumbers(merge, table, mergedRows, keyMoves, ourRows)
  keyMoves.add(table, mergedRows, merge.established)
  return mergedRows
}

/** The ids under which commits note a table's picked rowids. In a circle of borrowed rowids, any table may have picked them. */
function numberingIds(schema: Schema, plans: Plans, table: Table): readonly string[] {
  const borrows = (one: Table) =>
    referencesOf(schema).some(({ child, fromPositions }) => child === one && fromPositions.includes(rowidPosition(one)))
  const circle = borrows(table)
    ? schema.tables.filter((one) => one.keyedByRowid && rowidOwners(schema, one)[rowidPosition(one)] === table)
    : [table]
  return circle.flatMap((one) => plans.get(one)?.ids ?? [])
}

/**
 * Where another row has taken the key of a row of the base, a child can look unchanged and yet have another parent.
 * Adds such children to `extras`, and says whether there were any new ones.
 */
function addHiddenChildren(
  byTable: ReadonlyMap<Table, readonly MergedRow[]>,
  plans: Plans,
  schema: Schema,
  ourRows: OurRows,
  extras: Extras,
): boolean {
  let added = false
  for (const [table, mergedRows] of byTable) {
    const references = referencesOf(schema).filter((reference) => reference.parent === table && namesKey(reference))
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
    const row = stored && withKey(table, keyMoves.follow(table, corner, stored), mergedRow.row as Tuple)
    mergedRow[corner] = row && mergedRow.renumbered ? row.map((cell, i) => mergedRow.renumbered?.get(i) ?? cell) : row
  }
  mergedRow.parents = keyMoves.parentsOf(mergedRow)
  // A side that lacks a column has left it as it was.
  const { base } = mergedRow
  for (const side of SIDES) {
    const row = mergedRow[side]
    if (base && row && missing[side].length > 0) mergedRow[side] = withCells(row, base, missing[side])
  }
}
