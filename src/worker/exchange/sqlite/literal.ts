import { toBytes, toHex } from '../../../primitives/bytes.ts'
import { encodeCell } from '../../../tables/format/line.ts'
import { type Cell, RawText } from '../../../tables/sql/cell.ts'
import { quoteText } from '../../../tables/sql/tokens.ts'

/** A value as SQL, with its exact type. */
export function literal(cell: Cell): string {
  if (cell === null) return 'NULL'
  if (cell instanceof Uint8Array) return `X'${toHex(cell)}'`
  if (cell instanceof RawText) return `CAST(X'${toHex(cell.bytes)}' AS TEXT)`
  if (typeof cell !== 'string') return encodeCell(cell)
  // The sqlite3 shell stops at a NUL, and drops a CR at the end of a line.
  return /[\0\r]/.test(cell) ? literal(new RawText(toBytes(cell))) : quoteText(cell)
}
