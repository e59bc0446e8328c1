import { invalid } from './error.ts'
import type { Rev } from './history.ts'
import type { Input, Row, Value } from './sql.ts'

/** `lww` settles conflicts by rule, `manual` stops at them, and `fast-forward` refuses to make a merge commit. */
export type Strategy = 'lww' | 'manual' | 'fast-forward'

export const STRATEGIES: readonly Strategy[] = ['lww', 'manual', 'fast-forward']

export function checkStrategy(strategy: Strategy | undefined): void {
  if (strategy === undefined || STRATEGIES.includes(strategy)) return
  throw invalid(`The strategy must be 'lww', 'manual' or 'fast-forward', not "${String(strategy)}".`)
}

export interface MergeOptions {
  strategy?: Strategy
  /** Take the source's schema changes without its rows. A full merge can still follow. */
  schemaOnly?: boolean
  /** Report what would happen, and change nothing. */
  dryRun?: boolean
  message?: string
}

export interface Conflict {
  id: string
  tenant: string
  /** A table or collection, `$files` for an attachment, or the object's name for a `schema` conflict. */
  table: string
  /** The key's value, or an object by column for a composite key. */
  key: Value | Row
  columns: string[]
  kind: 'cell' | 'delete' | 'unique' | 'foreign-key' | 'check' | 'schema' | 'file'
  base: Row | null
  /** The side that made the merge. */
  ours: Row | null
  theirs: Row | null
  /** What the merge kept. Absent while the conflict is open. */
  resolved?: Row | null
}

export interface Renumbered {
  tenant: string
  table: string
  /** Set if it is not the key that changed, but a column with the rule `next`. */
  column?: string
  /** Numbers, unless two rows with keys of text proved to be one. */
  from: number | bigint | string
  to: number | bigint | string
}

export interface MergeResult {
  /** `outdated`: the remote has a breaking migration that `open()` was not given, so the branch stays as it is. */
  status: 'up-to-date' | 'fast-forward' | 'merged' | 'pending' | 'outdated'
  /** The branch's head afterwards. */
  commit: string
  conflicts: Conflict[]
  renumbered: Renumbered[]
}

export type Resolution = 'ours' | 'theirs' | { row: Record<string, Input> | null }

export interface PendingMerge {
  conflicts: Conflict[]
  resolve(id: string, resolution: Resolution): Promise<void>
  /** Merges with all that was written meanwhile. Rejects with `CONFLICT` while a conflict is open, also a new one. */
  complete(): Promise<MergeResult>
  abort(): Promise<void>
}

export interface Merging {
  /** Merges `source` into this handle's branch. */
  merge(source: Rev, options?: MergeOptions): Promise<MergeResult>
  /** What earlier merges settled, on any device, newest first. */
  conflicts(options?: { since?: Rev; limit?: number }): Promise<Conflict[]>
}

export interface Branches {
  /** Starts a branch at `from`, by default this handle's head. No data is copied. */
  create(name: string, options?: { from?: Rev }): Promise<void>
  list(): Promise<{ name: string; head: string }[]>
  rename(from: string, to: string): Promise<void>
  /** A branch whose commits no other branch has needs `force`. */
  delete(name: string, options?: { force?: boolean }): Promise<void>
}
