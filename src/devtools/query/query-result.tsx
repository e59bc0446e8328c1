import type { Database, RawResult } from 'offshoot'
import { useCallback } from 'react'
import { ResultGrid } from '../data/result-grid.tsx'
import { failedWith } from '../state/errors.ts'
import { type Loaded, useRead } from '../state/use-read.ts'
import { Empty } from '../ui/empty.tsx'
import { Loading } from '../ui/loading.tsx'
import { ErrorNotice } from '../ui/notice.tsx'
import { count } from '../ui/wording.ts'

/** A query, which follows each change and the time slider, or the rows that a write returned once. */
export type Shown = { sql: string; signal: AbortSignal } | { sql?: undefined; db: Database; result: RawResult }

interface Answer {
  readonly result?: RawResult
  /** In the past: the result one commit earlier. */
  readonly before?: RawResult
  readonly ms?: number
}

const NO_ROWS: RawResult = { columns: [], rows: [] }

async function answer(db: Database, at: string | undefined, shown: Shown | undefined): Promise<Answer> {
  if (shown?.sql === undefined) return { result: shown?.db === db ? shown.result : undefined }
  const { sql, signal } = shown
  const start = performance.now()
  const result = await (at ? db.at(at) : db).raw(sql, undefined, { signal })
  const ms = Math.ceil(performance.now() - start)
  // There may be no earlier commit, or no such table in it.
  const earlier = at ? db.at(`${at}~1`).raw(sql, undefined, { signal }) : undefined
  return { result, ms, before: await earlier?.catch(() => NO_ROWS) }
}

export function useAnswer(db: Database, at: string | undefined, shown: Shown | undefined): Loaded<Answer> {
  const loaded = useRead(useCallback(async () => ({ db, shown, ...(await answer(db, at, shown)) }), [db, at, shown]))
  return loaded.value?.db === db && loaded.value.shown === shown ? loaded : { ...loaded, value: undefined }
}

export function QueryResult({ answer: { value, error } }: { answer: Loaded<Answer> }) {
  if (failedWith(error, 'ABORTED')) return <Empty title="Stopped" />
  if (error) return <ErrorNotice error={error} />
  if (!value) return <Loading>Reading</Loading>
  if (!value.result) return <Empty title="Nothing to show yet">Run a query, or drop a CSV or SQLite file here.</Empty>
  return (
    <>
      <ResultGrid label="Result" result={value.result} before={value.before} />
      <p className="card-foot" role="status">
        {count(value.result.rows.length, 'row')}
        {value.ms !== undefined && ` in ${value.ms.toLocaleString('en')} ms`}
      </p>
    </>
  )
}
