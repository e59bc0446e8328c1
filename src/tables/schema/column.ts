import { tokenize } from '../sql/tokens.ts'
import type { Column, Table } from './table.ts'

/** The keywords that read the clock, each with the function that does the same. */
export const CLOCK_WORDS: Record<string, string> = {
  CURRENT_TIMESTAMP: 'datetime',
  CURRENT_DATE: 'date',
  CURRENT_TIME: 'time',
}

export const columnOf = (table: Table, name: string): Column | undefined =>
  table.columns.find((column) => column.name === name)

/** Whether a column's default is the same whenever it is used. */
export function hasConstantDefault(column: Column | undefined): boolean {
  const tokens = [...tokenize(column?.default ?? '')]
  return !tokens.some(
    ({ keyword, type }, i) => keyword in CLOCK_WORDS || (type === 'word' && tokens[i + 1]?.value === '('),
  )
}

export type Affinity = 'INTEGER' | 'TEXT' | 'BLOB' | 'REAL' | 'NUMERIC'

/** SQLite's rules for a declared type. */
export function typeAffinity(type: string, strict: boolean): Affinity {
  if (/INT/i.test(type)) return 'INTEGER'
  if (/CHAR|CLOB|TEXT/i.test(type)) return 'TEXT'
  if (/^$|BLOB/i.test(type) || (strict && /^ANY$/i.test(type))) return 'BLOB'
  return /REAL|FLOA|DOUB/i.test(type) ? 'REAL' : 'NUMERIC'
}

/** No column stands for the rowid. */
export const affinityOf = (table: Table, column: Column | undefined): Affinity =>
  typeAffinity(column?.type ?? 'INTEGER', table.strict)
