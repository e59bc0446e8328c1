import { checkLimit } from '../../../primitives/limits.ts'
import { isPlainObject } from '../../../primitives/plain-object.ts'
import { encodeCell } from '../../../tables/format/line.ts'
import { type Cell, fitsInteger, integer, real, WholeReal } from '../../../tables/sql/cell.ts'
import { badFile } from '../faults.ts'
import { Spelled } from './value.ts'

const DEEPEST = 200

/** The cell for a value that a parser has built. Lists, sets and maps become JSON text. */
export function toCell(value: unknown): Cell {
  if (value === null || value === undefined || Number.isNaN(value)) return null
  if (typeof value === 'string' || value instanceof WholeReal) return value
  // A Buffer is of another realm's Uint8Array under jsdom.
  if (ArrayBuffer.isView(value)) return new Uint8Array(value.buffer, value.byteOffset, value.byteLength)
  if (typeof value === 'boolean') return Number(value)
  if (typeof value === 'number') return Number.isSafeInteger(value) ? value : real(value)
  if (typeof value === 'bigint') return fitsInteger(value) ? integer(value) : String(value)
  if (value instanceof Spelled) return toCell(value.cell)
  return value instanceof Date ? value.toJSON() : jsonOf(value, 0)
}

function jsonOf(value: unknown, depth: number): string {
  if (depth > DEEPEST) throw badFile('a value contains itself, or is nested too deeply.')
  if (value instanceof Spelled && /^(true|false)$/i.test(value.source)) return value.source.toLowerCase()
  if (typeof value === 'boolean') return String(value)
  const isList = Array.isArray(value) || value instanceof Set || value instanceof Map
  if (!isList && !isPlainObject(value)) return encodeCell(toCell(value))
  if (value instanceof Map && [...value.keys()].every((key) => typeof key === 'string')) {
    return jsonOf(Object.fromEntries(value), depth)
  }
  const members = isList ? Array.from(value, (item) => ['', item]) : Object.entries(value)
  let text = ''
  for (const [name, item] of members) {
    if (!isList && item === undefined) continue
    text += `${text && ','}${isList ? '' : `${JSON.stringify(name)}:`}${jsonOf(item, depth + 1)}`
    // References can make a small file a huge value.
    checkLimit('rowBytes', text.length, 'A value')
  }
  return isList ? `[${text}]` : `{${text}}`
}
