import { hasCode, OffshootError } from '../../../api/error.ts'
import type { ImportOptions } from '../../../api/exchange.ts'
import type { Row } from '../../../api/sql.ts'
import { managedError } from '../../../tables/replica/capture.ts'
import { affinityOf } from '../../../tables/schema/column.ts'
import type { Column, Table } from '../../../tables/schema/table.ts'
import type { Cell } from '../../../tables/sql/cell.ts'
import { fold, quoteName } from '../../../tables/sql/tokens.ts'
import type { Session } from '../../session/session.ts'
import { badFile, shown } from '../faults.ts'
import { PREVIEW_ROWS } from '../preview.ts'
import type { Sheet, SheetRow } from './sheet.ts'
import type { FileValue } from './value.ts'

const SQLITE_CONSTRAINT_PRIMARYKEY = 1555

const loosely = (name: string) =>
  name
    .normalize('NFC')
    .toLowerCase()
    .replace(/[\s_-]+/g, '')

/** The position of `name` among `names`: as SQLite compares them, or else whatever their case and spacing. */
export function findName(names: readonly string[], name: string): number {
  const exact = names.findIndex((other) => fold(other) === fold(name))
  const alike = names.filter((other) => loosely(other) === loosely(name))
  return exact < 0 && alike.length === 1 ? names.indexOf(alike[0] as string) : exact
}

/** Puts a file's rows into a table by their columns' names, through prepared statements. */
export class Inserter {
  /** Rows inserted or updated so far. */
  count = 0
  /** In a dry run, the first rows as they were stored. */
  readonly firstRows: Row[] | undefined
  /** For each of the file's columns. A generated column takes nothing. */
  readonly #readers: readonly (((value: FileValue) => Cell) | undefined)[]
  readonly #session: Session
  readonly #table: Table
  readonly #columns: readonly Column[]
  readonly #onConflict: ImportOptions['onConflict']
  /** By the positions that a row has values for. */
  readonly #statements = new Map<string, { insert: string; update: string | undefined }>()

  constructor(session: Session, table: Table, sheet: Sheet, { onConflict, types = {}, dryRun }: ImportOptions) {
    if (table.collection || table.view) throw managedError(table)
    this.#session = session
    this.#table = table
    this.#onConflict = onConflict
    this.firstRows = dryRun ? [] : undefined
    const names = sheet.columns.map(({ name }) => name)
    const asText = Object.keys(types).flatMap((name) => (types[name] === 'text' ? findName(names, name) : []))
    this.#columns = matchColumns(table, names, sheet.headerLine)
    this.#readers = this.#columns.map((column, i) => {
      const target = { affinity: affinityOf(table, column), type: column.type, takesText: asText.includes(i) }
      return column.generated ? undefined : sheet.columns[i]?.reader(target)
    })
    // The session saves nothing unless it has seen a statement that writes.
    session.exec(`DELETE FROM main.${quoteName(table.name)} WHERE 0`)
  }

  get generated(): string[] {
    return this.#columns.filter(({ generated }) => generated).map(({ name }) => name)
  }

  /** Says whether the row went in. */
  add(row: SheetRow): boolean {
    const values: Cell[] = []
    const given: number[] = []
    for (let i = 0; i < this.#columns.length; i++) {
      const [value, column, read] = [row[i], this.#columns[i] as Column, this.#readers[i]]
      if (value === undefined || !read) continue
      const cell = read(value)
      if (cell === null && column.default !== null && (column.notNull || column.primaryKey)) continue
      values.push(cell)
      given.push(i)
    }
    const { db } = this.#session
    const { insert, update } = this.#statementsFor(given)
    try {
      if (update) this.#run(update, values)
      if (!update || db.changes === 0) this.#run(insert, values)
    } catch (error) {
      if (!hasCode(error, 'CONSTRAINT') || error.details.sqliteCode !== SQLITE_CONSTRAINT_PRIMARYKEY) throw error
      const message = `${error.message}. That key is taken: set the option onConflict to 'update' or 'skip'.`
      throw new OffshootError('CONSTRAINT', message, { option: 'onConflict' })
    }
    const { changes } = db
    this.count += changes
    return changes > 0
  }

  #run(sql: string, values: Cell[]): void {
    const { db } = this.#session
    if (!this.firstRows || this.firstRows.length >= PREVIEW_ROWS) db.run(sql, values)
    else this.firstRows.push(...db.using(`${sql} RETURNING *`, true, (statement) => statement.objects(values)))
  }

  #statementsFor(given: readonly number[]) {
    const id = given.length === this.#columns.length ? 'all' : given.join()
    const known = this.#statements.get(id)
    if (known) return known
    const name = `main.${quoteName(this.#table.name)}`
    const columns = given.map((i) => this.#columns[i] as Column)
    const names = columns.map((column) => quoteName(column.name))
    const skip = this.#onConflict === 'skip' ? ' ON CONFLICT DO NOTHING' : ''
    const values =
      given.length > 0 ? `(${names.join()}) VALUES (${names.map(() => '?').join()})${skip}` : 'DEFAULT VALUES'
    const terms = names.map((column, i) => `${column} = ?${i + 1}`)
    const key = terms.filter((_, i) => columns[i]?.primaryKey)
    const hasKey = key.length > 0 && key.length === this.#table.columns.filter((column) => column.primaryKey).length
    // An upsert checks NOT NULL before it looks for the row, so it could not set just some columns.
    const update = `UPDATE ${name} SET ${terms.join()} WHERE ${key.join(' AND ')}`
    const made = {
      insert: `INSERT INTO ${name} ${values}`,
      update: this.#onConflict === 'update' && hasKey ? update : undefined,
    }
    this.#statements.set(id, made)
    return made
  }
}

function matchColumns(table: Table, names: readonly string[], line: number | undefined): Column[] {
  const known = table.columns.map(({ name }) => name)
  const columns = names.map((name) => table.columns[findName(known, name)])
  for (const [i, column] of columns.entries()) {
    const name = names[i] as string
    if (column && columns.indexOf(column) === i) continue
    const cause = column
      ? `the column "${column.name}" is named twice`
      : `"${table.name}" has no column ${shown(name)}, only ${known.join(', ')}`
    const advice = line ? ' Correct the header, or set the options columns and headerLine.' : ''
    throw badFile(`${cause}.${advice}`, { line, column: name, option: line ? 'columns' : undefined })
  }
  return columns as Column[]
}
