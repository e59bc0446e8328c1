import { hasCode } from '../../../api/error.ts'
import type { ImportOptions } from '../../../api/exchange.ts'
import { badFile, shown } from '../faults.ts'
import { extentOf, type GridRow, usual } from '../grid/grid.ts'
import { quotesEveryWord } from '../grid/header.ts'
import { RecordReader } from './records.ts'

/** The rarer in ordinary text, the earlier. */
const DELIMITERS = ['\t', ';', '|', ',']
const SAMPLE_RECORDS = 200

export interface Dialect {
  readonly delimiter: string
  /** The first records that hold something. */
  readonly sample: GridRow[]
}

interface Fit {
  readonly delimiter: string
  readonly width: number
  /** How many records have that width, and the line of the first. */
  readonly score: number
  readonly line: number
}

/** Tells the delimiter from the start of a file. `whole` says that there is no more. */
export function readDialect(start: string, whole: boolean, options: ImportOptions): Dialect {
  const declared = /^"?sep=([^"\r\n])"?[\r\n]/i.exec(start)?.[1]
  const from = options.headerLine ?? (options.columns && options.firstLine) ?? (declared ? 2 : 1)
  const sampleOf = (delimiter: string) => sample(start, whole, delimiter, from)
  const isTsv = /\.(tsv|tab)$/i.test(options.name ?? '')
  const byName = isTsv && (sampleOf('\t').some(isWide) || sampleOf(',').every(isProse)) ? '\t' : undefined
  const delimiter = options.delimiter ?? declared ?? byName ?? likeliest(sampleOf)
  return { delimiter, sample: sampleOf(delimiter) }
}

function sample(text: string, whole: boolean, delimiter: string, from: number): GridRow[] {
  const records: GridRow[] = []
  try {
    for (const record of new RecordReader(delimiter, from).read(text, whole)) {
      // To an export, a row of "" is a row, and leaves no gap.
      const [first, last] = [records[0], records.at(-1)]
      const isRow = extentOf(record) === 0 && record.quoted.length > 0 && first && !quotesEveryWord(first)
      if (last && isRow && last.lastLine + 1 === record.line)
        records[records.length - 1] = { ...last, lastLine: record.line }
      if (record.line >= from && extentOf(record) > 0 && records.push(record) === SAMPLE_RECORDS) break
    }
  } catch (error) {
    // With the right delimiter, the fault is reported when the file is read.
    if (!hasCode(error, 'INVALID')) throw error
  }
  return records
}

const isWide = ({ cells }: GridRow) => cells.length > 1

/** Whether the commas that cut this record could all be those of sentences and numbers. */
function isProse({ cells, spaced }: GridRow): boolean {
  return spaced || cells.slice(1).every((cell, i) => /^\d/.test(cell) && /\d$/.test(cells[i] as string))
}

function fitOf(delimiter: string, records: readonly GridRow[]): Fit[] {
  const width = usual(records.map(({ cells }) => cells.length))
  // Rows may lack their last cells, but a delimiter that is in every line is no accident.
  const fitting = records.every(isWide) ? records : records.filter(({ cells }) => cells.length === width)
  const uneven = fitting.filter(({ cells }) => cells.length !== width)
  // The wrong delimiter cuts through quoted cells.
  const torn = fitting.filter(({ cells, quoted }) => cells.some((cell, i) => cell.includes('"') && !quoted.includes(i)))
  const score = fitting.length - uneven.length / 4 - torn.length / (SAMPLE_RECORDS + 1)
  return width > 1 ? [{ delimiter, width, score, line: fitting[0]?.line ?? 1 }] : []
}

/** The delimiter that gives the most lines one width. Commas that are punctuation give way to any other. */
function likeliest(sampleOf: (delimiter: string) => GridRow[]): string {
  const samples = new Map(DELIMITERS.map((delimiter) => [delimiter, sampleOf(delimiter)]))
  const fits = [...samples].flatMap(([delimiter, records]) => fitOf(delimiter, records))
  const [best, second] = fits.sort((a, b) => b.score - a.score)
  if (!best) return withoutFit(samples)
  if (!second) return best.delimiter
  const isTie = best.score === second.score
  const [comma, other] = best.delimiter === ',' ? [best, second] : [second, best]
  if (comma.delimiter === ',' && samples.get(',')?.every(isProse) && (isTie || other.line <= comma.line)) {
    return other.delimiter
  }
  if (!isTie || best.delimiter === '\t') return best.delimiter
  const [wider, narrower] = best.width > second.width ? [best, second] : [second, best]
  if (wider.width >= 2 * narrower.width) return wider.delimiter
  throw whichDelimiter(`be parted by ${shown(best.delimiter)} or by ${shown(second.delimiter)}`, best.line)
}

/** Most lines have one cell: the file has one column, or most rows lack their last cells. */
function withoutFit(samples: ReadonlyMap<string, GridRow[]>): string {
  for (const [delimiter, [first]] of samples) if (first && isWide(first)) return delimiter
  for (const [delimiter, records] of samples) {
    const wide = records.filter(isWide)
    if (delimiter === ',' || wide.length * 4 < records.length || wide.length === 0) continue
    throw whichDelimiter(`be parted by ${shown(delimiter)}, or the file could have one column`, wide[0]?.line)
  }
  return ','
}

const whichDelimiter = (cause: string, line: number | undefined) =>
  badFile(`the cells could ${cause}. Set the option delimiter.`, { line, option: 'delimiter' })
