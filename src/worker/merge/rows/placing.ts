import { hasCode, type OffshootError } from '../../../api/error.ts'
import { cellKey, sortKey } from '../../format/sort-key.ts'
import { TableSql } from '../../replica/table-sql.ts'
import { documentFault } from '../../schema/document-check.ts'
import { keyOf, publicRow, type Table, type Tuple } from '../../schema/table.ts'
import { type Cell, sameCell } from '../../sql/cell.ts'
import type { SqlDatabase } from '../../sql/database.ts'
import { otherSide, type Side } from '../merge.ts'
import { anyVersion, cellsText, type Entity, findingOf, newEntity } from './entity.ts'
import type { TablePlan } from './plan.ts'
import { type RowContext, raise } from './row-merge.ts'

/** SQLite's extended codes for a primary key, a unique index and a rowid. */
const DUPLICATE = [1555, 2067, 2579]

export const sameAt = (a: Tuple | null, b: Tuple | null, positions: readonly number[]): boolean =>
  a !== null && b !== null && positions.every((position) => sameCell(a[position], b[position]))

/**
 * Puts merged rows into a database, where SQLite judges them. A row that breaks a constraint falls back to another of
 * its versions, and at last to nothing. No version is tried twice, so this ends.
 */
export class Placing {
  readonly #db: SqlDatabase
  readonly #context: RowContext
  readonly #entities = new Map<Table, Map<string, Entity>>()
  readonly #placed = new Map<Entity, Tuple>()
  readonly #tried = new Map<Entity, Set<string>>()
  #waiting: Entity[] = []

  constructor(db: SqlDatabase, context: RowContext) {
    this.#db = db
    this.#context = context
  }

