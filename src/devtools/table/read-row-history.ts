import type { Database, Key, LogEntry, Row } from 'offshoot'
import { columnsOf, sameValue } from '../data/values.ts'
import { ifMissing } from '../state/errors.ts'

export interface RowVersion {
  readonly commit: LogEntry
  /** Undefined if the commit deleted the row. */
  readonly row: Row | undefined
  readonly before: Row | undefined
  /** The columns that this commit wrote. A merge wrote only what neither parent had. */
  readonly written: string[]
}

/** The newest versions of a row, newest first. */
export async function readRowHistory(db: Database, table: string, key: Key, limit: number): Promise<RowVersion[]> {
  const rowAt = (commit: string) => db.at(commit).get(table, key).catch(ifMissing)
  const versions: RowVersion[] = []
  for (const commit of await db.log({ table, key, limit })) {
    const [row, ...parents] = await Promise.all([commit.id, ...commit.parents].map(rowAt))
    const isNew = (name: string) => parents.every((parent) => !sameValue(parent?.[name], row?.[name]))
    versions.push({ commit, row, before: parents[0], written: columnsOf([row ?? null]).filter(isNew) })
  }
  return versions
}

/** The commit that a cell's value comes from, which need not be the last to write the cell: that may have lost a merge. */
export const writerOf = (versions: readonly RowVersion[], now: Row, column: string): LogEntry | undefined =>
  versions.find(({ row, written }) => written.includes(column) && sameValue(row?.[column], now[column]))?.commit
