import { badFile, shown } from '../faults.ts'
import { mayBeNumber } from './numbers.ts'
import type { CsvRecord } from './records.ts'
import { isTotal, isUnit } from './spelling.ts'

export function checkIsHeader({ cells, line }: CsvRecord): void {
  const value = cells.find((cell) => mayBeNumber(cell) || /^\d{4}-\d\d-\d\d/.test(cell))
  if (value === undefined) return
  const advice = `If the file has no header, set the option columns. If this is its header, set headerLine to ${line}`
  throw badFile(`${shown(value)} looks like a value, not a column's name. ${advice}.`, { line, option: 'columns' })
}

export function wrongWidth({ cells, line }: CsvRecord, width: number, header: CsvRecord | undefined): Error {
  const source = header ? `the header in line ${header.line}` : 'the option columns'
  const cause = `this row has ${cells.length} cell${cells.length === 1 ? '' : 's'}, but ${source} has ${width}`
  if (cells.length < width) {
    return badFile(`${cause}. If the missing cells are empty, set the option pad. If this is a footer, set lastLine.`, {
      line,
      option: 'pad',
    })
  }
  const option = header && line > header.line + 1 ? undefined : 'headerLine'
  const advice = 'Put quotes round a cell that holds the delimiter, or set the option headerLine or delimiter'
  return badFile(`${cause}. ${advice}.`, { line, option })
}

export function checkIsNotUnits({ cells, line }: CsvRecord): void {
  if (!cells.some(isUnit) || !cells.every((cell) => cell === '' || isUnit(cell))) return
  const advice = `Set the option firstLine to ${line + 1} to leave it out, or to ${line} to keep it`
  throw badFile(`this looks like a row of units. ${advice}.`, { line, option: 'firstLine' })
}

export function checkIsNotTotal({ cells, line }: CsvRecord): void {
  const [label = '', ...rest] = cells.filter((cell) => cell !== '')
  if (!isTotal(label) || rest.length === 0 || !rest.every(mayBeNumber)) return
  const advice = `Set the option lastLine to ${line - 1} to leave it out, or to ${line} to keep it`
  throw badFile(`this looks like a row of totals. ${advice}.`, { line, option: 'lastLine' })
}
