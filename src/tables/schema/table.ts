import type { DocumentFormat } from '../../api/documents.ts'
import type { MergeRule } from '../../api/schema.ts'
import type { Row, Value } from '../../api/sql.ts'
import { type Cell, toValue } from '../sql/cell.ts'

/** The field under which a row stores its rowid, when nothing else tells it from other rows. */
export const ROWID = '$rowid'

/** A stored row: one cell for each of its table's `fields`. */
export type Tuple = readonly Cell[]

export interface Column {
  readonly name: string
  readonly type: string
  readonly notNull: boolean
  /** As SQL. */
  readonly default: string | null
  readonly generated: boolean
  readonly primaryKey: boolean
}

export interface Field {
  readonly name: string
  /** Stays the same through renames, and is never given to another column of the table. */
  readonly id: string
}

export interface KeyPart {
  /** Its place in a tuple. */
  readonly position: number
  readonly collation: string
}

export interface UniqueIndex {
  readonly name: string
  /** A column, or an expression over columns. */
  readonly terms: readonly { readonly sql: string; readonly column: string | undefined; readonly collation: string }[]
  readonly where: string | undefined
  /** Every column that the index reads. */
  readonly columns: readonly string[]
}

export interface ForeignKey {
  readonly parent: string
  readonly from: readonly string[]
  /** Empty for the parent's primary key. */
  readonly to: readonly string[]
  /** Whether deleting the parent changes or deletes the child. */
  readonly cascades: boolean
}

export interface CollectionSettings {
  readonly format: DocumentFormat
  readonly schema?: object
}

/** What SQLite says of a table. */
export interface TableStructure {
  readonly name: string
  readonly sql: string
  readonly columns: readonly Column[]
  /** The names of the stored fields: the columns that are not generated, then `$rowid` if a row may need it. */
  readonly fieldNames: readonly string[]
  /** The primary key. If that may hold NULL, or there is none, it ends with `$rowid`. */
  readonly key: readonly KeyPart[]
  /** A name that reads the rowid, unless the table has none. */
  readonly rowid: string | undefined
  /** Whether the key is the rowid, which SQLite picks when an insert gives none. */
  readonly keyedByRowid: boolean
  readonly strict: boolean
  readonly autoincrement: boolean
  /** Those besides the primary key. */
  readonly uniques: readonly UniqueIndex[]
  readonly foreignKeys: readonly ForeignKey[]
}

export interface Table extends TableStructure {
  /** Stays the same through renames, and is never given to another table. */
  readonly id: string
  /** The ids of the tables that this one replaced by being rebuilt. */
  readonly was: readonly string[]
  readonly fields: readonly Field[]
  /** The ids of dropped columns. */
  readonly retired: readonly string[]
  /** The merge rules, by column id. */
  readonly merge: ReadonlyMap<string, MergeRule>
  readonly collection: CollectionSettings | undefined
  /** The query of a materialized view. */
  readonly view: string | undefined
}

export const keyPositions = (table: TableStructure): number[] => table.key.map(({ position }) => position)

/** For a table that is keyed by rowid. */
export const rowidPosition = (table: TableStructure): number => table.key[0]?.position as number

export const rowidOf = (table: TableStructure, row: Tuple) => row[rowidPosition(table)] as number | bigint

/** The terms of the primary key and of each unique index, which is all that a foreign key can name. */
export const uniqueTerms = (table: TableStructure): { column: string | undefined; collation: string }[] => [
  ...table.key.map(({ position, collation }) => ({ column: table.fieldNames[position], collation })),
  ...table.uniques.flatMap(({ terms }) => terms),
]

export const keyOf = (table: TableStructure, row: Tuple): Cell[] =>
  table.key.map(({ position }) => row[position] as Cell)

/** The key's parts as callers know them, which is without a rowid that only stands behind a primary key. */
export function namedKey(table: TableStructure): readonly KeyPart[] {
  return !table.keyedByRowid && table.fieldNames.at(-1) === ROWID ? table.key.slice(0, -1) : table.key
}

export const keyNames = (table: TableStructure): string[] =>
  namedKey(table).map(({ position }) => table.fieldNames[position] as string)

/** A row that holds nothing but a key. A rowid behind a primary key may be left out. */
export const rowWithKey = (table: TableStructure, key: readonly Cell[]): Tuple =>
  table.fieldNames.map((_, i) => key[table.key.findIndex(({ position }) => position === i)] ?? null)

export function publicKey(table: TableStructure, row: Tuple): Value | Row {
  const parts = namedKey(table).map(({ position }) => [table.fieldNames[position], toValue(row[position] as Cell)])
  return parts.length === 1 ? (parts[0]?.[1] as Value) : Object.fromEntries(parts)
}

export function publicRow(table: TableStructure, row: Tuple | null | undefined): Row | null {
  if (!row) return null
  const entries = table.fieldNames.map((name, i) => [name, toValue(row[i] ?? null)])
  return Object.fromEntries(entries.filter(([name]) => name !== ROWID))
}
