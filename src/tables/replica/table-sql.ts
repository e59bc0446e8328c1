import { keyNames, namedKey, ROWID, type Table, type Tuple } from '../schema/table.ts'
import type { Cell } from '../sql/cell.ts'
import type { SqlDatabase } from '../sql/database.ts'
import { quoteName } from '../sql/tokens.ts'

const cache = new WeakMap<Table, TableSql>()

/** The statements that read and write a table's stored rows. */
export class TableSql {
  readonly name: string
  /** Selects tuples. */
  readonly select: string
  /** Matches the key that is bound. */
  readonly hasKey: string
  readonly #table: Table
  readonly #find: string
  readonly #between: string
  readonly #insert: string
  readonly #remove: string
  /** Whether the table has a rowid that rows do not store. */
  readonly #looseRowid: boolean

  private constructor(table: Table) {
    this.#table = table
    this.name = `main.${quoteName(table.name)}`
    this.select = `SELECT ${this.fields().join(', ')} FROM ${this.name}`
    const rowid = table.rowid && quoteName(table.rowid)
    const named = namedKey(table)
    const conditions = table.key.map((part, i) =>
      named.includes(part)
        ? `${this.fields()[part.position]} IS ?${i + 1} COLLATE ${quoteName(part.collation)}`
        : `(?${i + 1} IS NULL OR ${rowid} = ?${i + 1})`,
    )
    this.hasKey = conditions.join(' AND ')
    this.#find = `${this.select} WHERE ${this.hasKey}`
    this.#between = `${this.select} WHERE ${rowid} BETWEEN ? AND ? ORDER BY ${rowid}`
    this.#looseRowid = rowid !== undefined && !table.keyedByRowid
    const columns = table.fieldNames.map((name) => (name === ROWID ? rowid : quoteName(name)))
    if (this.#looseRowid && !table.fieldNames.includes(ROWID)) columns.push(rowid)
    // OR ABORT overrules any ON CONFLICT clause of the table, which would drop a row without a word.
    this.#insert = `INSERT OR ABORT INTO ${this.name} (${columns.join(', ')}) VALUES (${columns.map(() => '?').join(', ')})`
    this.#remove = `DELETE FROM ${this.name} WHERE ${this.hasKey}`
  }

  static of(table: Table): TableSql {
    const sql = cache.get(table) ?? new TableSql(table)
    cache.set(table, sql)
    return sql
  }

  /** An expression for each field. `row` is a prefix such as `NEW.`. */
  fields(row = ''): string[] {
    const table = this.#table
    const column = (name: string) => row + quoteName(name)
    return table.fieldNames.map((name) => {
      if (name !== ROWID) return column(name)
      if (table.keyedByRowid) return column(table.rowid as string)
      const nulls = keyNames(table).map((part) => `${column(part)} IS NULL`)
      return `CASE WHEN ${nulls.join(' OR ')} THEN ${column(table.rowid as string)} END`
    })
  }

  keyFields(row = ''): string[] {
    const fields = this.fields(row)
    return this.#table.key.map(({ position }) => fields[position] as string)
  }

  find(db: SqlDatabase, key: readonly Cell[]): Tuple | undefined {
    return db.all(this.#find, key)[0]
  }

  /** The rows in a range of rowids, in order. */
  between(db: SqlDatabase, range: readonly [Cell, Cell]): Tuple[] {
    return db.all(this.#between, range)
  }

  rowid(db: SqlDatabase, key: readonly Cell[]): Cell | undefined {
    const { rowid } = this.#table
    return rowid && db.value(`SELECT ${quoteName(rowid)} FROM ${this.name} WHERE ${this.hasKey}`, key)
  }

  remove(db: SqlDatabase, key: readonly Cell[]): void {
    db.run(this.#remove, key)
  }

  /** `rowid` keeps a row in its place, if the table does not store rowids. */
  insert(db: SqlDatabase, row: Tuple, rowid: Cell = null): void {
    db.run(this.#insert, this.#values(db, row, rowid))
  }

  /** The row that keeps `row` out by having one of its unique values. */
  clash(db: SqlDatabase, row: Tuple): Tuple | undefined {
    const column = quoteName(this.#table.fieldNames[0] as string)
    const upsert = `ON CONFLICT DO UPDATE SET ${column} = ${column} RETURNING ${this.fields().join(', ')}`
    return db.all(`${this.#insert} ${upsert}`, this.#values(db, row, null))[0]
  }

  #values(db: SqlDatabase, row: Tuple, rowid: Cell): Tuple {
    if (!this.#looseRowid) return row
    if (this.#table.fieldNames.at(-1) !== ROWID) return [...row, rowid]
    const stored = row.at(-1) as Cell
    if (stored === null) return rowid === null ? row : row.with(-1, rowid)
    // The rowid of a row with a whole key means nothing, so that row makes way.
    const name = quoteName(this.#table.rowid as string)
    const free = `(SELECT max(${name}) + 1 FROM ${this.name})`
    db.run(`UPDATE ${this.name} SET ${name} = ${free} WHERE ${name} = ? AND ${this.fields().at(-1)} IS NULL`, [stored])
    return row
  }
}
