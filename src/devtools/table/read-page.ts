import type { Database, Row, TableInfo, Value } from 'offshoot'
import { quoteName } from '../sql/script.ts'

export const PAGE_SIZE = 50

export interface View {
  readonly filter: string
  /** The column to filter by, or empty for all. */
  readonly column: string
  readonly sort?: { readonly column: string; readonly descending: boolean }
  readonly page: number
}

export interface PageRow {
  /** As `db.update` takes it. */
  readonly key: Value | Row
  /** In the order of the table's columns. */
  readonly values: Value[]
}

export interface Page {
  readonly table: TableInfo
  readonly rows: PageRow[]
  readonly total: number
  readonly offset: number
}

function condition(names: readonly string[], { filter, column }: View): [sql: string, params: Value[]] {
  if (filter === '') return ['', []]
  const chosen = names.includes(column) ? [column] : names
  const [, operator, operand = ''] = /^(<=|>=|!=|[<>=])\s*(.+)$/s.exec(filter) ?? []
  // A number is bound as one only where that loses nothing. The column's affinity sees to the rest.
  const value = String(Number(operand)) === operand && operand !== 'NaN' ? Number(operand) : operand
  const test = (name: string) => (operator ? `${name} ${operator} :value` : `instr(lower(${name}), lower(:value))`)
  return [`WHERE ${chosen.map(quoteName).map(test).join(' OR ')}`, [operator ? value : filter]]
}

/** Names are quoted and the filter is bound, so neither can become SQL. */
export async function readPage(db: Database, table: TableInfo, view: View): Promise<Page> {
  const names = table.columns.map(({ name }) => name)
  const rowid = ['rowid', '_rowid_', 'oid'].find((alias) => !names.some((name) => name.toLowerCase() === alias))
  const keys = table.primaryKey.length > 0 ? table.primaryKey.map(quoteName) : [rowid ?? 'NULL']
  const [where, [value]] = condition(names, view)
  const params = value === undefined ? undefined : { value }
  const from = `FROM ${quoteName(table.name)} ${where}`
  const { sort } = view
  const first = sort && names.includes(sort.column) ? [quoteName(sort.column) + (sort.descending ? ' DESC' : '')] : []

  const total = Number((await db.raw(`SELECT count(*) ${from}`, params)).rows[0]?.[0])
  const offset = Math.max(0, Math.min(view.page, Math.ceil(total / PAGE_SIZE) - 1)) * PAGE_SIZE
  const order = `ORDER BY ${[...first, ...keys].join(', ')} LIMIT ${PAGE_SIZE} OFFSET ${offset}`
  const { rows } = await db.raw(`SELECT ${[...keys, ...names.map(quoteName)].join(', ')} ${from} ${order}`, params)
  const keyOf = (row: Value[]) =>
    keys.length > 1 ? Object.fromEntries(table.primaryKey.map((name, i) => [name, row[i] ?? null])) : (row[0] ?? null)
  return { table, total, offset, rows: rows.map((row) => ({ key: keyOf(row), values: row.slice(keys.length) })) }
}
