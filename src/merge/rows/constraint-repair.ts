import { hasCode } from '../../api/error.ts'
import { sortKey } from '../../tables/format/sort-key.ts'
import { trustingRows } from '../../tables/replica/checks.ts'
import { TableSql } from '../../tables/replica/table-sql.ts'
import { documentFault } from '../../tables/schema/document-check.ts'
import { keyOf, publicRow, type Table, type Tuple } from '../../tables/schema/table.ts'
import { sameCells } from '../../tables/sql/cell.ts'
import type { SqlDatabase } from '../../tables/sql/database.ts'
import { otherSide, SIDES, startingWith } from '../sides.ts'
import { anyVersion, type Entity, newEntity } from './merged-row.ts'
import type { TablePlan } from './plan.ts'
import { askAbout, findingOf, type RowContext } from './row-conflict.ts'
import { cellsText, sameAt, withCells } from './tuples.ts'
import { CLAIMS, claimOn, clashingPositions } from './uniqueness.ts'

/** SQLite's extended codes for a primary key, a unique index and a rowid. */
const DUPLICATE = [1555, 2067, 2579]

interface Refusal {
  readonly why: string
  /** Whether another row has one of its unique values. */
  readonly duplicate: boolean
}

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
    this.#register(entity)
    this.#waiting.push(entity)
  }

  /** Fills a rebuilt table with the rows that neither side changed. One that does not fit is dealt with as a change. */
  async load(plan: TablePlan, rows: readonly Tuple[]): Promise<void> {
    for (const row of rows) if (await this.#insert(plan.table, row)) this.add(newEntity(plan, row))
  }

  /** The entity of a row that is in the database, even if neither side touched it. */
  entityAt(plan: TablePlan, row: Tuple): Entity {
    const known = this.#entities.get(plan.table)?.get(sortKey(plan.table, row))
    if (known) return known
    const entity = newEntity(plan, row)
    this.#register(entity)
    this.#placed.set(entity, row)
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
    const versions = [...startingWith(established).map((side) => entity[side]), entity.base]
    const candidates = versions.flatMap((version) => {
      if (!version || sameAt(version, row, positions)) return []
      return [withCells(row, version, positions), version]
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

  #register(entity: Entity): void {
    const { table } = entity.plan
    const known = this.#entities.get(table) ?? new Map<string, Entity>()
    this.#entities.set(table, known.set(sortKey(table, anyVersion(entity)), entity))
  }

  async #place(entity: Entity, row: Tuple): Promise<void> {
    const { table, versions } = entity.plan
    const accepted = SIDES.some((side) => versions[side].files?.table.sql === table.sql && sameCells(entity[side], row))
    await trustingRows(this.#db, accepted ? [table] : [], async () => {
      const refusal = await this.#insert(table, row)
      if (!refusal) this.#placed.set(entity, row)
      else if (refusal.duplicate) this.#onDuplicate(entity, row, refusal.why)
      else await this.#onCheck(entity, row, refusal.why)
    })
  }

  async #insert(table: Table, row: Tuple): Promise<Refusal | undefined> {
    const schema = table.collection?.schema
    const fault = schema && (await documentFault(schema))(row[1] as string)
    if (fault) return { why: fault, duplicate: false }
    try {
      TableSql.of(table).insert(this.#db, row)
      return undefined
    } catch (error) {
      if (!hasCode(error, 'CONSTRAINT', 'SQL')) throw error
      return { why: error.message, duplicate: DUPLICATE.includes(error.details.sqliteCode as number) }
    }
  }

  /** The later whole row wins. */
  async #onCheck(entity: Entity, row: Tuple, why: string): Promise<void> {
    const context = this.#context
    const { base, ours, theirs } = entity
    const changed = [...row.keys()].filter((i) => !sameAt(ours, base, [i]) || !sameAt(theirs, base, [i]))
    const chosen = askAbout(context, entity, findingOf(context, entity, 'check', changed))
    if (entity.row !== row) return this.again(entity)
    const first = chosen ?? (ours && theirs ? await context.blameOf(entity.plan).later(entity, changed) : 'ours')
    this.#fallBack(entity, [entity[first], entity[otherSide(first)], base], why)
  }

  /** The row that has the value on the established side keeps it. */
  #onDuplicate(entity: Entity, row: Tuple, why: string): void {
    const context = this.#context
    const { established } = context.merge
    const { table } = entity.plan
    const held = TableSql.of(table).clash(this.#db, row) as Tuple
    const holder = this.entityAt(entity.plan, held)
    const positions = clashingPositions(table, row, held)
    const claimOf = (one: Entity) => claimOn(one, positions, established)
    const [winner, loser] = claimOf(entity) > claimOf(holder) ? [entity, holder] : [holder, entity]
    const isEstablished = claimOf(loser) === CLAIMS.established
    const losingSide = isEstablished ? established : otherSide(established)

    const contested = loser.row
    let kept = winner
    const chosen = askAbout(context, loser, {
      ...findingOf(context, loser, 'unique', positions),
      [losingSide]: publicRow(table, contested),
      [otherSide(losingSide)]: publicRow(table, winner.row),
      outcome: () => publicRow(table, kept.row),
    })
    if (chosen === losingSide) kept = loser
    // The user may have written another row in the loser's place.
    if (loser.row !== contested) this.again(loser)
    else this.retreat(kept === winner ? loser : winner, positions, why)
    this.#waiting.push(entity)
  }

  #fallBack(entity: Entity, candidates: readonly (Tuple | null)[], why: string): void {
    if (entity.writtenFor) this.#context.merge.ledger.refused.set(entity.writtenFor, why)
    const tried = this.#tried.get(entity) ?? new Set<string>()
    this.#tried.set(entity, tried.add(cellsText(entity.row)))
    entity.row = candidates.find((candidate) => candidate && !tried.has(cellsText(candidate))) ?? null
    entity.pinned = true
    entity.writtenFor = undefined
    this.again(entity)
  }
}
