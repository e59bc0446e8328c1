import { OffshootError } from '../../api/error.ts'

/** A row that cannot be read (`CORRUPT`), or that breaks the schema (`CONSTRAINT`). */
export interface Problem {
  readonly code: 'CORRUPT' | 'CONSTRAINT'
  readonly tenant: string
  readonly table: string
  readonly file: string
  readonly line: number
  readonly column?: string | undefined
  readonly message: string
}

/** Hears of a problem. If it returns, the work goes on without that row. */
export type Report = (problem: Problem) => void

export const stop: Report = ({ code, message, ...details }) => {
  const where = `${details.file}, line ${details.line}`
  throw new OffshootError(code, `${where}: ${message}. Correct it in a new commit.`, details)
}

/** A fault of one column, found while reading a row. */
export class ColumnFault extends Error {
  readonly column: string

  constructor(column: string, message: string) {
    super(message)
    this.column = column
  }
}
