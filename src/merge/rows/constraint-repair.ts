import { hasCode } from '../../api/error.ts'
import { cellKey, sortKey } from '../../tables/format/sort-key.ts'
import { trustingRows } from '../../tables/replica/checks.ts'
import { TableSql } from '../../tables/replica/table-sql.ts'
import { columnOf } from '../../tables/schema/column.ts'
import { documentFault } from '../../tables/schema/document-check.ts'
import { ruleAt } from '../../tables/schema/merge-rules.ts'
import { keyOf, keyPositions, publicRow, type Table, type Tuple } from '../../tables/schema/table.ts'
import type { Cell } from '../../tables/sql/cell.ts'
import { sameCells } from '../../tables/sql/cell.ts'
import type { SqlDatabase } from '../../tables/sql/database.ts'
import { quoteName } from '../../tables/sql/tokens.ts'
import type { Side } from '../sides.ts'
import { otherSide, SIDES, startingWith } from '../sides.ts'
import { type MergedRow, newMergedRow } from './merged-row.ts'
import type { TablePlan } from './plan.ts'
import { askAbout, findingOf, type RowContext } from './row-conflict.ts'
import { cellsText, sameAt, withCells } from './tuples.ts'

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
export class ConstraintRepair {
  readonly #db: SqlDatabase
  readonly #context: RowContext
  readonly #mergedRows = new Map<Table, Set<MergedRow>>()
  /** By table and sort key: who is in the database. */
  readonly #holders = new Map<Table, Map<string, MergedRow>>()
  readonly #placed = new Map<MergedRow, Tuple>()
  readonly #tried = new Map<MergedRow, Set<string>>()
  #waiting: MergedRow[] = []

  constructor(db: SqlDatabase, context: RowContext) {
    this.#db = db
    this.#context = context
  }

