import {
  type App,
  type ComputedRef,
  computed,
  hasInjectionContext,
  type InjectionKey,
  inject,
  type MaybeRefOrGetter,
  provide,
  type ShallowRef,
  shallowRef,
  toValue,
  watch,
} from 'vue'
import type { Database } from '../../api/database.ts'
import { invalid, type OffshootError } from '../../api/error.ts'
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

export type { Query, UseQueryOptions }

export interface QueryRefs<R = Row> {
  /** Empty while loading, and after an error. A row that has not changed is the same object as before. */
  readonly rows: ComputedRef<readonly R[]>
  readonly loading: ComputedRef<boolean>
  readonly error: ComputedRef<OffshootError | undefined>
}

type Given = MaybeRefOrGetter<Source<unknown>>

const DATABASE: InjectionKey<{ db: Given }> = Symbol('offshoot')

/** Gives a database to the whole `app`, or else to the components below this one. It never closes that database. */
export function provideDatabase<S = Tables>(db: MaybeRefOrGetter<Source<S>>, app?: App): void {
  if (app) app.provide(DATABASE, { db: db as Given })
  else provide(DATABASE, { db: db as Given })
}

function provided(): Given {
  const found = hasInjectionContext() && inject(DATABASE, undefined)
  if (!found) throw invalid('No database was provided. Call provideDatabase() above this component, or pass { db }.')
  return found.db
}

/** The provided handle; undefined until it is open, and on a server. */
export function useDatabase<S = Tables>(): Readonly<ShallowRef<Database<S> | undefined>> {
  const given = provided()
  const db = shallowRef<Database<S>>()
  watch(
    computed(() => toValue(given) as Source<S>),
    async (source) => {
      db.value = source && !('then' in source) ? source : undefined
      // The queries report a database that fails to open.
      const opened = await Promise.resolve(source).catch(() => undefined)
      if (toValue(given) === source) db.value = opened ?? undefined
    },
    { immediate: true },
  )
  return db
}

/** A live query, as SQL or from Kysely or Drizzle. It follows refs and getters, and stops with its component or scope. */
export function useQuery<R = Row, S = Tables>(
  query: MaybeRefOrGetter<Query<R>>,
  params?: MaybeRefOrGetter<Params | undefined>,
  options?: UseQueryOptions & { db?: MaybeRefOrGetter<Source<S>> },
): QueryRefs<R> {
  const given = options && 'db' in options ? (options.db as Given) : provided()
  const live = computed(() => toLiveQuery(toValue(query), toValue(params)))
  const state = shallowRef<QueryState<R>>(LOADING)
  watch(
    [computed(() => toValue(given)), () => live.value?.key],
    ([source], [previous], onCleanup) => {
      state.value = pending(source === previous ? state.value : undefined, options)
      onCleanup(
        followWhenOpen(source, live.value, (next) => {
          state.value = next
        }),
      )
    },
    { immediate: true },
  )
  return {
    rows: computed(() => state.value.rows),
    loading: computed(() => state.value.loading),
    error: computed(() => state.value.error),
  }
}
