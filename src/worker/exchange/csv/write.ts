import { toHex } from '../../../primitives/bytes.ts'
import { encodeCell } from '../../../tables/format/line.ts'
import { type Cell, RawText, toValue } from '../../../tables/sql/cell.ts'
import { areUnits, isTotal, isUnit, isValue } from '../grid/cell-kinds.ts'
import { extentOf } from '../grid/grid.ts'
import { ROWS_COMPARED, valueAmongNames, wordAboveValues } from '../grid/header.ts'
import type { Listing, Write } from '../rows/listing.ts'
import { mayBeLooseNumber } from '../rows/numbers.ts'
import { RecordReader } from './records.ts'
import { isBlob, isNumeric, NULL, nameIn, needsGuard, needsQuotes } from './spelling.ts'

const LOOKALIKES = [isBlob, (text: string) => text[0] !== '+' && mayBeLooseNumber(text), isTotal, isUnit]

/** Writes a CSV file. No cell is a formula to a spreadsheet, and `db.import` reads each back as it was, unaided. */
export function writeCsv({ columns, types, each }: Omit<Listing, 'name'>, write: Write): void {
  const declared = types.map((type) => ({ numeric: isNumeric(type), integer: /INT/i.test(type) }))
  let held: string[] | undefined = []
  const release = () => {
    if (held && columns.length === 1) quoteRival(held)
    if (held) write(headerOver(columns, held.join('')) + held.join(''))
    held = undefined
  }
  each((row) => {
    const line = lineOf(row, declared)
    if (!held) write(line)
    else if (held.push(line) === ROWS_COMPARED) release()
  })
  release()
}

/** The result of a query, for other programs. Its values are spelled as in an export, and its names plainly. */
export function toCsv(columns: readonly string[], rows: readonly (readonly Cell[])[]): string {
  return `${columns.map(spellName).join()}\n${rows.map((row) => lineOf(row, [])).join('')}`
}

const recordsIn = (text: string) => [...new RecordReader(',').read(text, true)]

/** In a file of one column, a bare word above values could be the header under a title. */
function quoteRival(lines: string[]): void {
  const records = recordsIn(`name\n${lines.join('')}`)
  const rival = wordAboveValues(records.filter((record) => extentOf(record) > 0))
  if (rival) lines[records.indexOf(rival) - 1] = `${quoted(rival.cells.join(), true)}\n`
}

/** Names that an import would take for a row of values get quotes, or an apostrophe where quotes would not tell. */
function headerOver(names: readonly string[], lines: string): string {
  const header = (mark: (name: string) => string) =>
    `${names.map((name) => (isValue(name) && !needsGuard(name) ? mark(name) : spellName(name))).join()}\n`
  const readsAsHeader = (text: string) => {
    const [first, ...below] = recordsIn(text + lines)
    return !first || valueAmongNames(first, below) === undefined
  }
  const candidates = [header(spellName), header((name) => quoted(name, true))]
  return candidates.find(readsAsHeader) ?? header((name) => quoted(`'${name}`, false))
}

const spellName = (name: string) =>
  quoted(needsGuard(name) || nameIn(name) !== name || /^sep=.$/i.test(name) ? `'${name}` : name, false)

function lineOf(row: readonly Cell[], declared: readonly { numeric: boolean; integer: boolean }[]): string {
  if (row.every((cell) => cell === null)) return `${NULL}${row.map(() => '').join()}\n`
  const isText = row.every((cell) => cell === null || typeof cell === 'string')
  const likeUnits = isText && areUnits(row.map((cell) => (cell as string | null) ?? ''))
  const cells = row.map((cell, i) => {
    if (cell === null) return ''
    if (cell instanceof Uint8Array) return `\\x${toHex(cell)}`
    if (typeof cell !== 'string' && !(cell instanceof RawText)) return digitsOf(cell, declared[i]?.integer === true)
    const text = toValue(cell) as string
    // Bare text in a column of numbers would be taken for a mistake.
    const isLookalike = text === '' || text === NULL || LOOKALIKES.some((looksLike) => looksLike(text))
    if (needsGuard(text)) return quoted(`'${text}`, isLookalike || declared[i]?.numeric === true)
    return quoted(text, isLookalike || likeUnits || declared[i]?.numeric === true)
  })
  return `${cells.join()}\n`
}

function digitsOf(cell: Cell, amongIntegers: boolean): string {
  const value = toValue(cell)
  // Written out in full, a large real would claim more digits than it has.
  const isLarge = typeof value === 'number' && Number.isFinite(value) && Math.abs(value) > Number.MAX_SAFE_INTEGER
  const digits = isLarge ? value.toExponential() : encodeCell(cell)
  // Among integers, 1.234 could be 1234.
  return amongIntegers && /^-?[1-9]\d{0,2}\.\d{3}$/.test(digits) ? `${digits}0` : digits
}

const quoted = (text: string, always: boolean) =>
  always || needsQuotes(text) ? `"${text.replaceAll('"', '""')}"` : text