  entitiesOf(table: Table): Entity[] {
    return [...(this.#entities.get(table)?.values() ?? [])]
  }

  /** Takes an entity whose row is not in the database. */
  add(entity: Entity): void {
    const { table } = entity.plan
    const known = this.#entities.get(table) ?? new Map<string, Entity>()
    this.#entities.set(table, known.set(sortKey(table, anyVersion(entity)), entity))
    this.#waiting.push(entity)
  }

  /** The entity of a row that is in the database, even if neither side touched it. */
  entityAt(plan: TablePlan, row: Tuple): Entity {
    const known = this.#entities.get(plan.table)?.get(sortKey(plan.table, row))
    if (known) return known
    const entity = newEntity(plan, row)
    this.add(entity)
    this.#placed.set(this.#waiting.pop() as Entity, row)
    return entity
  }

  /** Call after changing an entity's row. */
  again(entity: Entity): void {
    const { table } = entity.plan
    const old = this.#placed.get(entity)
    if (old) TableSql.of(table).remove(this.#db, keyOf(table, old))
    this.#placed.delete(entity)
    this.#waiting.push(entity)
  }

  /** Moves to a version that differs in `positions`, keeping the row's other changes if it can. */
  retreat(entity: Entity, positions: readonly number[], why: string): void {
    const { established } = this.#context.merge
    const row = entity.row as Tuple
    const versions = [entity[established], entity[otherSide(established)], entity.base]
    const candidates = versions.flatMap((version) => {
      if (!version || sameAt(version, row, positions)) return []
      return [row.map((cell, i) => (positions.includes(i) ? (version[i] as Cell) : cell)), version]
    })
    // What the established side has deleted stays deleted.
    this.#fallBack(entity, entity.base && !entity[established] ? [] : candidates, why)
  }

  /** Places all that waits, and returns the entities that it dealt with. */
  async run(): Promise<Set<Entity>> {
    const done = new Set<Entity>()
    while (this.#waiting.length > 0) {
      for (const entity of this.#waiting.splice(0)) {
        done.add(entity)
        if (entity.row && !this.#placed.has(entity)) await this.#place(entity, entity.row)
      }
    }
    return done
  }

  async #place(entity: Entity, row: Tuple): Promise<void> {
    const { table } = entity.plan
    const schema = table.collection?.schema
    const fault = schema && (await documentFault(schema))(row[1] as string)
    if (fault) return this.#onCheck(entity, fault)
    try {
      TableSql.of(table).insert(this.#db, row)
      this.#placed.set(entity, row)
    } catch (error) {
      if (!hasCode(error, 'CONSTRAINT', 'SQL')) throw error
      if (DUPLICATE.includes(error.details.sqliteCode as number)) this.#onDuplicate(entity, row, error)
      else await this.#onCheck(entity, error.message)
    }
  }

  async #onCheck(entity: Entity, why: string): Promise<void> {
    const context = this.#context
    const { base, ours, theirs, row } = entity
    const changed = (row as Tuple).flatMap((_, i) => (sameAt(ours, base, [i]) && sameAt(theirs, base, [i]) ? [] : [i]))
    const chosen = raise(context, entity, findingOf(context.tenant, entity, 'check', changed))
    if (entity.row !== row) return this.again(entity)
    const first = chosen ?? (ours && theirs ? await context.blameOf(entity.plan).later(entity, changed) : 'ours')
    this.#fallBack(entity, [entity[first], entity[otherSide(first)], base], why)
  }

  #onDuplicate(entity: Entity, row: Tuple, { message }: OffshootError): void {
    const context = this.#context
    const { established } = context.merge
    const { plan } = entity
    const held = TableSql.of(plan.table).clash(this.#db, row) as Tuple
    const holder = this.entityAt(plan, held)
    const positions = clashingPositions(plan.table, row, held)
    const has = (one: Entity, side: Side) => Number(sameAt(one[side], one.row, positions))
    const claim = (one: Entity) =>
      2 * has(one, established) + has(one, otherSide(established)) - (one.writtenFor ? 4 : 0)
    const [winner, loser] = claim(entity) > claim(holder) ? [entity, holder] : [holder, entity]
    const losingSide =
      has(loser, otherSide(established)) || !has(loser, established) ? otherSide(established) : established
    const before = loser.row
    let kept = winner
    const chosen = raise(context, loser, {
      ...findingOf(context.tenant, loser, 'unique', positions),
      [losingSide]: publicRow(plan.table, before),
      [otherSide(losingSide)]: publicRow(plan.table, winner.row),
      outcome: () => publicRow(plan.table, kept.row),
    })
    if (loser.row !== before) this.again(loser)
    else if (chosen === losingSide) {
      kept = loser
      this.retreat(winner, positions, message)
    } else this.retreat(loser, positions, message)
    this.#waiting.push(entity)
  }

  #fallBack(entity: Entity, candidates: readonly (Tuple | null)[], why: string): void {
    if (entity.writtenFor) this.#context.merge.ledger.refused.set(entity.writtenFor, why)
    const tried = this.#tried.get(entity) ?? new Set<string>()
    this.#tried.set(entity, tried.add(cellsText(entity.row)))
    const row = candidates.find((candidate) => candidate && !tried.has(cellsText(candidate))) ?? null
    Object.assign(entity, { row, pinned: true, writtenFor: undefined })
    this.again(entity)
  }
}

/** The stored columns behind the unique index on which two rows clash. */
function clashingPositions(table: Table, a: Tuple, b: Tuple): number[] {
  const positionOf = (name: string | undefined) => table.fieldNames.indexOf(name as string)
  const mayClash = table.uniques.filter(({ terms }) =>
    terms.every(({ column, collation }) => {
      const [left, right] = [a[positionOf(column)], b[positionOf(column)]]
      return left === undefined || (left !== null && cellKey(left, collation) === cellKey(right as Cell, collation))
    }),
  )
  const certain = mayClash.find(({ terms, where }) => !where && terms.every(({ column }) => positionOf(column) >= 0))
  const positions = [...new Set((certain ? [certain] : mayClash).flatMap(({ columns }) => columns.map(positionOf)))]
  return positions.length > 0 && !positions.includes(-1) ? positions : a.map((_, i) => i)
}
