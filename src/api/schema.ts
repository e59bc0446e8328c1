import type { Rev } from './history.ts'
import type { Input } from './sql.ts'

/** What a merge does with a column when both sides have written to it. */
export type MergeRule = 'sum' | 'max' | 'min' | 'set' | 'text' | 'last' | 'identity' | 'next' | 'tree'

export interface Migration {
  id: string
  sql: string
  /** Older versions of the app cannot work with the result. They keep their own schema, and still deliver their writes. */
  breaking?: boolean
  /** Rules by `table.column`, set after the SQL has run. Null removes one. */
  merge?: Readonly<Record<string, MergeRule | null>>
}

export type ChangeType =
  | `${'CREATE' | 'DROP' | 'RENAME'}_TABLE`
  | `${'ADD' | 'DROP' | 'RENAME'}_COLUMN`
  | 'ALTER_TABLE'
  | `${'CREATE' | 'DROP' | 'UPDATE'}_VIEW`
  | `${'CREATE' | 'DROP'}_${'INDEX' | 'TRIGGER'}`

export interface Change {
  id: string
  /** When the change was committed. */
  timestamp: Date
  type: ChangeType
  sql: string
  /** `name` is the object that changed; `table` is the table of a column, index or trigger; `to` is a new name. */
  details: { name: string; table?: string; to?: string; migration?: string }
}

export interface ColumnInfo {
  name: string
  type: string
  nullable: boolean
  /** The default as SQL text. */
  default: string | null
  primaryKey: boolean
  generated: boolean
  references?: { table: string; column: string }
  merge?: MergeRule
}

export interface TableInfo {
  name: string
  sql: string
  columns: ColumnInfo[]
  /** Empty for a table that is keyed by rowid alone. */
  primaryKey: string[]
}

export interface ViewInfo {
  name: string
  sql: string
  materialized: boolean
}

export interface IndexInfo {
  name: string
  table: string
  columns: string[]
  unique: boolean
  sql: string
}

export interface ColumnDefinition {
  name: string
  type: string
  /** The default is true. */
  nullable?: boolean
  /** A value, never SQL. */
  default?: Input
  unique?: boolean
  primaryKey?: boolean
  /** A table, or a table with a column and what deleting its row does. */
  references?: string | { table: string; column?: string; onDelete?: 'cascade' | 'set null' | 'restrict' }
  merge?: MergeRule
}

export interface SchemaInfo {
  /** The schema's changes, oldest first. */
  changes(options?: { since?: Rev }): Promise<Change[]>
  tables(): Promise<TableInfo[]>
  table(name: string): Promise<TableInfo>
  views(): Promise<ViewInfo[]>
  indexes(table?: string): Promise<IndexInfo[]>
}

export interface SchemaEditor {
  /** Adds `id` (uuid7), `created_at` and `updated_at` unless a column is marked `primaryKey`. */
  createTable(name: string, columns: readonly ColumnDefinition[]): Promise<void>
  dropTable(name: string): Promise<void>
  renameTable(from: string, to: string): Promise<void>
  /** Copies the definition, and the rows of every tenant unless `rows` is false. */
  copyTable(from: string, to: string, options?: { rows?: boolean }): Promise<void>
  addColumn(table: string, column: ColumnDefinition): Promise<void>
  dropColumn(table: string, column: string): Promise<void>
  renameColumn(table: string, from: string, to: string): Promise<void>
  /** Says how a column merges when both sides have written to it. Null removes the rule. */
  setMerge(table: string, column: string, rule: MergeRule | null): Promise<void>
  /** Returns the index's name. */
  createIndex(
    table: string,
    columns: string | readonly string[],
    options?: { name?: string; unique?: boolean },
  ): Promise<string>
  dropIndex(name: string): Promise<void>
  /** A materialized view is stored like a table, and changes only through `refreshView`. */
  createView(name: string, sql: string, options?: { materialized?: boolean }): Promise<void>
  updateView(name: string, sql: string): Promise<void>
  refreshView(name: string): Promise<void>
  dropView(name: string): Promise<void>
}

export interface Migrating {
  /** Runs each migration once per history, in order, whole, on every tenant. Returns the ids that ran now. */
  migrate(migrations: readonly Migration[]): Promise<string[]>
}
