import { nameIn, needsQuotes } from '../csv/spelling.ts'
import { badFile, shown } from '../faults.ts'
import { isValue, isYear, kindOf } from './cell-kinds.ts'
import { extentOf, filledIn, type GridRow, usual } from './grid.ts'

/** How many rows a header is compared with. */
export const ROWS_COMPARED = 20
const LONGEST_PREAMBLE = 10
const LONGEST_TITLE = 3

const column = (rows: readonly GridRow[], i: number) => rows.map(({ cells }) => cells[i] ?? '').filter(Boolean)

export const quotesEveryWord = ({ cells, quoted }: GridRow): boolean =>
  cells.some((cell, i) => quoted.includes(i) && !needsQuotes(cell) && !isValue(cell))

/** Whether a header's quotes say that a cell is a name. They do not in a file that quotes every cell. */
export function quotesMarkNames(header: GridRow, [first]: readonly GridRow[]): boolean {
  const hasBareCell = ({ cells, quoted }: GridRow) => cells.some((cell, i) => cell !== '' && !quoted.includes(i))
  return hasBareCell(header) || (first !== undefined && hasBareCell(first))
}

/**
 * A cell that makes this row look like one of the rows below, and so like no header. Years in a series over other
 * numbers are names, as are dates over amounts.
 */
export function valueAmongNames(header: GridRow, below: readonly GridRow[]): string | undefined {
  const { cells, quoted } = header
  const values = cells.flatMap((text, at) => (isValue(text) && nameIn(text) === text ? [{ text, at }] : []))
  const isMarked = values.every(({ text, at }) => quoted.includes(at) && !needsQuotes(text))
  if (isMarked && quotesMarkNames(header, below)) return undefined
  const years = values.filter(({ text }) => isYear(text)).map(({ text }) => Number(text))
  const steps = new Set(years.slice(1).map((year, i) => Math.sign(year - (years[i] as number))))
  const isSeries = steps.size === 1 && !steps.has(0)
  return values.find(({ text, at }) => {
    const [kind, others] = [kindOf(text), column(below, at)]
    if (kind === 'number') return !(isSeries && isYear(text)) || others.every(isYear)
    return others.length === 0 || others.some((other) => kindOf(other) === kind)
  })?.text
}

/** Whether the row has a word over a column of values, as a header has and a row of data has not. */
function headsValues({ cells }: GridRow, below: readonly GridRow[]): boolean {
  return cells.some((cell, i) => {
    const others = column(below, i)
    return cell !== '' && !isValue(cell) && others.length > 0 && others.every(isValue)
  })
}

const whichHeader = (cause: string, first: GridRow, second: GridRow) =>
  badFile(`${cause}. Set the option headerLine to ${first.line} or ${second.line}.`, {
    line: first.line,
    option: 'headerLine',
  })

/** The header among a table's first rows. Lines are passed over as a title only if they cannot well be data. */
export function findHeader(rows: readonly GridRow[]): GridRow | undefined {
  if (usual(rows.map(({ cells }) => cells.length)) < 2) {
    const rival = wordBelowGap(rows) ?? wordAboveValues(rows)
    if (rival) throw whichHeader('this line could be a title or the header', rows[0] as GridRow, rival)
    return rows[0]
  }
  const isSingle = (row: GridRow) => filledIn(row).length === 1 && !(row.cells.length === 2 && row.cells[1])
  const at = Math.max(afterNotes(rows, isSingle) ?? afterTitle(rows, isSingle), 0)
  const [header, next, ...rest] = rows.slice(at)
  if (!header || !next) return header
  const [label = '', value = ''] = header.cells
  if (label.endsWith(':') && !value.endsWith(':') && (at > 0 || headsValues(next, rest))) {
    throw whichHeader('this line could be a note or the header', header, next)
  }
  if (extentOf(next) < extentOf(header)) return header
  const isNames = next.cells.slice(0, extentOf(next)).every(Boolean) && valueAmongNames(next, rest) === undefined
  if (isNames && header.cells.slice(1, extentOf(next)).includes('')) {
    throw whichHeader('this line leaves columns unnamed, so it could be a heading above the header', header, next)
  }
  if (isNames && header.spaced && !next.spaced && extentOf(next) === extentOf(header) && headsValues(next, rest)) {
    throw whichHeader('this line could be a title or the header', header, next)
  }
  return header
}

