import type { Database, RawResult } from 'offshoot'
import { useCallback } from 'react'
import { ResultGrid } from '../data/result-grid.tsx'
import { useRead } from '../state/use-read.ts'
import { Empty } from '../ui/empty.tsx'
import { Loading } from '../ui/loading.tsx'
import { ErrorNotice } from '../ui/notice.tsx'
import { count } from '../ui/wording.ts'

/** A query, which follows each change and the time slider, or the rows that a write returned once. */
export type Shown = { sql: string } | { sql?: undefined; db: Database; result: RawResult }

interface Props {
  db: Database
  /** `db`, or its past. */
  handle: Database
  shown: Shown | undefined
}

export function QueryResult({ db, handle, shown }: Props) {
  const { value, error } = useRead(
    useCallback(async () => {
      if (shown?.sql === undefined) return { db, shown, result: shown?.db === db ? shown.result : undefined }
      const start = performance.now()
      return { db, shown, result: await handle.raw(shown.sql), ms: Math.ceil(performance.now() - start) }
    }, [db, handle, shown]),
  )
  if (error) return <ErrorNotice error={error} />
  if (value?.db !== db || value.shown !== shown) return <Loading>Reading</Loading>
  if (!value.result) return <Empty title="Nothing to show yet">Run a query, or drop a CSV or SQLite file here.</Empty>
  return (
    <>
      <ResultGrid label="Result" result={value.result} />
      <p className="card-foot" role="status">
        {count(value.result.rows.length, 'row')}
        {value.ms !== undefined && ` in ${value.ms.toLocaleString('en')} ms`}
      </p>
    </>
  )
}
