import { OffshootError } from '../../api/error.ts'
import { documentText } from '../../tables/format/document.ts'
import { encodeCell } from '../../tables/format/line.ts'
import type { Rowid } from '../../tables/format/notes.ts'
import { sortKey } from '../../tables/format/sort-key.ts'
import type { Table, Tuple } from '../../tables/schema/table.ts'
import { keyPositions } from '../../tables/schema/table.ts'
import { type Cell, sameCell } from '../../tables/sql/cell.ts'
import { isJsonObject } from './cell-without-rule.ts'

/** `Math.max` takes no bigint. */
export function higher(a: Rowid, b: Rowid): Rowid {
  if (a > b) return a
  return b
}

export const byNumber = (a: Rowid, b: Rowid): number => Number(a > b) - Number(a < b)

export const sameAt = (a: Tuple | null, b: Tuple | null, positions: readonly number[]): boolean =>
  a !== null && b !== null && positions.every((position) => sameCell(a[position], b[position]))

/** `row`, with what `source` has in `positions`. */
export const withCells = (row: Tuple, source: Tuple, positions: readonly number[]): Tuple =>
  row.map((cell, i) => (positions.includes(i) ? (source[i] as Cell) : cell))

/** Equal only for equal cells. */
export const cellsText = (row: Tuple | null, positions?: readonly number[]): string =>
  String(row && (positions?.map((position) => row[position] as Cell) ?? row).map(encodeCell))

/** `row` with the key of `keyed`. A key that differs only in what its collation ignores is left as it is. */
export function withKey(table: Table, row: Tuple, keyed: Tuple): Tuple {
  if (sortKey(table, row) === sortKey(table, keyed)) return row
  return withCells(row, keyed, keyPositions(table))
}

/** A collection's row with its document in the one spelling that its file reads back as. */
export function respelled({ name, collection }: Table, row: Tuple): Tuple {
  if (!collection) return row
  const [id, text] = row as string[]
  if (typeof text !== 'string' || !isJsonObject(text)) {
    throw new OffshootError('INVALID', `A document of "${name}" must be a JSON object.`, { table: name })
  }
  return row.with(1, documentText(collection.format, id as string, JSON.parse(text)))
}
