import type { Input, Row, WriteOptions } from './sql.ts'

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

declare const required: unique symbol

/** Tables as `offshoot codegen` writes them. `R` has, by table, the columns that an insert must give. */
export type Checked<S, R> = S & { readonly [required]?: R }

/**
 * `Strict` for generated tables, and no further demand for any others. The test is put this way round so that it also
 * lets off code that is generic in `S`.
 */
type IfChecked<S, Strict> = { [K in keyof S]: 0 } extends object & { [required]?: never } ? unknown : Strict

type Needed<S, T> = S extends { [required]?: infer R } ? R[T & keyof R] : never

type NoFunction = { [Symbol.hasInstance]?: never }

/** An object or array for a JSON text. */
type Json = object & NoFunction & { [name: string]: Loosest }
// biome-ignore lint/suspicious/noExplicitAny: An interface fits no other index signature.
type Loosest = any

type Comparable<V> = V extends string ? V | Date : Writable<V>
type StrictPatch<R> = { [C in keyof R]?: Comparable<R[C]> | (string extends R[C] ? Json : never) }
type StrictWhere<R> = { [C in keyof R]?: Comparable<R[C]> | (Operators<Comparable<R[C]>> & NoFunction) }
type StrictRow<R, C> = StrictPatch<R> & Required<StrictPatch<Pick<R, C & keyof R>>>

type PatchOf<S, T extends keyof S> = Patch<S[T]> & IfChecked<S, StrictPatch<S[T]>>
type WhereOf<S, T extends keyof S> = Where<S[T]> & IfChecked<S, StrictWhere<S[T]>>
type NewRowOf<S, T extends keyof S> = Patch<S[T]> & IfChecked<S, StrictRow<S[T], Needed<S, T>>>

export interface Records<S = Tables> {
  get<T extends keyof S & string>(table: T, key: Key): Promise<S[T] | undefined>
  /** Inserts, in one commit, and returns what was stored. */
  insert<T extends keyof S & string>(table: T, rows: readonly NewRowOf<S, T>[], options?: WriteOptions): Promise<S[T][]>
  insert<T extends keyof S & string>(table: T, row: NewRowOf<S, T>, options?: WriteOptions): Promise<S[T]>
  /** Inserts, or sets the given columns of the row that has the same primary key. */
  upsert<T extends keyof S & string>(table: T, rows: readonly PatchOf<S, T>[], options?: WriteOptions): Promise<S[T][]>
  upsert<T extends keyof S & string>(table: T, row: PatchOf<S, T>, options?: WriteOptions): Promise<S[T]>
  /** Sets the given columns. Rejects with `NOT_FOUND` if there is no such row. */
  update<T extends keyof S & string>(table: T, key: Key, patch: PatchOf<S, T>, options?: WriteOptions): Promise<S[T]>
  /** Returns how many rows there were. */
  delete<T extends keyof S & string>(table: T, ...keys: Key[]): Promise<number>
  find<T extends keyof S & string>(table: T, where?: WhereOf<S, T>, options?: FindOptions<S[T]>): Promise<S[T][]>
  updateWhere<T extends keyof S & string>(
    table: T,
    where: WhereOf<S, T>,
    patch: PatchOf<S, T>,
    options?: WriteOptions,
  ): Promise<number>
  deleteWhere<T extends keyof S & string>(table: T, where: WhereOf<S, T>, options?: WriteOptions): Promise<number>
}
