import { useEffect, useMemo, useState } from 'react'
import type { Params, Row } from '../../api/sql.ts'
import {
  failed,
  follow,
  pending,
  type Query,
  type QueryState,
  toLiveQuery,
  type UseQueryOptions,
} from '../shared/live-query.ts'
import { useOpened } from './provider.ts'

/**
 * A live query, as SQL or from Kysely or Drizzle. Unless told to `keepPrevious`, it never returns the rows of an earlier
 * query or other parameters. It never returns those of another database.
 */
export function useQuery<R = Row>(query: Query<R>, params?: Params, options?: UseQueryOptions): QueryState<R> {
  const { db, error } = useOpened()
  const live = toLiveQuery(query, params)
  const key = live?.key
  const [last, setLast] = useState<{ db: unknown; key: string; state: QueryState<R> }>()

  // biome-ignore lint/correctness/useExhaustiveDependencies: `key` stands for the query and the values of `params`.
  useEffect(() => db && live && follow(db, live, (state) => setLast({ db, key: live.key, state })), [db, key])

  const keepPrevious = options?.keepPrevious
  return useMemo(() => {
    if (error) return failed(error)
    const own = last?.db === db ? last : undefined
    return own && own.key === key ? own.state : pending(own?.state, { keepPrevious })
  }, [db, error, key, last, keepPrevious])
}
