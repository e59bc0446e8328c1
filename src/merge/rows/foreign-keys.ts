import { findOrphans, type Orphan } from '../../tables/replica/orphans.ts'
import type { Reference } from '../../tables/schema/reference.ts'
import type { Schema } from '../../tables/schema/schema.ts'
import type { Table, Tuple } from '../../tables/schema/table.ts'
import type { SqlDatabase } from '../../tables/sql/database.ts'
import { undoCycles } from '../rules/tree.ts'
import { Cascades } from './cascades.ts'
import type { ConstraintRepair } from './constraint-repair.ts'
import { pointedAt, valuesKey } from './key-references.ts'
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
  const cascades = new Cascades(job)
  while (touched.size > 0) {
    followParents(job)
    await cascades.bringChildrenBack()
    if (!job.repair.hasWork) undoCycles(job)
    if (job.repair.hasWork) {
      touched = touchedBy(await job.repair.run(), touched)
      continue
    }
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

function touchedBy(mergedRows: Iterable<MergedRow>, touched = new Map<Table, Tuple[] | 'all'>()) {
  for (const { plan, row, base, ours, theirs, stored } of mergedRows) {
    const rows = touched.get(plan.table) ?? []
    touched.set(plan.table, rows)
    if (rows !== 'all')
      for (const version of new Set([row, base, ours, theirs, stored.ours])) if (version) rows.push(version)
  }
  return touched
}

/** A parent may end with other values than were expected, by a later write or a constraint. Its children go with it. */
function followParents(job: Settling): void {
  const { repair, plans } = job
  for (const table of plans.keys()) {
    for (const child of table.foreignKeys.length > 0 ? repair.rowsOf(table) : []) {
      for (const [reference, parents] of child.parents ?? []) {
        const { fromPositions, toPositions } = reference
        const { row } = child
        const corner = (['theirs', 'ours', 'base'] as const).filter((one) => sameAt(child[one], row, fromPositions))
        const parent =
          child.following?.get(reference) ??
          parents[corner.find((one) => parents[one] !== parents.base) ?? corner[0] ?? 'base']
        const isItsChild = corner.length > 0 || child.following?.has(reference)
        if (row && isItsChild && parent?.ousted && !parent.row && !child.writtenFor) {
          setAside(job, child, reference)
          continue
        }
        const values = isItsChild ? toPositions.map((i) => parent?.row?.[i] ?? null) : [null]
        const followed = row && !values.includes(null) ? pointedAt(reference, row, values) : row
        if (followed === row) continue
        child.following = new Map(child.following).set(reference, parent as MergedRow)
        repair.repoint(child, followed as Tuple)
      }
    }
  }
}

interface Parent {
  readonly mergedRow: MergedRow
  readonly version: Tuple
}

/** By the values that a child would name: the parents that had them in some version. */
type Parents = Map<string, Parent>

function parentsFor({ repair }: Settling, reference: Reference): Parents {
  const parents: Parents = new Map()
  if (!reference.parent || [...reference.toPositions, ...reference.fromPositions].includes(-1)) return parents
  for (const mergedRow of repair.rowsOf(reference.parent)) {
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
  if (
    child.returned &&
    !moving.has(parents.get(valuesKey(reference, row, reference.fromPositions))?.mergedRow as MergedRow)
  ) {
    // It brings no other parent back.
    child.row = null
    child.pinned = true
    moving.add(child)
    job.repair.again(child)
    return
  }
  const parent = parents.get(valuesKey(reference, row, reference.fromPositions))
  const inherited = reference.toPositions.map((i) => parent?.mergedRow.heir?.row?.[i] ?? null)
  const repointed = inherited.includes(null) ? row : pointedAt(reference, row, inherited)
  if (!sameAt(repointed, row, reference.fromPositions)) {
    job.repair.repoint(child, repointed)
    moving.add(child)
    return
  }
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
