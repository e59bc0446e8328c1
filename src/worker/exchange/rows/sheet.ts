import { OffshootError } from '../../../api/error.ts'
import type { ImportProgress } from '../../../api/exchange.ts'
import type { Cell } from '../../../tables/sql/cell.ts'

/** The column that a sheet's column goes into. */
export interface Target {
  readonly affinity: string
  /** As declared. */
  readonly type: string
}

/** One cell for each of a sheet's columns. Undefined leaves it to the column's default. */
export type SheetRow = (Cell | undefined)[]

/** One table's worth of rows in a file. */
export interface Sheet {
  /** If the file names its tables. */
  readonly name?: string | undefined
  readonly columns: readonly string[]
  readonly headerLine?: number | undefined
  /** The SQL types for a new table, where `wanted` has none. */
  types(wanted: readonly (string | undefined)[]): string[]
  /** Goes through the rows from the start. A column with no target may be left unread. */
  each(
    targets: readonly (Target | undefined)[],
    visit: (line: number, read: () => SheetRow) => void,
    phase: ImportProgress['phase'],
  ): Promise<void>
}

/** SQLite's limit. */
const MOST_COLUMNS = 2000

export function checkWidth(columns: number): void {
  if (columns <= MOST_COLUMNS) return
  const message = `The file has over ${MOST_COLUMNS} columns, which is more than a table can. Give each record its own row.`
  throw new OffshootError('LIMIT', message, { max: MOST_COLUMNS })
}
