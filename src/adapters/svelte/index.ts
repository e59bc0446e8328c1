import { getContext, setContext } from 'svelte'
import { type Readable, readable, toStore } from 'svelte/store'
import type { Database } from '../../api/database.ts'
import { invalid } from '../../api/error.ts'
import type { Tables } from '../../api/records.ts'
import type { Params, Row } from '../../api/sql.ts'
import {
  followWhenOpen,
  LOADING,
  pending,
  type Query,
  type QueryState,
  type Source,
  toLiveQuery,
  type UseQueryOptions,
} from '../shared/live-query.ts'

export type { Query, QueryState, UseQueryOptions }

/** A value, or a function that reads it from `$state` or props. */
type Reactive<T> = T | (() => T)

const DATABASE = Symbol('offshoot')

const read = <T>(value: Reactive<T>): T => (typeof value === 'function' ? (value as () => T)() : value)

/** Gives a database to this component and those below it. It never closes that database. */
export function provideDatabase<S = Tables>(db: Reactive<Source<S>>): void {
  setContext(DATABASE, { db })
}

function provided<S>(): Reactive<Source<S>> {
  const found = getContext<{ db: Reactive<Source<S>> } | undefined>(DATABASE)
  if (!found) throw invalid('No database was provided. Call provideDatabase() in a layout, or pass { db }.')
  return found.db
}

/** A store of the provided handle, which is undefined until it is open, and on a server. */
export function useDatabase<S = Tables>(): Readable<Database<S> | undefined> {
  const given = provided<S>()
  return readable<Database<S> | undefined>(undefined, (set) =>
    toStore(() => read(given)).subscribe(async (source) => {
      set(source && !('then' in source) ? source : undefined)
      // The queries report a database that fails to open.
      const opened = await Promise.resolve(source).catch(() => undefined)
      if (read(given) === source) set(opened ?? undefined)
    }),
  )
}

/** A store of a live query, as SQL or from Kysely or Drizzle. The query runs while the store has a subscriber. */
export function useQuery<R = Row, S = Tables>(
  query: Reactive<Query<R>>,
  params?: Reactive<Params | undefined>,
  options?: UseQueryOptions & { db?: Reactive<Source<S>> },
): Readable<QueryState<R>> {
  const given = options && 'db' in options ? options.db : provided<S>()
  return readable<QueryState<R>>(LOADING, (set, update) => {
    let running: { source: unknown; key: string | undefined; stop(): void } | undefined
    const inputs = toStore(() => ({ source: read(given), live: toLiveQuery(read(query), read(params)) }))
    const unsubscribe = inputs.subscribe(({ source, live }) => {
      const sameSource = running !== undefined && running.source === source
      if (sameSource && running?.key === live?.key) return
      running?.stop()
      update((last) => pending(sameSource ? last : undefined, options))
      running = { source, key: live?.key, stop: followWhenOpen(source as Source<unknown>, live, set) }
    })
    return () => {
      unsubscribe()
      running?.stop()
    }
  })
}
