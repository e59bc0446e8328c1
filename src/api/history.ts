import type { Key } from './records.ts'
import type { Change } from './schema.ts'
import type { Author, Row, Value } from './sql.ts'

/** A commit id or unique prefix, a branch, `origin/main`, a snapshot or `HEAD`, any of those with `~n`, or a time. */
export type Rev = string | Date

export interface LogEntry {
  id: string
  parents: string[]
  message: string
  author: Author
  date: Date
}

export interface LogOptions {
  limit?: number
  /** Only commits after this one, or after this time. */
  since?: Rev
  /** Where to start; the default is this handle's head. */
  from?: Rev
  /** Only commits that changed this table, or with `key` one row of it. */
  table?: string
  key?: Key
}

export interface RowDiff {
  tenant: string
  table: string
  key: Value | Row
  before: Row | null
  after: Row | null
}

export interface Diff {
  schema: Change[]
  rows: RowDiff[]
}

export interface History {
  /** Commits, newest first. */
  log(options?: LogOptions): Promise<LogEntry[]>
  /** What changed between two revisions; `to` defaults to this handle's head. */
  diff(from: Rev, to?: Rev, options?: { table?: string }): Promise<Diff>
  /** Makes a new commit that holds the data of `rev`: all of it, or one table of this tenant. */
  restore(rev: Rev, options?: { table?: string }): Promise<{ commit: string | null }>
  /** Makes a new commit that undoes what one commit did. */
  revert(rev: Rev): Promise<{ commit: string | null }>
  /** Reverts the newest write that this `open()` made on this branch and tenant, and has not undone. */
  undo(): Promise<{ commit: string | null }>
  /** Makes the last undone write again, unless something was written since. */
  redo(): Promise<{ commit: string | null }>
  /** Folds the commits that no remote, other branch or snapshot has into as few as will do, and gives the new head. */
  squash(options?: { message?: string }): Promise<{ commit: string | null }>
  /** Drops the history before a point, by default the head, here and on the remote. Other devices follow. */
  prune(options?: { before?: Rev; remote?: string }): Promise<{ commit: string | null }>
}

export interface Snapshots {
  /** Names a commit with a git tag, which syncs. */
  create(name: string, options?: { at?: Rev }): Promise<void>
  list(): Promise<{ name: string; commit: string; date: Date }[]>
  delete(name: string): Promise<void>
}
