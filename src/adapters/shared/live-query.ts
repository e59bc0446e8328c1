import type { Database } from '../../api/database.ts'
import { invalid, type OffshootError, toOffshootError } from '../../api/error.ts'
import { keepingRows, toRows } from '../../api/rows.ts'
import type { Params, RawResult, Row } from '../../api/sql.ts'
import { type Executable, throughPlugins } from './kysely-plugins.ts'

export interface QueryState<R = Row> {
  /** Empty while loading, and after an error. A row that has not changed is the same object as before. */
  readonly rows: readonly R[]
  readonly loading: boolean
  readonly error?: OffshootError
}

export interface UseQueryOptions {
  /** While a new query or new parameters load, go on showing the rows of the last. */
  keepPrevious?: boolean
}

interface Compiled {
  readonly sql: string
  readonly parameters: readonly unknown[]
}

/** A query of Kysely's. */
interface KyselyQuery<R> extends Executable<R> {
  compile(): Compiled
}

/** A query of Drizzle's. One that gives a single row, as `findFirst` does, gives a list of one or none. */
interface DrizzleQuery<R> {
  toSQL(): { sql: string; params: unknown[] }
  execute(): Promise<R[] | R | undefined>
}

/** With `null` or `undefined`, as while the database opens, the result is `loading`. */
export type Query<R = Row> = string | KyselyQuery<R> | DrizzleQuery<R> | Compiled | null | undefined

/** A query as the engine takes it. */
export interface LiveQuery<R> {
  /** The same for the same SQL and values, though a query that is written inline is new on each render. */
  readonly key: string
  readonly sql: string
  readonly params: Params | undefined
  /** Makes the rows as the query builder would. */
  readonly map?: (result: RawResult) => R[] | Promise<R[]>
}

export const LOADING: QueryState<never> = { rows: [], loading: true }

export const failed = (error: OffshootError): QueryState<never> => ({ rows: LOADING.rows, loading: false, error })

/** What to show until a new query has its first result. */
export const pending = <R>(last: QueryState<R> | undefined, options: UseQueryOptions | undefined): QueryState<R> =>
  options?.keepPrevious && last?.rows.length ? { rows: last.rows, loading: true } : LOADING

export function toLiveQuery<R>(query: Query<R>, params: Params | undefined): LiveQuery<R> | undefined {
  if (query === null || query === undefined) return undefined
  const parts = partsOf(query, params)
  return { ...parts, key: keyOf([parts.sql, parts.params, parts.shape]) }
}

/** A text that stands for these values. */
export function keyOf(values: readonly unknown[]): string {
  return JSON.stringify(values, (_, value) => {
    if (value instanceof Uint8Array) return `bytes ${value.join()}`
    return typeof value === 'object' ? value : `${typeof value} ${String(value)}`
  })
}

/** What Drizzle's drivers make of a query. */
interface Prepared {
  fields?: { path: string[] }[]
  mapAllResult(rows: unknown[][]): unknown
}

function partsOf<R>(
  query: NonNullable<Query<R>>,
  params: Params | undefined,
): Omit<LiveQuery<R>, 'key'> & { shape?: unknown } {
  if (typeof query === 'string') return { sql: query, params }
  if ('toSQL' in query) {
    const { sql, params: values } = query.toSQL()
    const prepared = (query as { prepare?(): Prepared }).prepare?.()
    if (!prepared) throw invalid('useQuery takes a query of the database that drizzle() from offshoot/drizzle returns.')
    const map = ({ rows }: RawResult) => rows.flatMap((row) => prepared.mapAllResult([row]) as R | R[])
    // The names in `select({ … })` are not in the SQL.
    return { sql, params: values as Params, map, shape: prepared.fields?.map(({ path }) => path) }
  }
  if (!('compile' in query)) return { sql: query.sql, params: query.parameters as Params }
  const { sql, parameters } = query.compile()
  return { sql, params: parameters as Params, map: (result) => throughPlugins(query, toRows(result) as R[]) }
}

/** Calls `show` with each state of the query. Returns a function that stops it. */
export function follow<R>(
  db: Database,
  { sql, params, map }: LiveQuery<R>,
  show: (state: QueryState<R>) => void,
): () => void {
  if (!map)
    return db.live<R>(
      sql,
      params,
      (rows) => show({ rows, loading: false }),
      (error) => show(failed(error)),
    )
  const keep = keepingRows<R>()
  let latest = 0
  const onResult = async (result: RawResult) => {
    const turn = ++latest
    try {
      const made = await map(result)
      if (turn === latest)
        show({ rows: made.length === result.rows.length ? keep(result, made) : made, loading: false })
    } catch (error) {
      if (turn === latest) show(failed(toOffshootError(error, 'INVALID')))
    }
  }
  const stop = db.liveRaw(sql, params, onResult, (error) => {
    latest++
    show(failed(error))
  })
  return () => {
    latest++
    stop()
  }
}

/** A handle, the promise from `open()`, or nothing, as on a server. */
export type Source<S> = Database<S> | Promise<Database<S>> | null | undefined

/** As `follow`, on a database that may still be opening. */
export function followWhenOpen<R>(
  source: Source<unknown>,
  query: LiveQuery<R> | undefined,
  show: (state: QueryState<R>) => void,
): () => void {
  let stopped = false
  let stop: (() => void) | undefined
  Promise.resolve(source).then(
    (db) => {
      if (db && query && !stopped) stop = follow(db as Database, query, show)
    },
    (error) => stopped || show(failed(toOffshootError(error, 'STORAGE'))),
  )
  return () => {
    stopped = true
    stop?.()
  }
}
