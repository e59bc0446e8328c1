import type { Rowid } from '../../tables/format/notes.ts'
import { cellKey, sortKey } from '../../tables/format/sort-key.ts'
import { highestRowid } from '../../tables/replica/counters.ts'
import { TableSql } from '../../tables/replica/table-sql.ts'
import type { Reference } from '../../tables/schema/reference.ts'
import type { KeyPart, Table, Tuple } from '../../tables/schema/table.ts'
import { rowidOf } from '../../tables/schema/table.ts'
import type { Cell } from '../../tables/sql/cell.ts'
import type { SqlDatabase } from '../../tables/sql/database.ts'
import { quoteName } from '../../tables/sql/tokens.ts'
import { parentKey } from './key-references.ts'
import { higher } from './tuples.ts'

const MOST_PARAMETERS = 500

/** Questions about our rows as the merged tables see them, which the changed rows alone cannot answer. */
export class OurRows {
  readonly #db: SqlDatabase
  readonly #reshaped: ReadonlyMap<Table, readonly Tuple[]>
  readonly #counters: ReadonlyMap<Table, Rowid>

  /** `db` holds our side. `reshaped` has all our rows of each table that `db` defines in another way. */
  constructor(db: SqlDatabase, reshaped: ReadonlyMap<Table, readonly Tuple[]>, counters: ReadonlyMap<Table, Rowid>) {
    this.#db = db
    this.#reshaped = reshaped
    this.#counters = counters
  }

  /** The highest that a row has, or that AUTOINCREMENT has given out. */
  highestRowid(table: Table): Rowid {
    const rowids = this.#reshaped.get(table)?.map((row) => rowidOf(table, row)) ?? [highestRowid(this.#db, table)]
    return rowids.reduce(higher, this.#counters.get(table) ?? 0)
  }

  childrenOf(reference: Reference, parents: readonly Tuple[]): Tuple[] {
    const keys = new Set(parents.map((row) => sortKey(reference.parent as Table, row)))
    const candidates = this.#reshaped.get(reference.child) ?? this.#lookUp(reference, parents)
    return candidates.filter((row) => keys.has(parentKey(reference, row)))
  }

  /** Those that have `row`'s values in these columns. */
  sharing(table: Table, terms: readonly KeyPart[], row: Tuple): Tuple[] {
    const agrees = (other: Tuple) =>
      terms.every(
        ({ position, collation }) =>
          cellKey(other[position] as Cell, collation) === cellKey(row[position] as Cell, collation),
      )
    const conditions = terms.map(
      ({ position, collation }) =>
        ` AND ${quoteName(table.fieldNames[position] as string)} = ? COLLATE ${quoteName(collation)}`,
    )
    const values = terms.map(({ position }) => row[position] as Cell)
    return (
      this.#reshaped.get(table)?.filter(agrees) ??
      this.#db.all(`${TableSql.of(table).select} WHERE 1${conditions.join('')}`, values)
    )
  }

  /** By the foreign key's first column, as SQLite finds the children of a row that is deleted. */
  #lookUp({ child, from, toPositions }: Reference, parents: readonly Tuple[]): Tuple[] {
    const values = parents.map((row) => row[toPositions[0] as number] as Cell)
    const found: Tuple[][] = []
    for (let start = 0; start < values.length; start += MOST_PARAMETERS) {
      const some = values.slice(start, start + MOST_PARAMETERS)
      const sql = `${TableSql.of(child).select} WHERE ${quoteName(from[0] as string)} IN (${some.map(() => '?')})`
      found.push(this.#db.using(sql, false, (statement) => statement.all(some)))
    }
    return found.flat()
  }
}
