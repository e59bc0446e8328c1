import { toHex } from '../../../primitives/bytes.ts'
import { encodeCell } from '../../../tables/format/line.ts'
import { type Cell, RawText, toValue } from '../../../tables/sql/cell.ts'
import { mayBeNumber } from './numbers.ts'
import { isBlob, isTotal, isUnit, NULL, needsGuard, needsQuotes } from './spelling.ts'

const LOOKALIKES = [isBlob, mayBeNumber, isTotal, isUnit]

/** A whole CSV file. No cell is a formula to a spreadsheet, and `db.import` reads each back as it was. */
export function toCsv(columns: readonly string[], rows: readonly (readonly Cell[])[]): string {
  return csvHeader(columns) + rows.map((row) => csvLine(row)).join('')
}

export const csvHeader = (columns: readonly string[]): string => `${columns.map((name) => spell(name, false)).join()}\n`

/** Text in a `numeric` column is put in quotes, or an import would take it for a mistake. */
export function csvLine(row: readonly Cell[], numeric: readonly boolean[] = []): string {
  return `${row.every((cell) => cell === null) ? NULL : ''}${row.map((cell, i) => csvCell(cell, numeric[i] === true)).join()}\n`
}

function csvCell(cell: Cell, quote: boolean): string {
  if (cell === null) return ''
  if (cell instanceof Uint8Array) return `\\x${toHex(cell)}`
  if (typeof cell !== 'string' && !(cell instanceof RawText)) return realDigits(cell)
  const text = toValue(cell) as string
  return spell(text, quote || text === '' || text === NULL || LOOKALIKES.some((looksLike) => looksLike(text)))
}

/** Written out in full, a large real would claim more digits than it has. */
function realDigits(cell: Cell): string {
  const value = toValue(cell)
  const isLarge = typeof value === 'number' && Number.isFinite(value) && Math.abs(value) > Number.MAX_SAFE_INTEGER
  return isLarge ? value.toExponential() : encodeCell(cell)
}

function spell(text: string, quote: boolean): string {
  const safe = needsGuard(text) ? `'${text}` : text
  return quote || needsQuotes(safe) ? `"${safe.replaceAll('"', '""')}"` : safe
}
