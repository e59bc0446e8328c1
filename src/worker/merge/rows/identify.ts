import type { Rowid } from '../../format/notes.ts'
import { cellKey, sortKey } from '../../format/sort-key.ts'
import type { Table, Tuple } from '../../schema/table.ts'
import { type Cell, integer, sameCells } from '../../sql/cell.ts'
import { CORNERS, type Corner, otherSide, SIDES, type Side } from '../merge.ts'
import { cellsText, type Entity, newEntity } from './entity.ts'
import type { Newborn, Origins } from './lineage.ts'
import type { TablePlan } from './plan.ts'
import { type Renaming, withKey } from './renaming.ts'

export interface Identifying {
  readonly plan: TablePlan
  readonly renaming: Renaming
  readonly established: Side
  /** Given if SQLite picks the table's keys. */
  readonly origins: Record<Side, Origins> | undefined
  /** Rows of the base to look at even though neither side changed them. */
  readonly extra: readonly Tuple[]
  /** The highest rowid that the table has used outside these rows. */
  readonly highest: () => Rowid
}

/** Finds out which changed rows are the same row, and gives each its final key. The keys go into `renaming`. */
export function identify(job: Identifying): Entity[] {
  const { plan, renaming } = job
  const entities = followRekeys(plan.table, gather(job))
  const keys = job.origins ? number(job, entities) : new Map(entities.map((entity) => [entity, wantedKey(job, entity)]))
  for (const [entity, keyed] of keys) {
    entity.row = keyed
    for (const corner of CORNERS)
      if (entity.stored[corner]) renaming.add(plan.table, corner, entity.stored[corner], keyed)
  }
  return [...keys.keys()]
}

/** Call once every table's keys are final. */
export function fillVersions(entity: Entity, renaming: Renaming): void {
  const { table, missing } = entity.plan
  for (const corner of CORNERS) {
    const stored = entity.stored[corner]
    const row = stored && withKey(table, renaming.follow(table, corner, stored), entity.row as Tuple)
    // A side that lacks a column has left it as it was.
    const { base } = entity
    const unsaid = corner !== 'base' && base ? missing[corner] : []
    entity[corner] =
      unsaid.length > 0 && row ? row.map((cell, i) => (unsaid.includes(i) ? (base?.[i] as Cell) : cell)) : row
  }
}

const rowidOf = (table: Table, row: Tuple) => row[table.key[0]?.position as number] as Rowid

function gather({ plan, renaming, origins, extra }: Identifying): Entity[] {
  const { table, changes } = plan
  const entities = new Map<string, Entity>()
  const add = (corner: Corner, row: Tuple, origin?: Rowid | Newborn) => {
    const own = sortKey(table, renaming.follow(table, corner, row))
    let identity = origin === undefined ? own : typeof origin === 'object' ? `${corner} ${own}` : cellKey(origin)
    while (entities.get(identity)?.stored[corner]) identity += ' again'
    const entity = entities.get(identity) ?? newEntity(plan)
    entities.set(identity, entity)
    entity.stored[corner] = row
    if (typeof origin === 'object') entity.newborn = origin
  }
  const baseRows = new Map(extra.map((row) => [sortKey(table, row), row]))
  for (const side of SIDES) for (const [key, { before }] of changes[side]) if (before) baseRows.set(key, before)
  for (const row of baseRows.values()) add('base', row)
  for (const side of SIDES) {
    for (const [key, row] of baseRows) if (!changes[side].has(key)) add(side, row)
    for (const { after } of changes[side].values()) if (after) add(side, after, origins?.[side](rowidOf(table, after)))
  }
  return [...entities.values()]
}

/** A row that went while another came with all the same values, a unique one among them, only changed its key. */
function followRekeys(table: Table, entities: Entity[]): Entity[] {
  const others = table.fields.flatMap((_, i) => (table.key.some(({ position }) => position === i) ? [] : [i]))
  const uniques = table.uniques
    .filter(({ where }) => !where)
    .map(({ columns }) => columns.map((name) => table.fieldNames.indexOf(name)))
    .filter((positions) => positions.every((position) => others.includes(position)))
  const absorbed = new Set<Entity>()
  for (const side of uniques.length > 0 ? SIDES : []) {
    const gone = entities.filter(({ stored }) => stored.base && !stored[side] && stored[otherSide(side)])
    const byValues = new Map(gone.map((entity) => [cellsText(entity.stored.base, others), entity]))
    for (const entity of byValues.size > 0 ? entities : []) {
      const row = entity.stored[side]
      if (!row || entity.stored.base || entity.stored[otherSide(side)] || entity.newborn) continue
      const old = byValues.get(cellsText(row, others))
      if (!old || !uniques.some((positions) => positions.every((position) => row[position] !== null))) continue
      old.stored[side] = row
      old.rekeyed = side
      absorbed.add(entity)
    }
  }
  return entities.filter((entity) => !absorbed.has(entity))
}

function wantedKey({ plan, renaming, established }: Identifying, { stored, rekeyed }: Entity): Tuple {
  const corner = rekeyed ?? ([established, otherSide(established), 'base'] as const).find((c) => stored[c]) ?? 'base'
  return renaming.follow(plan.table, corner, stored[corner] as Tuple)
}

/** Gives out rowids. The established side's rows keep theirs; a row that finds its own taken gets a new one. */
function number(job: Identifying, entities: readonly Entity[]): Map<Entity, Tuple> {
  const { plan, renaming, established } = job
  const { table } = plan
  const position = table.key[0]?.position as number
  const survives = ({ stored: { base, ours, theirs } }: Entity) =>
    !base || (ours && theirs) || ((ours ?? theirs) && !sameCells(base, ours ?? theirs))
  const rank = (entity: Entity) =>
    !survives(entity) ? 2 : entity.stored[established] && entity.rekeyed !== otherSide(established) ? 0 : 1
  const queue = entities
    .map((entity) => ({ entity, rank: rank(entity), rowid: rowidOf(table, wantedKey(job, entity)) }))
    .sort((a, b) => a.rank - b.rank || (a.rowid < b.rowid ? -1 : Number(a.rowid > b.rowid)))
  const holders = new Map<Rowid, Entity>()
  const keys = new Map<Entity, Tuple>()
  let last: bigint | undefined
  for (const { entity, rowid } of queue) {
    const holder = holders.get(rowid)
    let keyed = wantedKey(job, entity)
    if (!holder) holders.set(rowid, entity)
    else if (isSameInsert(job, holder, entity)) {
      holder.stored[otherSide(established)] = entity.stored[otherSide(established)]
      continue
    } else {
      last ??= queue.reduce((most, item) => (item.rowid > most ? BigInt(item.rowid) : most), BigInt(job.highest()))
      keyed = keyed.with(position, integer(++last))
    }
    keys.set(entity, keyed)
    // Rows of this table that refer to this one come later, and are compared with their references followed.
    for (const corner of CORNERS) if (entity.stored[corner]) renaming.add(table, corner, entity.stored[corner], keyed)
  }
  return keys
}

function isSameInsert({ plan, renaming, established }: Identifying, holder: Entity, entity: Entity): boolean {
  const newcomer = otherSide(established)
  const [left, right] = [holder.stored[established], entity.stored[newcomer]]
  if (
    !left ||
    !right ||
    holder.stored.base ||
    entity.stored.base ||
    holder.stored[newcomer] ||
    entity.stored[established]
  )
    return false
  if (holder.newborn?.seed !== undefined && holder.newborn.seed === entity.newborn?.seed) return true
  return sameCells(renaming.follow(plan.table, established, left), renaming.follow(plan.table, newcomer, right))
}
