import type { ImportProgress } from '../../api/exchange.ts'
import type { Cell } from '../../worker/sql/cell.ts'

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
