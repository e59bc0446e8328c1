import type { Cell } from '../../../tables/sql/cell.ts'
import { quoteName } from '../../../tables/sql/tokens.ts'
import { Source } from '../../features/sql/record-sql.ts'
import type { Runner } from '../../session/reader.ts'

export type Write = (text: string) => void

/** A table or view, in the order of its key. */
export interface Listing {
  readonly name: string
  readonly columns: readonly string[]
  readonly types: readonly string[]
  each(visit: (row: Cell[]) => void): void
}

export function list(runner: Runner, table: string): Listing {
  const { db, schema } = runner
  const source = new Source(runner, table)
  const described = "SELECT name, type FROM pragma_table_xinfo(?, 'main') WHERE hidden != 1"
  const info = db.all(described, [source.name]) as [name: string, type: string][]
  const [columns, types] = [info.map(([name]) => name), info.map(([, type]) => type)]
  const order = schema.table(table) ? ` ORDER BY ${source.key.map(quoteName).join(', ')}` : ''
  const sql = `SELECT * FROM ${source.sql}${order}`
  return { name: source.name, columns, types, each: (visit) => db.using(sql, false, (rows) => rows.each([], visit)) }
}

export const listAll = (runner: Runner): Listing[] => runner.schema.tables.map(({ name }) => list(runner, name))
