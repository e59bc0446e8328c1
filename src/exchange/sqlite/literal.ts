import { encodeCell } from '../../worker/format/line.ts'
import { toBytes, toHex } from '../../worker/primitives/bytes.ts'
import { type Cell, RawText } from '../../worker/sql/cell.ts'
import { quoteText } from '../../worker/sql/tokens.ts'

/** A value as SQL, with its exact type. */
export function literal(cell: Cell): string {
  if (cell === null) return 'NULL'
  if (cell instanceof Uint8Array) return `X'${toHex(cell)}'`
  if (cell instanceof RawText) return `CAST(X'${toHex(cell.bytes)}' AS TEXT)`
  if (typeof cell !== 'string') return encodeCell(cell)
  // The sqlite3 shell stops at a NUL, and drops a CR at the end of a line.
  return /[\0\r]/.test(cell) ? literal(new RawText(toBytes(cell))) : quoteText(cell)
}
