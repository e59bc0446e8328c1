import { hasCode } from '../../api/error.ts'
import type { Cell } from '../sql/cell.ts'
import type { SqlDatabase } from '../sql/database.ts'
import type { Sqlite } from '../sql/sqlite.ts'
import { quoteName, quoteText, tokenize } from '../sql/tokens.ts'
import { seededUuid7 } from '../sql/uuid7.ts'
import { affinityOf, CLOCK_WORDS, columnOf } from './column.ts'
import type { Column, Table, Tuple, UniqueIndex } from './table.ts'

/** Makes defaults such as `uuid7()` and `CURRENT_TIMESTAMP` come out the same on every device. */
export interface Circumstances {
  readonly seed: string
  readonly time: number
}

const CLOCK_FUNCTIONS = /^(DATE|TIME|DATETIME|JULIANDAY|UNIXEPOCH)$/

/** Lets SQLite say what a table would store for some values: it applies defaults and types, but no constraint. */
export class RowCaster {
  readonly #sqlite: Sqlite
  #db: SqlDatabase | undefined
  #definition = ''
  readonly #definitions = new WeakMap<Table, { time: number; sql: string }>()

  constructor(sqlite: Sqlite) {
    this.#sqlite = sqlite
  }

  /** `cells` has one entry for each field; an undefined one takes the column's default. */
  cast(
    table: Table,
    cells: readonly (Cell | undefined)[],
    { seed, time }: Circumstances = { seed: '', time: 0 },
  ): Tuple {
    const db = this.#open(table, time)
    db.uuid7 = seededUuid7(seed, time)
    const given = cells.flatMap((cell, i) => (cell === undefined ? [] : [i]))
    const names = ['rowid', ...given.map((i) => `c${i}`)]
    const params = given.map((i) => cells[i] as Cell)
    db.run(`REPLACE INTO t (${names.join()}) VALUES (1${', ?'.repeat(given.length)})`, params)
    return db.all('SELECT * FROM t')[0] as Tuple
  }

  /** What each field holds in a row that is older than its column. */
  defaults(table: Table, circumstances?: Circumstances): Tuple {
    return this.cast(table, [], circumstances).map((cell, i) => {
      const column = columnOf(table, table.fieldNames[i] as string)
      return cell !== null && /^[-+\s(]*[\d.][\w.+-]*[\s)]*$/.test(column?.default ?? '')
        ? this.#added(table, column as Column)
        : cell
    })
  }

  /** For such rows SQLite reads a number from its spelling, so that `TEXT DEFAULT 0.50` is '0.50' where an INSERT gives '0.5'. */
  #added(table: Table, column: Column): Cell {
    const db = this.#db as SqlDatabase
    db.exec('DROP TABLE IF EXISTS old')
    db.exec('CREATE TABLE old AS SELECT 1 AS one')
    db.exec(`ALTER TABLE old ADD added ${affinityOf(table, column)} DEFAULT (${column.default})`)
    return db.value('SELECT added FROM old') as Cell
  }

  /** What a unique index holds for a row. Undefined if it lets the row repeat. */
  indexed(table: Table, { terms, where }: UniqueIndex, row: Tuple): Cell[] | undefined {
    const positions = terms.map(({ column }) => table.fieldNames.indexOf(column as string))
    let cells: Cell[] | undefined = positions.map((position) => row[position] as Cell)
    if (where || positions.includes(-1)) {
      const source = `SELECT ${table.fieldNames.map((name) => `? AS ${quoteName(name)}`)}`
      const sql = `SELECT ${terms.map((term) => term.sql)} FROM (${source}) AS ${quoteName(table.name)} WHERE ${where ?? 1}`
      try {
        cells = this.#open(table, 0).all(sql, row)[0]
      } catch (error) {
        if (!hasCode(error, 'SQL')) throw error
        return undefined
      }
    }
    return cells?.includes(null) ? undefined : cells
  }

  close(): void {
    this.#db?.close()
    this.#db = undefined
  }

  #open(table: Table, time: number): SqlDatabase {
    if (!this.#db) {
      const db = this.#sqlite.open()
      const noise = () => db.uuid7().slice(-12)
      db.define('offshoot_random', 0, () => String(Number.parseInt(noise(), 16)))
      db.define('offshoot_hex', 1, ([size]) =>
        Array.from({ length: Math.min(Number(size), 1024) }, () => noise().slice(-2)).join(''),
      )
      this.#db = db
      this.#definition = ''
    }
    let definition = this.#definitions.get(table)
    if (definition?.time !== time) {
      const columns = table.fieldNames.map((name, i) => `c${i} ${define(table, columnOf(table, name), time)}`)
      definition = { time, sql: `CREATE TABLE t (${columns.join()})` }
      this.#definitions.set(table, definition)
    }
    if (definition.sql !== this.#definition) {
      this.#definition = ''
      this.#db.exec('DROP TABLE IF EXISTS t')
      this.#db.exec(definition.sql)
      this.#definition = definition.sql
    }
    return this.#db
  }
}

function define(table: Table, column: Column | undefined, time: number): string {
  const sql = column?.default
  // A rowid's default is never used.
  if (!sql || (table.keyedByRowid && column.primaryKey)) return affinityOf(table, column)
  const tokens = [...tokenize(sql)]
  const now = quoteText(new Date(time).toISOString())
  let pinned = ''
  let copied = 0
  for (const [i, { keyword, type, value, start, end }] of tokens.entries()) {
    const [open, argument, close] = [tokens[i + 1], tokens[i + 2], tokens[i + 3]]
    const replace = (text: string, until = end) => {
      pinned += sql.slice(copied, start) + text
      copied = until
    }
    if (keyword in CLOCK_WORDS) replace(`${CLOCK_WORDS[keyword]}(${now})`)
    else if (type === 'string' && value.toLowerCase() === 'now' && tokens.length > 1) replace(now)
    else if (open?.value !== '(') continue
    else if (CLOCK_FUNCTIONS.test(keyword) && argument?.value === ')') replace(`${keyword}(${now})`, argument.end)
    else if (keyword === 'RANDOM') replace('(offshoot_random() + 0)', argument?.end)
    else if (keyword === 'RANDOMBLOB' && close?.value === ')') {
      replace(`unhex(offshoot_hex(${argument?.value}))`, close.end)
    }
  }
  pinned += sql.slice(copied)
  // In parentheses, a bare word such as DEFAULT pending would be read as a column.
  return `${affinityOf(table, column)} DEFAULT ${tokens.length === 1 && copied === 0 ? sql : `(${pinned})`}`
}
