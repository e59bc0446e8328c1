import { sortKey } from '../../tables/format/sort-key.ts'
import type { Table, Tuple } from '../../tables/schema/table.ts'
import { rowidPosition } from '../../tables/schema/table.ts'
import { CORNERS, SIDES } from '../sides.ts'
import type { TenantJob } from '../tenant-job.ts'
import { KeyMoves } from './key-moves.ts'
import { Keying } from './keying.ts'
import type { Entity } from './merged-row.ts'
import type { OurRows } from './our-rows.ts'
import { pairByKey, pairByLineage, rowsInPlay } from './pairing.ts'
import type { Plans, TablePlan } from './plan.ts'
import { withCells, withKey } from './tuples.ts'

/** By table and sort key: rows that look unchanged, and must be merged all the same. */
type Extras = Map<Table, Map<string, Tuple>>

/** Finds out which changed rows are the same row, and writes all their versions with the final keys. */
export async function identify(job: TenantJob, plans: Plans, ourRows: OurRows): Promise<Entity[]> {
  const extras: Extras = new Map(Array.from(plans.keys(), (table) => [table, new Map()]))
  for (;;) {
    const keyMoves = new KeyMoves(job.merged.schema)
    const byTable = new Map<Table, Entity[]>()
    for (const table of keyMoves.parentsFirst()) {
      const plan = plans.get(table) as TablePlan
      byTable.set(table, await identifyTable(job, plan, extras.get(table) ?? new Map(), keyMoves, ourRows))
    }
    if (addHiddenChildren(byTable, plans, keyMoves, ourRows, extras)) continue
    const entities = [...byTable.values()].flat()
    for (const entity of entities) fillVersions(entity, keyMoves)
    return entities
  }
}

async function identifyTable(
  { merge, lineage }: TenantJob,
  plan: TablePlan,
  extra: ReadonlyMap<string, Tuple>,
  keyMoves: KeyMoves,
  ourRows: OurRows,
): Promise<Entity[]> {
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
  byTable: ReadonlyMap<Table, readonly Entity[]>,
  plans: Plans,
  keyMoves: KeyMoves,
  ourRows: OurRows,
  extras: Extras,
): boolean {
  let added = false
  for (const [table, entities] of byTable) {
    const references = keyMoves.referencesTo(table)
    const parents = references.length > 0 ? displacedRows(table, entities) : []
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
function displacedRows(table: Table, entities: readonly Entity[]): Tuple[] {
  const owners = new Map<string, Entity>()
  for (const entity of entities) if (entity.stored.base) owners.set(sortKey(table, entity.stored.base), entity)
  const displaced = new Set<Tuple>()
  for (const entity of entities) {
    for (const row of [entity.stored.ours, entity.stored.theirs]) {
      const owner = row && owners.get(sortKey(table, row))
      if (owner && owner !== entity) displaced.add(owner.stored.base as Tuple)
    }
  }
  return [...displaced]
}

function fillVersions(entity: Entity, keyMoves: KeyMoves): void {
  const { table, missing } = entity.plan
  for (const corner of CORNERS) {
    const stored = entity.stored[corner]
    entity[corner] = stored && withKey(table, keyMoves.follow(table, corner, stored), entity.row as Tuple)
  }
  // A side that lacks a column has left it as it was.
  const { base } = entity
  for (const side of SIDES) {
    const row = entity[side]
    if (base && row && missing[side].length > 0) entity[side] = withCells(row, base, missing[side])
  }
}
