import { base64 } from '@scure/base'
import { ROWID, type Tuple } from '../schema/table.ts'
import { type Cell, fitsInteger, integer, RawText, real, WholeReal } from '../sql/cell.ts'
import { compactJson, eachMember, parseString, valueEnd } from './json-members.ts'

const labels = new WeakMap<readonly string[], readonly string[]>()

/** What stands before each value, from the end of the one before. */
function labelsOf(names: readonly string[]): readonly string[] {
  let known = labels.get(names)
  if (!known) {
    known = names.map((name, i) => `${i === 0 ? '' : ','}${JSON.stringify(name)}:`)
    labels.set(names, known)
  }
  return known
}

/** A row as one line of JSON. Equal rows give equal lines. */
export function encodeLine(names: readonly string[], row: Tuple): string {
  const known = labelsOf(names)
  const count = names.at(-1) === ROWID && row[names.length - 1] === null ? names.length - 1 : names.length
  const parts = ['{']
  for (let i = 0; i < count; i++) parts.push(known[i] as string, encodeCell(row[i] as Cell))
  parts.push('}')
  // Joining gives one flat string, where adding would keep every piece alive.
  return parts.join('')
}

/** Reads a line that `encodeLine` wrote for these names. Throws a `SyntaxError`. */
export function decodeLine(names: readonly string[], line: string): Tuple {
  const row = decodeExact(names, line) ?? decodeSpaced(names, line)
  if (names[row.length] === ROWID) row.push(null)
  if (row.length < names.length) throw new SyntaxError(`the column "${names[row.length]}" is missing`)
  return row
}

/** The cells of a line that is spelled just as `encodeLine` would, which spares reading its names. */
function decodeExact(names: readonly string[], line: string): Cell[] | undefined {
  const row: Cell[] = []
  let at = 1
  for (const label of labelsOf(names)) {
    if (!line.startsWith(label, at)) break
    const start = at + label.length
    if (line.charCodeAt(start) <= 32) return undefined
    at = valueEnd(line, start)
    row.push(decodeCell(line.slice(start, at)))
  }
  return line[0] === '{' && line[at] === '}' && at === line.length - 1 ? row : undefined
}

function decodeSpaced(names: readonly string[], line: string): Cell[] {
  const row: Cell[] = []
  eachMember(line, (name, raw) => {
    if (name !== names[row.length]) throw new SyntaxError(`the column "${name}" is not expected`)
    row.push(decodeCell(raw))
  })
  return row
}

export function encodeCell(cell: Cell): string {
  if (typeof cell === 'string') return JSON.stringify(cell)
  if (cell === Number.POSITIVE_INFINITY) return '9e999'
  if (cell === Number.NEGATIVE_INFINITY) return '-9e999'
  if (cell instanceof WholeReal) {
    const digits = Object.is(cell.value, -0) ? '-0' : String(cell.value)
    return digits.includes('e') ? digits : `${digits}.0`
  }
  if (cell instanceof Uint8Array) return `{"$base64":"${base64.encode(cell)}"}`
  return cell instanceof RawText ? `{"$text":"${base64.encode(cell.bytes)}"}` : String(cell)
}

/** Also reads what people write by hand: a boolean as 1 or 0, and an object or array as JSON text. */
export function decodeCell(raw: string): Cell {
  if (raw[0] === '"' && raw.at(-1) === '"') return parseString(raw)
  if (/^-?\d+$/.test(raw)) {
    if (raw.length < 16) return Number(raw) + 0
    return raw.length < 21 && fitsInteger(BigInt(raw)) ? integer(BigInt(raw)) : real(Number(raw))
  }
  let value: unknown
  try {
    value = JSON.parse(raw)
  } catch {
    throw new SyntaxError(`${raw.slice(0, 40)} is not a JSON value`)
  }
  if (value === null) return null
  if (typeof value === 'number') return real(value)
  if (typeof value === 'boolean') return Number(value)
  const [[name, data] = [], other] = Object.entries(value as object)
  if ((name !== '$base64' && name !== '$text') || other) return compactJson(raw)
  try {
    return name === '$text' ? new RawText(base64.decode(data)) : base64.decode(data)
  } catch {
    throw new SyntaxError(`${name} does not hold valid base64`)
  }
}
