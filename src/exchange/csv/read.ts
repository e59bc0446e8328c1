import type { ImportProgress } from '../../api/exchange.ts'
import { badFile, shown } from '../faults.ts'
import type { Job } from '../job.ts'
import type { Sheet } from '../rows/sheet.ts'
import type { TextFile } from '../text.ts'
import { type Context, CsvColumn } from './column.ts'
import { type Dialect, readDialect } from './dialect.ts'
import { mayBeNumber } from './numbers.ts'
import { type CsvRecord, extentOf, RecordReader } from './records.ts'
import { isGuarded, needsQuotes } from './spelling.ts'

const SAMPLE_LENGTH = 65_536

/** Scans the whole file for its faults and types. It is read once more for its rows. */
export async function readCsv(job: Job, file: TextFile): Promise<Sheet> {
  const { options } = job
  const start = await file.text(SAMPLE_LENGTH)
  const dialect = readDialect(start, start.length < SAMPLE_LENGTH, options)
  const header = options.columns && !options.headerLine ? undefined : await firstRecord(file, dialect)
  const names = options.columns ?? header?.cells.map((name) => (isGuarded(name) ? name.slice(1) : name)) ?? []
  const named = names.findLastIndex((name) => name !== '') + 1
  // Some programs quote every cell, and then quotes do not say that a cell is text.
  const quotesMarkText = header?.quoted.every((i) => needsQuotes(header.cells[i] as string)) ?? false
  const isMarked = ({ cells, quoted }: CsvRecord, i: number) =>
    quotesMarkText && quoted.includes(i) && !cells[i]?.includes(dialect.delimiter)

  async function eachRecord(phase: ImportProgress['phase'], visit: (record: CsvRecord) => void): Promise<void> {
    const reader = new RecordReader(dialect.delimiter)
    for await (const { text, last, loaded } of file.chunks()) {
      for (const record of reader.read(text, last, dialect.firstLine)) {
        const isBlank = extentOf(record) === 0 && !(quotesMarkText && record.quoted.length > 0)
        if (!isBlank && record.line > (header?.line ?? 0)) visit(record)
      }
      await job.advance(phase, loaded)
    }
  }

  const all = names.map((name, i) => new CsvColumn(name || `column_${i + 1}`))
  await eachRecord('scanning', (record) => {
    const { cells, line } = record
    if (cells.length > names.length ? extentOf(record) > names.length : cells.length < named && !options.pad) {
      throw wrongWidth(record, names.length, header)
    }
    for (const [i, column] of all.entries()) column.see(cells[i] ?? '', isMarked(record, i), line)
  })
  const kept = all.flatMap((column, at) => (names[at] || !column.isEmpty ? [{ column, at }] : []))
  const marks = new Set(all.flatMap(({ proven }) => proven ?? []))
  const proven = marks.size === 1 ? [...marks][0] : undefined
  const context: Context = { decimal: options.decimal, proven, delimiter: dialect.delimiter }

  return {
    columns: kept.map(({ column }) => column.name),
    headerLine: header?.line,
    types(wanted) {
      if (header && options.headerLine === undefined) checkIsHeader(header)
      return kept.map(({ column }, i) => wanted[i] ?? column.type(context))
    },
    each(targets, visit, phase) {
      const readers = kept.map(({ column }, i) => targets[i] && column.reader(targets[i], context))
      return eachRecord(phase, (record) =>
        visit(record.line, () => kept.map(({ at }, i) => readers[i]?.(record.cells[at] ?? '', isMarked(record, at)))),
      )
    },
  }
}

async function firstRecord(file: TextFile, { delimiter, firstLine }: Dialect): Promise<CsvRecord> {
  const reader = new RecordReader(delimiter)
  for await (const { text, last } of file.chunks()) {
    for (const record of reader.read(text, last, firstLine)) if (extentOf(record) > 0) return record
  }
  throw badFile(firstLine > 1 ? `the file has nothing from line ${firstLine} on.` : 'the file is empty.')
}

function checkIsHeader({ cells, line }: CsvRecord): void {
  const value = cells.find((cell) => mayBeNumber(cell) || /^\d{4}-\d\d-\d\d/.test(cell))
  if (value === undefined) return
  const advice = `If the file has no header, set the option columns. If this is its header, set headerLine to ${line}`
  throw badFile(`${shown(value)} looks like a value, not a column's name. ${advice}.`, { line, option: 'columns' })
}

function wrongWidth({ cells, line }: CsvRecord, width: number, header: CsvRecord | undefined): Error {
  const source = header ? `the header in line ${header.line}` : 'the option columns'
  const cause = `this row has ${cells.length} cell${cells.length === 1 ? '' : 's'}, but ${source} has ${width}`
  if (cells.length < width) {
    return badFile(`${cause}. If the missing cells are empty, set the option pad.`, { line, option: 'pad' })
  }
  const option = header && line > header.line + 1 ? undefined : 'headerLine'
  const advice = 'Put quotes round a cell that holds the delimiter, or set the option headerLine or delimiter'
  return badFile(`${cause}. ${advice}.`, { line, option })
}
