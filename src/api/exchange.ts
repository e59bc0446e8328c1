import type { CommitOptions, Row } from './sql.ts'

export type ExchangeFormat = 'csv' | 'json' | 'jsonl' | 'yaml' | 'sql' | 'sqlite' | 'bundle'

/** `pouchdb` is also the format of CouchDB's dumps. */
export type ImportFormat = ExchangeFormat | 'xlsx' | 'dexie' | 'pouchdb'

export interface ImportProgress {
  /** A file is scanned first where its types have to be told. */
  phase: 'scanning' | 'importing' | 'saving'
  /** Bytes of the file, or rows of a SQLite file. */
  loaded: number
  total?: number
}

/** When a file is ambiguous, the error's `details.option` names the option that settles it. */
export interface ImportOptions extends CommitOptions {
  /** By default, told from the file's name or content. */
  format?: ImportFormat
  /** Where the rows go; by default the file's name. Of a file with several tables, the one to import. */
  table?: string
  /** The one sheet or list to take from a file with several, when `table` is another name. */
  sheet?: string
  /** Tries the import and stores nothing. The result has a `preview`. */
  dryRun?: boolean
  /** SQLite: the `-wal` file that lies beside the database, which holds its latest writes. */
  wal?: Blob | Uint8Array
  /** The file's name, when the data is not a `File`. */
  name?: string
  /** Such as `'windows-1251'`. By default UTF-8, UTF-16 or Windows-1252, told from the content. */
  encoding?: string
  /** CSV: the character between cells. By default a comma, semicolon, tab or bar, told from the content. */
  delimiter?: string
  /** The decimal mark of numbers that are written as text. By default told from each column. */
  decimal?: '.' | ','
  /** CSV and Excel: the line that holds the column names, counted from 1. By default, a title above it is skipped. */
  headerLine?: number
  /** CSV and Excel: the first and last line of the rows, to leave out a row of units or a footer. */
  firstLine?: number
  lastLine?: number
  /** CSV and Excel: the column names, for a file that has no header. With `headerLine`, they replace the file's. */
  columns?: readonly string[]
  /** CSV: take the cells that a short line lacks for empty ones. By default such a line is an error. */
  pad?: boolean
  /**
   * Types for the columns of a new table, instead of the inferred ones. In a table that exists, `text` lets words into
   * a column of numbers.
   */
  types?: Readonly<Record<string, 'text' | 'integer' | 'real' | 'blob'>>
  /** The primary key of a new table. By default `id`, if every row has its own. */
  primaryKey?: string | readonly string[]
  /** What becomes of a row whose key is taken. The default is to fail. */
  onConflict?: 'fail' | 'update' | 'skip'
  signal?: AbortSignal
  onProgress?: (progress: ImportProgress) => void
}

/** A part of a file that became no row, column or table. */
export interface LeftOut {
  /** Such as `Lines 1 to 2` or `The table "search"`. */
  what: string
  /** Such as `above the header`. */
  why: string
  /** The table or sheet of the file that it belongs to. */
  table?: string
  /** Each of its lines, counted from 1. */
  lines?: number[]
}

export interface TablePreview {
  /** Whether the import would create the table. */
  created: boolean
  columns: { name: string; type: string; primaryKey: boolean }[]
  /** The first ten rows, as they would be stored. */
  rows: Row[]
}

export interface ImportResult {
  /** Null when nothing changed. */
  commit: string | null
  /** Rows imported, by table. */
  tables: Record<string, number>
  /** All that the file held and the import did not take. Absent if there is nothing. */
  leftOut?: LeftOut[]
  /** Of a dry run: what each table would get. */
  preview?: Record<string, TablePreview>
  /** Of a bundle: the name here of each branch and snapshot in it. It differs where the name was taken. */
  branches?: Record<string, string>
  snapshots?: Record<string, string>
}

export interface ExportOptions {
  format: ExchangeFormat
  /** A table or view. CSV and JSON Lines need one, unless there is only one table. By default, all tables. */
  table?: string
}

export interface Exchange {
  /** Imports a file as one commit, whole or not at all. A string is the file's text. */
  import(data: Blob | Uint8Array | ArrayBuffer | string, options?: ImportOptions): Promise<ImportResult>
  /** Exports this handle's data. A bundle holds every branch, snapshot and tenant, with their history. */
  export(options: ExportOptions): Promise<Uint8Array>
}