  rowsOf(table: Table): MergedRow[] {
    return [...(this.#mergedRows.get(table) ?? [])]
  }

  /** Whether some row waits to be placed. */
  get hasWork(): boolean {
    return this.#waiting.length > 0
  }

  /** Takes a merged row whose row is not in the database. */
  add(mergedRow: MergedRow): void {
    this.#register(mergedRow)
    this.#waiting.push(mergedRow)
  }

  /** Fills a rebuilt table with the rows that neither side changed. One that does not fit is dealt with as a change. */
  async load(plan: TablePlan, rows: readonly Tuple[]): Promise<void> {
    for (const row of rows) if (await this.#insert(plan.table, row)) this.add(newMergedRow(plan, row))
  }

  /** The merged row of a row that is in the database, even if neither side touched it. */
  mergedRowAt(plan: TablePlan, row: Tuple): MergedRow {
    const known = this.#holders.get(plan.table)?.get(sortKey(plan.table, row))
    if (known) return known
    const mergedRow = newMergedRow(plan, row)
    this.#register(mergedRow)
    this.#hold(mergedRow, row)
    return mergedRow
  }

  /** Call after changing a merged row's row. */
  again(mergedRow: MergedRow): void {
    const { table } = mergedRow.plan
    const old = this.#placed.get(mergedRow)
    if (old) TableSql.of(table).remove(this.#db, keyOf(table, old))
    this.#placed.delete(mergedRow)
    this.#waiting.push(mergedRow)
  }

  /** Gives a row the new values of its parent. It does not fall back to what it was. */
  repoint(mergedRow: MergedRow, row: Tuple): void {
    this.#markTried(mergedRow)
    mergedRow.row = row
    this.again(mergedRow)
  }

  /** Moves to a version that differs in `positions`, keeping the row's other changes if it can. */
  retreat(mergedRow: MergedRow, positions: readonly number[], why: string): void {
    const { established } = this.#context.merge
    const row = mergedRow.row as Tuple
    const versions = [...startingWith(established).map((side) => mergedRow[side]), mergedRow.base]
    const candidates = versions.flatMap((version) => {
      if (!version || sameAt(version, row, positions)) return []
      return [withCells(row, version, positions), version]
    })
    // What the established side has deleted stays deleted.
    this.#fallBack(mergedRow, mergedRow.base && !mergedRow[established] ? [] : candidates, why)
  }

  /** Places all that waits, and returns the merged rows that it dealt with. */
  async run(): Promise<Set<MergedRow>> {
    const done = new Set<MergedRow>()
    while (this.#waiting.length > 0) {
      for (const mergedRow of this.#waiting.splice(0)) {
        done.add(mergedRow)
        if (mergedRow.row && !this.#placed.has(mergedRow)) await this.#place(mergedRow, mergedRow.row)
      }
    }
    return done
  }

  #register(mergedRow: MergedRow): void {
    const { table } = mergedRow.plan
    this.#mergedRows.set(table, (this.#mergedRows.get(table) ?? new Set<MergedRow>()).add(mergedRow))
  }

  #hold(mergedRow: MergedRow, row: Tuple): void {
    const { table } = mergedRow.plan
    this.#placed.set(mergedRow, row)
    this.#holders.set(
      table,
      (this.#holders.get(table) ?? new Map<string, MergedRow>()).set(sortKey(table, row), mergedRow),
    )
  }

  async #place(mergedRow: MergedRow, row: Tuple): Promise<void> {
    const { table, versions } = mergedRow.plan
    const accepted = SIDES.some(
      (side) => versions[side].files?.table.sql === table.sql && sameCells(mergedRow[side], row),
    )
    await trustingRows(this.#db, accepted ? [table] : [], async () => {
      const refusal = await this.#insert(table, row)
      if (!refusal) this.#hold(mergedRow, row)
      else if (refusal.duplicate) this.#onDuplicate(mergedRow, row, refusal.why)
      else await this.#onCheck(mergedRow, row, refusal.why)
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

  /** The later whole row wins. A NULL from a side on which the column allowed it takes the column's default. */
  async #onCheck(mergedRow: MergedRow, row: Tuple, why: string): Promise<void> {
    const context = this.#context
    const { table } = mergedRow.plan
    const isUnfilled = (i: number) => row[i] === null && columnOf(table, table.fieldNames[i] as string)?.notNull
    const circumstances = { seed: sortKey(table, row), time: context.merge.ours.time }
    const filled = context.merge.host.states.caster.cast(
      table,
      row.map((cell, i) => (isUnfilled(i) ? undefined : cell)),
      circumstances,
    )
    if (!mergedRow.writtenFor && row.some((_, i) => isUnfilled(i) && filled[i] !== null)) {
      mergedRow.row = filled
      return this.again(mergedRow)
    }
    const { base, ours, theirs } = mergedRow
    const changed = [...row.keys()].filter((i) => !sameAt(ours, base, [i]) || !sameAt(theirs, base, [i]))
    const chosen = askAbout(context, mergedRow, findingOf(context, mergedRow, 'check', changed))
    if (mergedRow.row !== row) return this.again(mergedRow)
    const first = chosen ?? (ours && theirs ? await context.blameOf(mergedRow.plan).later(mergedRow, changed) : 'ours')
    this.#fallBack(mergedRow, [mergedRow[first], mergedRow[otherSide(first)], base], why)
  }

  /** The row that has the value on the established side keeps it. */
  #onDuplicate(mergedRow: MergedRow, row: Tuple, why: string): void {
    const context = this.#context
    const { established } = context.merge
    const { table } = mergedRow.plan
    const held = TableSql.of(table).clash(this.#db, row) as Tuple
    const holder = this.mergedRowAt(mergedRow.plan, held)
    const positions = clashingPositions(table, row, held)
    const claimOf = (one: MergedRow) => claimOn(one, positions, established)
    const [winner, loser] = claimOf(mergedRow) > claimOf(holder) ? [mergedRow, holder] : [holder, mergedRow]
    if (this.#takeNextNumber(loser, positions)) return void this.#waiting.push(mergedRow)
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
    if (kept === winner && !loser.row && positions.some((i) => ruleAt(table, i) === 'identity')) {
      loser.heir = winner
      this.repoint(
        winner,
        (winner.row as Tuple).map((cell, i) => cell ?? (positions.includes(i) ? null : (contested?.[i] ?? null))),
      )
    } else if (!loser.row && kept === winner) {
      const values = [...table.fields.keys()].filter((i) => !keyPositions(table).includes(i))
      loser.duplicate = sameAt(contested, winner.row, values)
    }
    this.#waiting.push(mergedRow)
  }

  /** The rule `next`, for a clash that only another repair has brought about. */
  #takeNextNumber(mergedRow: MergedRow, positions: readonly number[]): boolean {
    const [{ table }, row] = [mergedRow.plan, mergedRow.row as Tuple]
    const position = positions.find((i) => ruleAt(table, i) === 'next' && Number.isInteger(row[i]))
    if (
      position === undefined ||
      mergedRow.writtenFor ||
      mergedRow.returned ||
      this.#tried.get(mergedRow)?.has(cellsText(row))
    )
      return false
    const name = (i: number) => quoteName(table.fieldNames[i] as string)
    const others = positions.filter((i) => i !== position)
    const where = [`typeof(${name(position)}) = 'integer'`, ...others.map((i) => `${name(i)} IS ?`)].join(' AND ')
    const sql = `SELECT max(${name(position)}) + 1 FROM ${quoteName(table.name)} WHERE ${where}`
    const next = this.#db.all(
      sql,
      others.map((i) => row[i] as Cell),
    )[0]?.[0]
    if (!Number.isInteger(next) || (next as number) <= (row[position] as number)) return false
    mergedRow.renumbered = new Map(mergedRow.renumbered).set(position, next as number)
    this.repoint(mergedRow, row.with(position, next as number))
    return true
  }

  #markTried(mergedRow: MergedRow): Set<string> {
    const tried = this.#tried.get(mergedRow) ?? new Set<string>()
    this.#tried.set(mergedRow, tried.add(cellsText(mergedRow.row)))
    return tried
  }

  #fallBack(mergedRow: MergedRow, candidates: readonly (Tuple | null)[], why: string): void {
    if (mergedRow.writtenFor) this.#context.merge.log.refused.set(mergedRow.writtenFor, why)
    const tried = this.#markTried(mergedRow)
    mergedRow.row = candidates.find((candidate) => candidate && !tried.has(cellsText(candidate))) ?? null
    mergedRow.pinned = true
    mergedRow.following = undefined
    mergedRow.writtenFor = undefined
    this.again(mergedRow)
  }
}

/** Where a row has its unique value from. Of two rows that want one value, the higher claim keeps it. */
const CLAIMS = { returned: -1, user: 0, neither: 1, newcomer: 2, established: 3, both: 4 }

function claimOn(mergedRow: MergedRow, positions: readonly number[], established: Side): number {
  const has = (side: Side) => sameAt(mergedRow[side], mergedRow.row, positions)
  if (mergedRow.returned) return CLAIMS.returned
  if (mergedRow.writtenFor) return CLAIMS.user
  if (has(established)) return has(otherSide(established)) ? CLAIMS.both : CLAIMS.established
  return has(otherSide(established)) ? CLAIMS.newcomer : CLAIMS.neither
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
