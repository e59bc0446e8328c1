import { addTo } from '../../primitives/collections.ts'
import { cellKey } from '../../tables/format/sort-key.ts'
import { findOrphans, type Orphan } from '../../tables/replica/orphans.ts'
import type { Reference } from '../../tables/schema/reference.ts'
import type { Schema } from '../../tables/schema/schema.ts'
import type { Table, Tuple } from '../../tables/schema/table.ts'
import { uniqueTerms } from '../../tables/schema/table.ts'
import type { Cell } from '../../tables/sql/cell.ts'
import type { SqlDatabase } from '../../tables/sql/database.ts'
import type { ConstraintRepair } from './constraint-repair.ts'
import type { MergedRow } from './merged-row.ts'
import type { Plans, TablePlan } from './plan.ts'
import { askAbout, findingOf, type RowContext } from './row-conflict.ts'
import { sameAt, withCells } from './tuples.ts'

export interface Settling {
  readonly db: SqlDatabase
  readonly schema: Schema
  readonly context: RowContext
  readonly repair: ConstraintRepair
  readonly plans: Plans
}

/** Places every row, until no foreign key is broken: a missing parent comes back, or else its child is set aside. */
export async function settleRows(job: Settling, rebuilt: Iterable<Table>): Promise<void> {
  let touched = touchedBy(await job.repair.run())
  for (const table of rebuilt) touched.set(table, 'all')
  while (touched.size > 0) {
    const parents = new Map<Reference, Parents>()
    const moving = new Set<MergedRow>()
    for (const orphan of findOrphans(job.db, job.schema, touched)) {
      const { reference } = orphan
      if (!parents.has(reference)) parents.set(reference, parentsFor(job, reference))
      adopt(job, orphan, parents.get(reference) as Parents, moving)
    }
    touched = touchedBy(await job.repair.run())
  }
}

function touchedBy(mergedRows: Iterable<MergedRow>): Map<Table, Tuple[] | 'all'> {
  const touched = new Map<Table, Tuple[]>()
  for (const { plan, row, base, ours, theirs, stored } of mergedRows) {
    for (const version of new Set([row, base, ours, theirs, stored.ours])) {
      if (version) addTo(touched, plan.table, version)
    }
  }
  return touched
}

interface Parent {
  readonly mergedRow: MergedRow
  readonly version: Tuple
}

/** By the values that a child would name: the parents that had them in some version. */
type Parents = Map<string, Parent>

function valuesKey({ parent, to }: Reference, row: Tuple, positions: readonly number[]): string {
  const parts = parent ? uniqueTerms(parent) : []
  const collation = (i: number) => parts.find(({ column }) => column?.toLowerCase() === to[i]?.toLowerCase())?.collation
  // Numbers are compared as text, since the child's column may be of the other type.
  const text = (cell: Cell = null) => (typeof cell === 'number' || typeof cell === 'bigint' ? String(cell) : cell)
  return positions.map((position, i) => cellKey(text(row[position]), collation(i))).join('+')
}

function parentsFor({ repair }: Settling, reference: Reference): Parents {
  const parents: Parents = new Map()
  if (!reference.parent || [...reference.toPositions, ...reference.fromPositions].includes(-1)) return parents
  for (const mergedRow of repair.entitiesOf(reference.parent)) {
    for (const version of [mergedRow.base, mergedRow.theirs, mergedRow.ours]) {
      if (version) parents.set(valuesKey(reference, version, reference.toPositions), { mergedRow, version })
    }
  }
  return parents
}

/** `moving` holds the merged rows that have changed since the orphans were found. */
function adopt(job: Settling, { reference, row }: Orphan, parents: Parents, moving: Set<MergedRow>): void {
  const child = job.repair.mergedRowAt(job.plans.get(reference.child) as TablePlan, row)
  if (moving.has(child)) return
  const parent = parents.get(valuesKey(reference, row, reference.fromPositions))
  if (parent && !parent.mergedRow.pinned) {
    bringBack(job, parent, reference.toPositions)
    moving.add(parent.mergedRow)
  }
  // If the parent does not get in after all, the child is an orphan again in the next round.
  if (parent && moving.has(parent.mergedRow)) job.repair.again(child)
  else {
    setAside(job, child, reference)
    moving.add(child)
  }
}

/** Gives a parent the values that a child names it by, unless the user has decided otherwise. */
function bringBack({ context, repair }: Settling, { mergedRow, version }: Parent, positions: readonly number[]): void {
  const chosen = askAbout(context, mergedRow, findingOf(context, mergedRow, 'foreign-key', positions))
  const isOverruled = mergedRow.writtenFor || (chosen && !sameAt(mergedRow[chosen], version, positions))
  if (!isOverruled) mergedRow.row = withCells(mergedRow.row ?? version, version, positions)
  mergedRow.pinned = true
  repair.again(mergedRow)
}

function setAside({ context, repair }: Settling, child: MergedRow, reference: Reference): void {
  const { fromPositions, from, child: table } = reference
  const positions = fromPositions.includes(-1) ? [...table.fields.keys()] : fromPositions
  context.merge.log.raise({ ...findingOf(context, child, 'foreign-key', positions), consequence: true })
  repair.retreat(child, positions, `FOREIGN KEY constraint failed: ${table.name}.${from.join(', ')}`)
}
