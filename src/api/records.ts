import type { Input, Row } from './sql.ts'

/** Row types by table name, as `open<Schema>()` takes them. */
export type Tables = Record<string, Row>

/** A key's value, or an object by column for a composite key. A table with no primary key is keyed by rowid. */
export type Key = Input

export interface Operators<V = Input> {
  eq?: V
  ne?: V
  lt?: V
  lte?: V
  gt?: V
  gte?: V
  in?: readonly V[]
  like?: string
}

/** What may be written to a column that reads back as `V`. */
export type Writable<V> = V extends string ? V | Date | object : V extends number ? V | boolean | bigint : V

export type Patch<R> = { [C in keyof R]?: Writable<R[C]> }

/** Conditions by column, all of which must hold: `{ done: 0, age: { lt: 18 } }`. */
export type Where<R = Row> = { [C in keyof R]?: Writable<R[C]> | Operators<Writable<R[C]>> }

export interface FindOptions<R = Row> {
  /** `'name'`, `'name desc'`, `{ name: 'desc' }`, or a list of those. The default is the primary key. */
  orderBy?: OrderBy<R> | readonly OrderBy<R>[]
  limit?: number
  offset?: number
}

export type OrderBy<R> =
  (keyof R & string) | `${keyof R & string} ${'asc' | 'desc' | 'ASC' | 'DESC'}` | { [C in keyof R]?: 'asc' | 'desc' }

export interface Records<S = Tables> {
  get<T extends keyof S & string>(table: T, key: Key): Promise<S[T] | undefined>
  /** Inserts, in one commit, and returns what was stored. */
  insert<T extends keyof S & string>(table: T, rows: readonly Patch<S[T]>[]): Promise<S[T][]>
  insert<T extends keyof S & string>(table: T, row: Patch<S[T]>): Promise<S[T]>
  /** Inserts, or sets the given columns of the row that has the same primary key. */
  upsert<T extends keyof S & string>(table: T, rows: readonly Patch<S[T]>[]): Promise<S[T][]>
  upsert<T extends keyof S & string>(table: T, row: Patch<S[T]>): Promise<S[T]>
  /** Sets the given columns. Rejects with `NOT_FOUND` if there is no such row. */
  update<T extends keyof S & string>(table: T, key: Key, patch: Patch<S[T]>): Promise<S[T]>
  /** Returns how many rows there were. */
  delete<T extends keyof S & string>(table: T, ...keys: Key[]): Promise<number>
  find<T extends keyof S & string>(table: T, where?: Where<S[T]>, options?: FindOptions<S[T]>): Promise<S[T][]>
  updateWhere<T extends keyof S & string>(table: T, where: Where<S[T]>, patch: Patch<S[T]>): Promise<number>
  deleteWhere<T extends keyof S & string>(table: T, where: Where<S[T]>): Promise<number>
}
