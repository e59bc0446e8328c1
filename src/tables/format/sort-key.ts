import { digest } from '../../git/repo/names.ts'
import { toBytes, toHex } from '../../primitives/bytes.ts'
import type { TableStructure, Tuple } from '../schema/table.ts'
import { ROWID } from '../schema/table.ts'
import { type Cell, fitsInteger, RawText, WholeReal } from '../sql/cell.ts'
import { fold } from '../sql/tokens.ts'

const LONGEST = 64
/** Enough for a UUID. */
const KEPT = 37

/**
 * Text that is equal for two rows just when SQLite takes their keys for equal. It sorts as SQLite sorts the keys, up
 * to its bounded length, and is a valid file name anywhere.
 */
export function sortKey(table: TableStructure, row: Tuple): string {
  let key = ''
  for (const { position, collation } of table.key) {
    const cell = row[position] as Cell
    // The rowid behind a primary key is null unless the key holds a NULL.
    if (cell === null && key !== '' && position === row.length - 1 && table.fieldNames[position] === ROWID) break
    key += (key === '' ? '' : '+') + cellKey(cell, collation)
  }
  return key.length > LONGEST ? `${key.slice(0, KEPT)}=${digest(key, 26)}` : key
}

/** The first letter orders the types: NULL, numbers, text, blobs. */
export function cellKey(cell: Cell, collation = 'BINARY'): string {
  if (cell === null) return 'e'
  if (typeof cell === 'string') {
    const text = collation === 'NOCASE' ? fold(cell) : collation === 'RTRIM' ? trimSpaces(cell) : cell
    return `t${text.replace(/[^a-z0-9-]+/g, (run) => escapeBytes(toBytes(run)))}`
  }
  if (cell instanceof RawText) return `u${toHex(cell.bytes)}`
  if (cell instanceof Uint8Array) return `x${toHex(cell)}`
  return numberKey(cell instanceof WholeReal ? cell.value : cell)
}

function trimSpaces(text: string): string {
  let end = text.length
  while (text[end - 1] === ' ') end--
  return text.slice(0, end)
}

/** Each byte gets a mark that sorts where the byte does among the characters that stay as they are. */
function escapeBytes(bytes: Uint8Array): string {
  let text = ''
  for (const [i, byte] of bytes.entries()) {
    text += (byte < 0x2d ? ',' : byte < 0x30 ? '.' : byte < 0x61 ? '_' : '~') + toHex(bytes, i, i + 1)
  }
  return text
}

function numberKey(value: number | bigint): string {
  if (typeof value === 'bigint' || Number.isSafeInteger(value)) return integerKey(value)
  if (!Number.isFinite(value) || !fitsInteger(BigInt(Math.floor(value)))) {
    return (value < 0 ? 'l' : 'o') + sortable(value)
  }
  const whole = integerKey(BigInt(Math.floor(value)))
  return Number.isInteger(value) ? whole : `${whole}.${sortable(value)}`
}

/** A letter gives the count of digits, so that 9 sorts before 10. */
function integerKey(value: number | bigint): string {
  if (value < 0) return `m${BigInt.asUintN(64, BigInt(value)).toString(16)}`
  const digits = String(value)
  return `n${String.fromCharCode(96 + digits.length)}${digits}`
}

function sortable(value: number): string {
  const bits = new BigUint64Array(Float64Array.of(value).buffer)[0] as bigint
  return (value < 0 ? BigInt.asUintN(64, ~bits) : bits | (1n << 63n)).toString(16).padStart(16, '0')
}
