import { OffshootError } from '../../../api/error.ts'
import type { ImportProgress } from '../../../api/exchange.ts'
import type { Origin } from '../left-out.ts'
import type { FileColumn } from './column.ts'
import type { FileValue } from './value.ts'

/** One value for each of a sheet's columns. Undefined leaves it to the column's default. */
export type SheetRow = (FileValue | undefined)[]

export interface SheetIndex {
  /** A field within a column of JSON is `address.city`. */
  readonly fields: readonly string[]
  readonly unique: boolean
}

/** One table's worth of rows in a file, which has been scanned. It has a `name` if the file names its tables. */
export interface Sheet extends Origin {
  /** Where the rows go, if the format decides that. */
  readonly table?: string | undefined
  readonly columns: readonly FileColumn[]
  readonly headerLine?: number | undefined
  /** What the file says of a new table. */
  readonly key?: readonly string[]
  readonly autoIncrement?: boolean
  readonly indexes?: readonly SheetIndex[]
  /** Throws if the columns' names may be a row of values. No table is made under such names. */
  checkNames?(): void
  /** Goes through the rows from the start. */
  each(visit: (row: SheetRow, line: number) => void, phase: ImportProgress['phase']): Promise<void>
}

/** SQLite's limit. */
const MOST_COLUMNS = 2000

export function checkWidth(columns: number): void {
  if (columns <= MOST_COLUMNS) return
  const message = `The file has over ${MOST_COLUMNS} columns, which is more than a table can. Give each record its own row.`
  throw new OffshootError('LIMIT', message, { max: MOST_COLUMNS })
}
