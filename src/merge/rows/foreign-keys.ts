import { findOrphans, type Touched } from '../../tables/replica/orphans.ts'
import type { Reference } from '../../tables/schema/reference.ts'
import type { Schema } from '../../tables/schema/schema.ts'
import type { Table, Tuple } from '../../tables/schema/table.ts'
import type { SqlDatabase } from '../../tables/sql/database.ts'
import { undoCycles } from '../rules/tree.ts'
import { CORNERS } from '../sides.ts'
import { Cascades } from './cascades.ts'
import type { ConstraintRepair } from './constraint-repair.ts'
import type { Deletions } from './deletions.ts'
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
  readonly deletions: Deletions
}

/** Places every row, until no foreign key is broken: a missing parent comes back, or else its child is set aside. */
export async function settleRows(job: Settling, rebuilt: Iterable<Table>): Promise<void> {
  let touched = touchedBy(await job.repair.run())
  for (const table of rebuilt) touched.set(table, 'all')
  const cascades = new Cascades(job)
  while (touched.size > 0) {
    const bereft = followParents(job)
    await cascades.bringChildrenBack()
    if (!job.repair.hasWork) undoCycles(job)
    if (job.repair.hasWork) {
      touched = touchedBy(await job.repair.run(), touched)
      continue
    }
    const moving = new Set<MergedRow>()
    for (const link of [...orphans(job, touched), ...(await misled(job, bereft))]) adopt(job, link, moving)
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

interface Parent {
  readonly mergedRow: MergedRow
  /** One in which it has the values that the child names. */
  readonly version: Tuple
}

interface Link {
  readonly child: MergedRow
  readonly reference: Reference
  readonly parent: Parent | undefined
}

/** The row that a child means, where that row is among those whose values may change. */
function meantBy(child: MergedRow, reference: Reference): Parent | undefined {
  const parents = child.parents?.get(reference)
  if (!parents || reference.fromPositions.some((position) => (child.row?.[position] ?? null) === null)) return undefined
  const corners = (['theirs', 'ours', 'base'] as const).filter((one) =>
    sameAt(child[one], child.row, reference.fromPositions),
  )
  const followed = child.following?.get(reference)
  const corner = followed
    ? CORNERS.find((one) => parents[one] === followed)
    : (corners.find((one) => parents[one] !== parents.base) ?? corners[0])
  const mergedRow = corner && parents[corner]
  return mergedRow && { mergedRow, version: mergedRow[corner] as Tuple }
}

/**
 * A parent may end with other values than were expected, by a later write or a constraint. Its children go with it.
 * Returns those that cannot, since it is gone or has no such values now.
 */
function followParents({ repair, plans }: Settling): Link[] {
  const bereft: Link[] = []
  for (const table of plans.keys()) {
    for (const child of table.foreignKeys.length > 0 ? repair.rowsOf(table) : []) {
      for (const reference of child.parents?.keys() ?? []) {
        const parent = meantBy(child, reference)
        if (!parent) continue
        const values = reference.toPositions.map((i) => parent.mergedRow.row?.[i] ?? null)
        if (values.includes(null)) bereft.push({ child, reference, parent })
        const followed = values.includes(null) ? child.row : pointedAt(reference, child.row as Tuple, values)
        if (followed === child.row) continue
        child.following = new Map(child.following).set(reference, parent.mergedRow)
        repair.repoint(child, followed as Tuple)
      }
    }
  }
  return bereft
}

/** The children that name values which no row has. */
function orphans({ db, schema, repair, plans }: Settling, touched: Touched): Link[] {
  const known = new Map<Reference, Parents>()
  return findOrphans(db, schema, touched).map(({ reference, row }) => {
    const child = repair.mergedRowAt(plans.get(reference.child) as TablePlan, row)
    const parents = known.get(reference) ?? parentsFor(repair, reference)
    known.set(reference, parents)
    const parent = meantBy(child, reference) ?? parents.get(valuesKey(reference, row, reference.fromPositions))
    return { child, reference, parent }
  })
}

/**
 * SQLite is content with a child whose parent's values another row has taken. Unless that row stands for the parent,
 * the child is an orphan all the same: seat 2 was deleted, a new seat became 2, and elsewhere the old one was booked.
 */
async function misled({ deletions }: Settling, bereft: readonly Link[]): Promise<Link[]> {
  const links: Link[] = []
  for (const link of bereft) {
    const { mergedRow } = link.parent as Parent
    if (link.child.writtenFor || mergedRow.heir || mergedRow.duplicate) continue
    if (mergedRow.row || !(await deletions.wasReplaced(mergedRow, link.reference))) links.push(link)
  }
  return links
}

/** By the values that a child would name: the parents that had them in some version. */
type Parents = Map<string, Parent>

function parentsFor(repair: ConstraintRepair, reference: Reference): Parents {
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
function adopt(job: Settling, { child, reference, parent }: Link, moving: Set<MergedRow>): void {
  if (moving.has(child)) return
  const row = child.row as Tuple
  if (child.returned && !moving.has(parent?.mergedRow as MergedRow)) {
    // It brings no other parent back.
    child.row = null
    child.pinned = true
    moving.add(child)
    job.repair.again(child)
    return
  }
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
