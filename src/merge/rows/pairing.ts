import { addTo } from '../../primitives/collections.ts'
import type { Rowid } from '../../tables/format/notes.ts'
import { sortKey } from '../../tables/format/sort-key.ts'
import type { Table, Tuple } from '../../tables/schema/table.ts'
import { keyPositions, rowidOf } from '../../tables/schema/table.ts'
import type { Lineage } from '../history/lineage.ts'
import type { Kin } from '../history/row-identity.ts'
import { byCorner, CORNERS, type Corner, otherSide, SIDES, type Side, type Three } from '../sides.ts'
import type { KeyMoves } from './key-moves.ts'
import { type Entity, newEntity } from './merged-row.ts'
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
export function pairByKey(plan: TablePlan, rows: Three<Tuple[]>, keyMoves: KeyMoves): Entity[] {
  const { table } = plan
  const entities = pair(plan, rows, (corner, row) => sortKey(table, keyMoves.follow(table, corner, row)))
  for (const entity of entities) entity.supplied = !entity.stored.base
  return followRekeys(table, entities)
}

/** For a table whose keys SQLite picks: rows are the same row if history says so. */
export async function pairByLineage(plan: TablePlan, rows: Three<Tuple[]>, lineage: Lineage): Promise<Entity[]> {
  const { table, changes } = plan
  const rowids = byCorner((corner) => rows[corner].map((row) => rowidOf(table, row)))
  const kins = await lineage.trace(plan.ids, rowids)
  const kinOf = (corner: Corner, rowid: Rowid) => (kins[corner].get(rowid) as Kin).root

  // A row that was deleted and made again just as it was is the base's row, unless that one lives on elsewhere.
  for (const side of SIDES) {
    const living = new Set(rowids[side].map((rowid) => kinOf(side, rowid)))
    for (const row of rows[side].filter((one) => !changes[side].has(sortKey(table, one)))) {
      const [own, old] = [kinOf(side, rowidOf(table, row)), kinOf('base', rowidOf(table, row))]
      if (!own.inBase && !living.has(old)) old.join(own)
    }
  }

  const entities = pair(plan, rows, (corner, row) => kinOf(corner, rowidOf(table, row)))
  for (const entity of entities) {
    const { stored } = entity
    for (const side of SIDES.filter((one) => stored[one])) {
      const rowid = rowidOf(table, stored[side] as Tuple)
      const kin = kinOf(side, rowid)
      entity.supplied = lineage.isSupplied(kin)
      if (stored.base && rowid !== rowidOf(table, stored.base) && kin.chosen.includes(rowid)) entity.rekeyed = side
    }
  }
  return followRekeys(table, entities)
}

/** Two rows of one version are never one entity, even if they have the same identity. */
function pair(plan: TablePlan, rows: Three<Tuple[]>, identityOf: (corner: Corner, row: Tuple) => unknown): Entity[] {
  const byIdentity = new Map<unknown, Entity[]>()
  for (const corner of CORNERS) {
    for (const row of rows[corner]) {
      const identity = identityOf(corner, row)
      const known = byIdentity.get(identity)?.find(({ stored }) => !stored[corner])
      const entity = known ?? newEntity(plan)
      if (!known) addTo(byIdentity, identity, entity)
      entity.stored[corner] = row
    }
  }
  return [...byIdentity.values()].flat()
}

/** A row that went while another came with all the same values, a unique one among them, only changed its key. */
function followRekeys(table: Table, entities: Entity[]): Entity[] {
  const outsideKey = [...table.fields.keys()].filter((i) => !keyPositions(table).includes(i))
  const uniques = table.uniques
    .filter(({ where }) => !where)
    .map(({ columns }) => columns.map((name) => table.fieldNames.indexOf(name)))
    .filter((positions) => positions.every((position) => outsideKey.includes(position)))
  if (uniques.length === 0) return entities
  const hasUniqueValue = (row: Tuple) => uniques.some((positions) => positions.every((i) => row[i] !== null))

  const absorbed = new Set<Entity>()
  const follow = (side: Side, other: Side) => {
    const gone = entities.filter(({ stored }) => stored.base && !stored[side] && stored[other])
    const byValues = new Map(gone.map((entity) => [cellsText(entity.stored.base, outsideKey), entity]))
    if (byValues.size === 0) return
    for (const arrival of entities.filter(({ supplied, stored }) => supplied && !stored[other])) {
      const row = arrival.stored[side] as Tuple
      const old = byValues.get(cellsText(row, outsideKey))
      if (!old || !hasUniqueValue(row)) continue
      old.stored[side] = row
      old.rekeyed = side
      absorbed.add(arrival)
    }
  }
  for (const side of SIDES) follow(side, otherSide(side))
  return entities.filter((entity) => !absorbed.has(entity))
}