const textOf = ({ cells }: GridRow) => cells.join()

/** In a file of one column, an early line that has nothing but values below it. */
export function wordAboveValues(rows: readonly GridRow[]): GridRow | undefined {
  const at = rows.slice(0, ROWS_COMPARED + 1).findLastIndex((row) => !isValue(textOf(row)))
  const word = at > 0 && at <= LONGEST_TITLE && at < rows.length - 1 ? rows[at] : undefined
  return word && !isSpelledValue(word, rows[0] as GridRow) ? word : undefined
}

/** In a file of one column, a word below a title and an empty line. */
function wordBelowGap(rows: readonly GridRow[]): GridRow | undefined {
  return rows.slice(0, LONGEST_TITLE + 1).find((row, i) => {
    const isProse = rows.slice(1, i).every((above) => /[\s:]/.test(textOf(above)))
    return followsGap(rows, i) && isProse && !isValue(textOf(row))
  })
}

/** Whether an export wrote this cell as a value: NULL, a blob, or text in quotes or after an apostrophe. */
function isSpelledValue({ cells: [text = ''], quoted }: GridRow, header: GridRow): boolean {
  return /^['\\]/.test(text) || (quoted.length > 0 && !quotesEveryWord(header))
}

const followsGap = (rows: readonly GridRow[], i: number) =>
  i > 0 && (rows[i] as GridRow).line > (rows[i - 1] as GridRow).lastLine + 1

/** Where a table starts below a block of notes, such as `Printed:,today`, and an empty line. */
function afterNotes(rows: readonly GridRow[], isSingle: (row: GridRow) => boolean): number | undefined {
  for (const [i, row] of rows.slice(0, LONGEST_PREAMBLE).entries()) {
    const [notes, below] = [rows.slice(0, i), rows.slice(i + 1, i + 1 + ROWS_COMPARED)]
    const start = notes.find((note) => !isSingle(note))
    if (!start || !followsGap(rows, i) || isSingle(row) || valueAmongNames(row, below) !== undefined) continue
    const lead = extentOf(row) - Math.max(...notes.map(extentOf))
    // With values above the gap as well, a word among them is only a gap in the data.
    const goesOn = extentOf(start) >= extentOf(row) && headsValues(start, notes.slice(notes.indexOf(start) + 1))
    const isTyped = !goesOn && headsValues(row, below)
    const isLabelled = notes.some(({ cells }) => cells[0]?.endsWith(':'))
    const widens = lead > 0 && usual(below.map(extentOf)) > extentOf(row) - lead
    if (widens && (isLabelled || (isTyped && (lead > 1 || i === 1)))) return i
    if (widens || (lead >= 0 && (isTyped || isLabelled))) {
      throw whichHeader('the lines from here to the empty one could be notes, or the start of the table', start, row)
    }
  }
  return undefined
}

/** Where a table starts below lines of one cell. */
function afterTitle(rows: readonly GridRow[], isSingle: (row: GridRow) => boolean): number {
  const at = rows.findIndex((row) => !isSingle(row))
  const [title, header, below] = [rows[0], rows[at], rows.slice(at + 1, at + 1 + ROWS_COMPARED)]
  if (!title || !header || at === 0) return 0
  const text = filledIn(title)[0] as string
  const goesOnWide = below.length > 0 && below.filter(isSingle).length * 2 <= below.length
  const isTwoWide = header.cells.length === 2
  // Doe, Jane is one cell, and so may 1,5 be.
  const mayBeOneCell = isTwoWide && (header.spaced || header.cells.every((cell) => /^[-+\d.]+$/.test(cell)))
  const readsAsTitle = followsGap(rows, at) || /\s/.test(text) || !isTwoWide
  const isShort = at <= 1 || rows.slice(0, at).every(({ cells }) => cells.length === 1 || /\s/.test(cells.join('')))
  const isClear = headsValues(header, below) && below.length > 1
  if (isClear || (goesOnWide && !mayBeOneCell && (headsValues(header, below) || (readsAsTitle && isShort)))) return at
  const cause = `${shown(text)} could be a title, or the header of a table with one named column`
  const advice = `Set the option headerLine to ${title.line} or ${header.line}, or the option delimiter to a character that no cell holds`
  throw badFile(`${cause}. ${advice}.`, { line: title.line, option: 'headerLine' })
}
