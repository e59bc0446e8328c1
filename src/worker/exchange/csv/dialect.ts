import { hasCode } from '../../../api/error.ts'
import type { ImportOptions } from '../../../api/exchange.ts'
import { badFile, shown } from '../faults.ts'
import { type CsvRecord, extentOf, RecordReader } from './records.ts'

const DELIMITERS = [',', ';', '\t', '|']
const SAMPLE_RECORDS = 200

export interface Dialect {
  readonly delimiter: string
  /** The line of the header, or of the first row if there is none. */
  readonly startLine: number
}

/** Tells the delimiter and the header's place from the start of a file. `whole` says that there is no more. */
export function readDialect(start: string, whole: boolean, options: ImportOptions): Dialect {
  const declared = /^"?sep=([^"\r\n])"?[\r\n]/i.exec(start)?.[1]
  const from = options.headerLine ?? (options.columns && options.firstLine) ?? (declared ? 2 : 1)
  const sampleOf = (delimiter: string) => sample(start, whole, delimiter, from)
  const delimiter = options.delimiter ?? declared ?? likeliest(sampleOf)
  const skipsTitle = options.headerLine === undefined && !options.columns
  return { delimiter, startLine: (skipsTitle ? findHeader(sampleOf(delimiter))?.line : undefined) ?? from }
}

function sample(text: string, whole: boolean, delimiter: string, from: number): CsvRecord[] {
  const records: CsvRecord[] = []
  try {
    for (const record of new RecordReader(delimiter).read(text, whole, from)) {
      if (extentOf(record) > 0 && records.push(record) === SAMPLE_RECORDS) break
    }
  } catch (error) {
    // With the right delimiter, the fault is reported when the file is read.
    if (!hasCode(error, 'INVALID')) throw error
  }
  return records
}

/** The delimiter that gives the most lines one width, and then the widest. */
function likeliest(sampleOf: (delimiter: string) => CsvRecord[]): string {
  const fits = DELIMITERS.flatMap((delimiter) => {
    const records = sampleOf(delimiter)
    const width = usualWidth(records)
    const fitting = records.filter(({ cells }) => cells.length === width)
    // The wrong delimiter cuts through quoted cells.
    const torn = fitting.filter(({ cells, quoted }) =>
      cells.some((cell, i) => cell.includes('"') && !quoted.includes(i)),
    )
    const score = fitting.length - torn.length / (SAMPLE_RECORDS + 1)
    return width > 1 ? [{ delimiter, width, score, line: fitting[0]?.line }] : []
  })
  const [best, second] = fits.sort((a, b) => b.score - a.score || b.width - a.width)
  if (best && second && best.score === second.score && best.width === second.width) {
    const message = `the cells could be parted by ${shown(best.delimiter)} or by ${shown(second.delimiter)}.`
    throw badFile(`${message} Set the option delimiter.`, { line: best.line, option: 'delimiter' })
  }
  return best?.delimiter ?? DELIMITERS.find((delimiter) => (sampleOf(delimiter)[0]?.cells.length ?? 0) > 1) ?? ','
}

function usualWidth(records: readonly CsvRecord[]): number {
  const counts = new Map<number, number>()
  for (const { cells } of records) counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1)
  return [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0]?.[0] ?? 0
}

/** A title is a line with one cell, or a few narrow lines of text that an empty line parts from the table. */
function findHeader(records: readonly CsvRecord[]): CsvRecord | undefined {
  if (usualWidth(records) < 2) return records[0]
  let widest = 0
  for (const [i, record] of records.slice(0, 10).entries()) {
    const gap = i > 0 && record.line > (records[i - 1] as CsvRecord).line + 1
    if (gap && extentOf(record) > widest && extentOf(record) === usualWidth(records)) return record
    widest = Math.max(widest, extentOf(record))
  }
  const at = records.findIndex((record) => extentOf(record) > 1)
  const [above, header] = [records[at - 1], records[at]]
  if (above && header?.cells.length === 2 && above.cells.length === 1 && !/\s/.test(above.cells[0] as string)) {
    const cause = `${shown(above.cells[0] as string)} could be a title, or the header of a file with one column`
    const advice = `Set the option headerLine to ${header.line}, or the option delimiter to a character that no cell holds`
    throw badFile(`${cause}. ${advice}.`, { line: above.line, option: 'headerLine' })
  }
  const below = records[at + 1]
  const gaps = header?.cells.slice(1).filter((cell) => cell === '').length ?? 0
  const isNames = below?.cells.every((cell) => cell !== '' && !/^[-+]?\d/.test(cell))
  if (header && below && gaps > 0 && isNames && below.cells.length === header.cells.length) {
    const cause = 'this line leaves columns unnamed, so it could be a heading above the header'
    throw badFile(`${cause}. Set the option headerLine to ${header.line} or ${below.line}.`, {
      line: header.line,
      option: 'headerLine',
    })
  }
  return header ?? records[0]
}
