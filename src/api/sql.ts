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

export interface WriteOptions extends CommitOptions {
  /**
   * Replaces the branch's last commit if this `open()` made it with the same word in the last 10 seconds, and no push,
   * branch or snapshot may hold it. A run of keystrokes is then one commit.
   */
  coalesce?: string
}

/** Either one ends a statement with `ABORTED`. In Node and in memory, only one that has not begun. */
export interface QueryOptions {
  signal?: AbortSignal
  /** Milliseconds from the call. */
  timeout?: number
}

export interface ExecOptions extends WriteOptions, QueryOptions {}

/** Every column in its place, whatever its name. */
export interface RawResult {
  columns: string[]
  rows: Value[][]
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
  query<R = Row>(sql: string, params?: Params, options?: QueryOptions): Promise<R[]>
  /** As `query`, with each row as an array. No column is lost to another of the same name. */
  raw(sql: string, params?: Params, options?: QueryOptions): Promise<RawResult>
  /** `query` as a template tag. Each `${value}` is bound, never spliced into the text. `IN (${array})` takes a list. */
  sql<R = Row>(strings: TemplateStringsArray, ...values: Input[]): Promise<R[]>
  /** Runs a script as one transaction, with foreign keys checked at its end. */
  exec(sql: string, params?: Params, options?: ExecOptions): Promise<ExecResult>
}

export interface TransactionOptions extends WriteOptions {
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
