import type { Database, Diff, LogEntry, RowDiff } from 'offshoot'
import { useCallback } from 'react'
import { useLoad } from '../state/use-read.ts'
import { Empty } from '../ui/empty.tsx'
import { Loading } from '../ui/loading.tsx'
import { ErrorNotice } from '../ui/notice.tsx'
import { TableDiff } from './table-diff.tsx'

/** A first commit has nothing to be compared with, so all that it holds is new. */
async function readFirstCommit(then: Database): Promise<Diff> {
  const tables = await then.schema.tables()
  const added = async (table: string) =>
    (await then.find(table)).map((after) => ({ tenant: 'main', table, key: null, before: null, after }))
  return {
    schema: await then.schema.changes(),
    rows: (await Promise.all(tables.map(({ name }) => added(name)))).flat(),
  }
}

async function readChanges(db: Database, id: string, parent: string | undefined) {
  const { schema, rows } = await (parent ? db.diff(parent, id) : readFirstCommit(db.tenant('main').at(id)))
  const tables = new Map<string, RowDiff[]>()
  for (const row of rows) {
    const name = row.tenant === 'main' ? row.table : `${row.table} (tenant ${row.tenant})`
    if (!tables.has(name)) tables.set(name, [])
    tables.get(name)?.push(row)
  }
  return { schema, tables: [...tables] }
}

export function CommitDiff({ db, commit: { id, parents } }: { db: Database; commit: LogEntry }) {
  const [parent] = parents
  const { value, error, loading } = useLoad(useCallback(() => readChanges(db, id, parent), [db, id, parent]))
  if (error) return <ErrorNotice error={error} />
  if (loading || !value) return <Loading>Comparing</Loading>
  if (value.schema.length + value.tables.length === 0) {
    return <Empty title="No rows to show">This commit changed no row or table that this tenant can see.</Empty>
  }
  return (
    <>
      {value.schema.map((change) => (
        <pre key={change.id} className="code">
          {change.sql}
        </pre>
      ))}
      {value.tables.map(([name, rows]) => (
        <TableDiff key={name} name={name} rows={rows} />
      ))}
    </>
  )
}
