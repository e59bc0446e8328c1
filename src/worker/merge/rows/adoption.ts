import { cellKey } from '../../format/sort-key.ts'
import { findOrphans, type Orphan } from '../../replica/orphans.ts'
import type { Reference } from '../../schema/reference.ts'
import type { Schema } from '../../schema/schema.ts'
import type { Table, Tuple } from '../../schema/table.ts'
import type { Cell } from '../../sql/cell.ts'
import type { SqlDatabase } from '../../sql/database.ts'
import { type Entity, findingOf } from './entity.ts'
import { type Placing, sameAt } from './placing.ts'
import type { TablePlan } from './plan.ts'
import { type RowContext, raise } from './row-merge.ts'

export interface Settling {
  readonly db: SqlDatabase
  readonly schema: Schema
  readonly context: RowContext
  readonly placing: Placing
  readonly plans: ReadonlyMap<Table, TablePlan>
}

/** Places every row, until no foreign key is broken: a missing parent comes back, or else its child is set aside. */
export async function settleRows(job: Settling, rebuilt: Iterable<Table>): Promise<void> {
  const whole = new Map(Array.from(rebuilt, (table) => [table, 'all' as const]))
  for (let done = await job.placing.run(); done.size + whole.size > 0; done = await job.placing.run()) {
    const touched = new Map<Table, Tuple[]>()
    for (const { plan, row, base, ours, theirs, stored } of done) {
      const rows = touched.get(plan.table) ?? []
      for (const version of new Set([row, base, ours, theirs, stored.ours])) if (version) rows.push(version)
      touched.set(plan.table, rows)
    }
    const orphans = findOrphans(job.db, job.schema, new Map<Table, Tuple[] | 'all'>([...touched, ...whole]))
    whole.clear()
    const parents = new Map<Reference, Parents>()
    const moving = new Set<Entity>()
    for (const orphan of orphans) {
      const { reference } = orphan
      if (!parents.has(reference)) parents.set(reference, parentsFor(job, reference))
      adopt(job, orphan, parents.get(reference) as Parents, moving)
    }
  }
}

/** By the values that a child would name: the parents that had them in some version. */
type Parents = Map<string, { entity: Entity; version: Tuple }>

function valuesKey({ parent, to }: Reference, row: Tuple, positions: readonly number[]): string {
  const parts = [
    ...(parent?.key.map((part) => ({ ...part, column: parent.fieldNames[part.position] })) ?? []),
    ...(parent?.uniques.flatMap(({ terms }) => terms) ?? []),
  ]
  const collation = (i: number) => parts.find(({ column }) => column?.toLowerCase() === to[i]?.toLowerCase())?.collation
  // Numbers are compared as text, since the child's column may be of the other type.
  const text = (cell: Cell = null) => (typeof cell === 'number' || typeof cell === 'bigint' ? String(cell) : cell)
  return positions.map((position, i) => cellKey(text(row[position]), collation(i))).join('+')
}

function parentsFor({ placing }: Settling, reference: Reference): Parents {
  const parents: Parents = new Map()
  if (!reference.parent || [...reference.toPositions, ...reference.fromPositions].includes(-1)) return parents
  for (const entity of placing.entitiesOf(reference.parent)) {
    for (const version of [entity.base, entity.theirs, entity.ours]) {
      if (version) parents.set(valuesKey(reference, version, reference.toPositions), { entity, version })
    }
  }
  return parents
}

/** `moving` holds the entities that have changed since the orphans were found. */
function adopt(job: Settling, { reference, row }: Orphan, parents: Parents, moving: Set<Entity>): void {
  const { context, placing, plans } = job
  const { toPositions, fromPositions } = reference
  const child = placing.entityAt(plans.get(reference.child) as TablePlan, row)
  if (moving.has(child)) return
  const { entity: parent, version } = parents.get(valuesKey(reference, row, fromPositions)) ?? {}
  if (parent && version && !parent.pinned) {
    const before = parent.row
    const chosen = raise(context, parent, findingOf(context.tenant, parent, 'foreign-key', toPositions))
    if (parent.row === before && (!chosen || sameAt(parent[chosen], version, toPositions))) {
      parent.row = before?.map((cell, i) => (toPositions.includes(i) ? (version[i] as Cell) : cell)) ?? version
    }
    parent.pinned = true
    placing.again(parent)
    moving.add(parent)
  }
  // If the parent does not get in after all, the child is an orphan again in the next round.
  if (parent && moving.has(parent)) {
    placing.again(child)
    return
  }
  const positions = fromPositions.includes(-1) ? row.map((_, i) => i) : fromPositions
  context.merge.ledger.raise({ ...findingOf(context.tenant, child, 'foreign-key', positions), consequence: true })
  placing.retreat(
    child,
    positions,
    `FOREIGN KEY constraint failed: ${reference.child.name}.${reference.from.join(', ')}`,
  )
  moving.add(child)
}
