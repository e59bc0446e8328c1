import { useEffect, useState } from 'react'
import type { OffshootError } from '../../api/error.ts'
import type { Params, Row } from '../../api/sql.ts'
import { useOpened } from './provider.ts'

export interface QueryState<R = Row> {
  /** Empty while loading, and after an error. */
  readonly rows: readonly R[]
  readonly loading: boolean
  readonly error?: OffshootError
}

const LOADING: QueryState<never> = { rows: [], loading: true }

/** A live query. It never returns the rows of an earlier query, other parameters or another database. */
export function useQuery<R = Row>(sql: string, params?: Params): QueryState<R> {
  const { db, error } = useOpened()
  const key = keyOf(sql, params)
  const [last, setLast] = useState<{ db: unknown; key: string; state: QueryState<R> }>()

  // biome-ignore lint/correctness/useExhaustiveDependencies: `key` stands for `sql` and the values of `params`.
  useEffect(
    () =>
      db?.live<R>(
        sql,
        params,
        (rows) => setLast({ db, key, state: { rows, loading: false } }),
        (error) => setLast({ db, key, state: { rows: LOADING.rows, loading: false, error } }),
      ),
    [db, key],
  )

  if (error) return { rows: LOADING.rows, loading: false, error }
  return last && last.db === db && last.key === key ? last.state : LOADING
}

/** Parameters written inline are new on each render, so they are compared by value. */
function keyOf(sql: string, params: Params | undefined): string {
  return JSON.stringify([sql, params], (_, value) => {
    if (value instanceof Uint8Array) return `bytes ${value.join()}`
    return typeof value === 'object' ? value : `${typeof value} ${String(value)}`
  })
}
