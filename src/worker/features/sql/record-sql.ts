import { invalid, OffshootError } from '../../../api/error.ts'
import type { FindOptions, Key } from '../../../api/records.ts'
import { isPlainObject } from '../../../primitives/plain-object.ts'
import type { Schema } from '../../../tables/schema/schema.ts'
import { keyNames, ROWID, type Table } from '../../../tables/schema/table.ts'
import type { Cell } from '../../../tables/sql/cell.ts'
import { toCell } from '../../../tables/sql/params.ts'
import { fold, quoteName } from '../../../tables/sql/tokens.ts'
import type { Runner } from '../../session/reader.ts'
import { type Clause, whereClause } from './conditions.ts'

const BATCH_VALUES = 1000

/** A table or view, as the record calls address it. Every name that reaches SQL is checked and quoted here. */
export class Source {
  readonly sql: string
  readonly name: string
  readonly #table: Table | undefined
  readonly #schema: Schema
  readonly #columns: readonly string[]
  readonly #generated: readonly string[]

  constructor({ schema, db }: Runner, name: string) {
    const view =
      typeof name === 'string' && !schema.table(name) && (schema.object(name, 'view') ?? schema.object(name, 'fts'))
    this.#schema = schema
    this.#table = view ? undefined : schema.requireTable(name)
    this.name = this.#table?.name ?? name
    this.#generated = this.#table?.columns.filter(({ generated }) => generated).map((column) => column.name) ?? []
    this.sql = `main.${quoteName(this.name)}`
    this.#columns =
      this.#table?.columns.map((column) => column.name) ??
      (db.all('SELECT name FROM pragma_table_info(?)', [name]).flat() as string[])
  }

  get table(): Table {
    return this.#table ?? this.#schema.requireTable(this.name)
  }

  /** The names of the key's columns. */
  get key(): string[] {
    const { table } = this
    return keyNames(table).map((name) => (name === ROWID ? (table.rowid as string) : name))
  }

  /** SQLite would take an unknown quoted name for a string. */
  column(name: string): string {
    if (this.#columns.includes(name) || name === this.#table?.rowid) return quoteName(name)
    if (this.#columns.some((column) => fold(column) === fold(name))) return quoteName(name)
    throw new OffshootError('INVALID', `"${this.name}" has no column "${name}".`, { table: this.name, column: name })
  }

  where(where: unknown): Clause {
    return whereClause(where, (name) => this.column(name))
  }

  whereKey(key: Key): Clause {
    const names = this.key
    return {
      sql: ` WHERE ${names.map((name) => `${quoteName(name)} IS ?`).join(' AND ')}`,
      values: keyCells(this.name, names, key),
    }
  }

  noRow(key: Key): OffshootError {
    return new OffshootError('NOT_FOUND', `"${this.name}" has no row with that key.`, { table: this.name, key })
  }

  /** Splits rows into runs that give the same columns, each small enough for one INSERT. */
  *batches(rows: readonly unknown[]): Generator<{ columns: string[]; count: number; values: Cell[] }> {
    for (let at = 0; at < rows.length; ) {
      const names = this.#given(rows[at])
      const labels = names.map((name) => `The value of "${name}"`)
      const values: Cell[] = []
      const start = at
      const fits = (row: unknown) => {
        const own = this.#given(row)
        return own.length === names.length && own.every((name, i) => name === names[i])
      }
      do {
        const row = rows[at++] as Record<string, unknown>
        for (const [i, name] of names.entries()) values.push(toCell(row[name], labels[i] as string))
      } while (at < rows.length && values.length > 0 && values.length < BATCH_VALUES && fits(rows[at]))
      yield { columns: names.map((name) => this.column(name)), count: at - start, values }
    }
  }

  /** Undefined if the patch is empty. */
  set(patch: unknown): Clause | undefined {
    const [{ columns = [], values = [] } = {}] = this.batches([patch])
    return columns.length > 0
      ? { sql: ` SET ${columns.map((column) => `${column} = ?`).join(', ')}`, values }
      : undefined
  }

  page({ orderBy, limit, offset }: FindOptions): Clause {
    const terms = [orderBy ?? []].flat().flatMap((term) => this.#orderTerms(term))
    const order = [...terms, ...(this.#table ? this.key.map(quoteName) : [])]
    for (const [name, count] of Object.entries({ limit, offset })) {
      if (count !== undefined && !(Number.isSafeInteger(count) && count >= 0)) {
        throw invalid(`${name} must be a whole number, 0 or more.`)
      }
    }
    return {
      sql: `${order.length > 0 ? ` ORDER BY ${order.join(', ')}` : ''} LIMIT ? OFFSET ?`,
      values: [limit ?? -1, offset ?? 0],
    }
  }

  /** A column given as `undefined` counts as left out. So does a generated one, so that a row that was read can be written. */
  #given(row: unknown): string[] {
    if (!isPlainObject(row)) throw invalid(`A row of "${this.name}" must be an object of values by column.`)
    return Object.keys(row).filter((name) => row[name] !== undefined && !this.#generated.includes(name))
  }

  #orderTerms(term: unknown): string[] {
    const spoken = typeof term === 'string' && !this.#columns.includes(term) && /^(.*\S)\s+(asc|desc)$/is.exec(term)
    const entries = isPlainObject(term) ? Object.entries(term) : [spoken ? spoken.slice(1) : [term, 'asc']]
    return entries.map(([name, direction]) => {
      if (!/^(asc|desc)$/i.test(String(direction))) throw invalid(`orderBy takes 'asc' or 'desc' for "${name}".`)
      return `${this.column(String(name))} ${direction}`
    })
  }
}

/** A caller's key as one cell for each of `names`. */
export function keyCells(table: string, names: readonly string[], key: Key): Cell[] {
  const what = `The key of "${table}"`
  if (isPlainObject(key) && names.every((name) => Object.hasOwn(key, name))) {
    return names.map((name) => toCell(key[name], what))
  }
  if (names.length === 1 && !isPlainObject(key)) return [toCell(key, what)]
  throw invalid(`${what} is ${names.length === 1 ? 'a value, or ' : ''}an object with ${names.join(' and ')}.`)
}
