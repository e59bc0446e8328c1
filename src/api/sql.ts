/** A value as SQLite returns it. An integer past 2^53 is a bigint. */
export type Value = null | number | bigint | string | Uint8Array

/** A value to bind. A boolean is stored as 1 or 0, a `Date` as ISO text, a plain object or array as JSON text. */
export type Input = Value | boolean | Date | object

export type Row = Record<string, Value>

/** Values for `?` in order, or for `:name`, `@name` and `$name` by name. */
export type Params = readonly Input[] | Readonly<Record<string, Input>>

export interface Author {
  name: string
  email: string
}

export interface CommitOptions {
  message?: string
  author?: Author
}

export interface ExecResult {
  /** Rows that the statements inserted, updated or deleted themselves, without those of triggers and cascades. */
  changes: number
  lastInsertRowid: number | bigint
  /** The new commit; null when nothing changed, and inside a transaction. */
  commit: string | null
}

export interface Sql {
  /** Runs one statement and returns its rows. A statement that writes makes a commit, so `RETURNING` works. */
  query<R = Row>(sql: string, params?: Params): Promise<R[]>
  /** `query` as a template tag. Each `${value}` is bound, never spliced into the text. */
  sql<R = Row>(strings: TemplateStringsArray, ...values: Input[]): Promise<R[]>
  /** Runs a script as one transaction, with foreign keys checked at its end. */
  exec(sql: string, params?: Params, options?: CommitOptions): Promise<ExecResult>
}

export interface TransactionOptions extends CommitOptions {
  /** Always roll back. */
  dryRun?: boolean
  /** Resolve only once the commit is on the remote as well. If the push fails, it is in neither place. */
  push?: boolean
}

export interface ChangeEvent {
  commit: string
  branch: string
  tenant: string
  /** The tables and collections whose rows or definition changed, and `$files` for attachments. */
  tables: string[]
  origin: 'local' | 'tab' | 'remote'
}
