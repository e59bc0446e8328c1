import { badFile, shown } from '../faults.ts'
import { areUnits, isTotal, isUnit, isValue } from './cell-kinds.ts'
import { extentOf, filledIn, type GridRow } from './grid.ts'
import { valueAmongNames } from './header.ts'

export function checkIsHeader(header: GridRow, below: readonly GridRow[]): void {
  const value = valueAmongNames(header, below)
  if (value === undefined) return
  const { line } = header
  const advice = `If the file has no header, set the option columns. If this is its header, set headerLine to ${line}`
  throw badFile(`${shown(value)} looks like a value, not a column's name. ${advice}.`, { line, option: 'columns' })
}

export function wrongWidth(
  { cells, line }: GridRow,
  width: number,
  header: GridRow | undefined,
  isGiven: boolean,
): Error {
  const source = header ? `the header in line ${header.line}` : 'the option columns'
  const cause = `this row has ${cells.length} cell${cells.length === 1 ? '' : 's'}, but ${source} has ${width}`
  if (cells.length < width) {
    return badFile(`${cause}. If the missing cells are empty, set the option pad. If this is a footer, set lastLine.`, {
      line,
      option: 'pad',
    })
  }
  const mayBeTitle = !header || (!isGiven && (width === 1 || line <= header.lastLine + 2))
  const option = mayBeTitle ? 'headerLine' : width === 1 ? 'delimiter' : 'columns'
  const advice =
    'Put quotes round a cell that holds the delimiter, or set the option headerLine or delimiter. ' +
    'If the header lacks a name, set the options columns and headerLine'
  return badFile(`${cause}. ${advice}.`, { line, option })
}

const keepOrSkip = (what: string, line: number, next: number) => {
  const advice = `Set the option firstLine to ${next} to leave it out, or to ${line} to keep it`
  return badFile(`this looks like ${what}. ${advice}.`, { line, option: 'firstLine' })
}

/** `kg` and `-` are units only above values. */
export function checkIsNotUnits({ cells, line, lastLine }: GridRow, below: readonly GridRow[]): void {
  const isAboveValue = (cell: string, i: number) => cell !== '' && below.some((row) => isValue(row.cells[i] ?? ''))
  if (areUnits(cells) && (cells.some(isUnit) || cells.some(isAboveValue))) {
    throw keepOrSkip('a row of units', line, lastLine + 1)
  }
}

/** For a file with no header, above whose rows a title would otherwise become a row. */
export function checkIsNotTitle(rows: readonly GridRow[]): void {
  const at = rows.findIndex((row) => filledIn(row).length > 1)
  const [title, first] = [rows[0], rows[at]]
  if (title && first && at > 0 && !isValue(filledIn(title)[0] ?? ''))
    throw keepOrSkip('a title', title.line, first.line)
}

/** `isApart` says that an empty line comes before it, and that no other row is as short. */
export function checkIsNotFooter(row: GridRow, isApart: boolean): void {
  const [label = '', ...rest] = filledIn(row)
  const isSum = isTotal(label) && rest.length > 0 && rest.every(isValue)
  if (!isSum && !(isApart && extentOf(row) === 1 && !isValue(label))) return
  const { line } = row
  const advice = `Set the option lastLine to ${line - 1} to leave it out, or to ${line} to keep it`
  throw badFile(`this looks like ${isSum ? 'a row of totals' : 'a footer'}. ${advice}.`, { line, option: 'lastLine' })
}
