import type { ImportProgress } from '../../../api/exchange.ts'
import { badFile } from '../faults.ts'
import type { Job } from '../job.ts'
import { checkWidth, type Sheet } from '../rows/sheet.ts'
import type { TextFile } from '../text.ts'
import { checkIsHeader, checkIsNotTotal, checkIsNotUnits, wrongWidth } from './ambiguity.ts'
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
  checkWidth(named)
  // Some programs quote every cell, and then quotes do not say that a cell is text.
  const quotesMarkText = header?.quoted.every((i) => needsQuotes(header.cells[i] as string)) ?? false
  const isMarked = ({ cells, quoted }: CsvRecord, i: number) => {
    const text = cells[i] ?? ''
    return quotesMarkText && quoted.includes(i) && !(text.includes(dialect.delimiter) && mayBeNumber(text))
  }
  const firstLine = Math.max(options.firstLine ?? 1, (header?.line ?? 0) + 1)
  const { lastLine = Number.POSITIVE_INFINITY } = options

  async function eachRecord(phase: ImportProgress['phase'], visit: (record: CsvRecord) => void): Promise<void> {
    const reader = new RecordReader(dialect.delimiter)
    for await (const { text, last, loaded } of file.chunks()) {
      for (const record of reader.read(text, last, dialect.startLine)) {
        if (record.line > lastLine) return
        const isBlank = extentOf(record) === 0 && !(quotesMarkText && record.quoted.length > 0)
        if (!isBlank && record.line >= firstLine) visit(record)
      }
      await job.advance(phase, loaded)
    }
  }

  const all = names.map((name, i) => new CsvColumn(name || `column_${i + 1}`))
  let first: CsvRecord | undefined
  let last: CsvRecord | undefined
  await eachRecord('scanning', (record) => {
    const { cells, line } = record
    first ??= record
    last = record
    if (cells.length > names.length ? extentOf(record) > names.length : cells.length < named && !options.pad) {
      throw wrongWidth(record, names.length, header)
    }
    for (const [i, column] of all.entries()) column.see(cells[i] ?? '', isMarked(record, i), line)
  })
  if (first && last && first !== last) {
    if (!options.firstLine && !(quotesMarkText && first.quoted.length > 0)) checkIsNotUnits(first)
    if (!options.lastLine && !(quotesMarkText && last.quoted.length > 0)) checkIsNotTotal(last)
  }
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

async function firstRecord(file: TextFile, { delimiter, startLine }: Dialect): Promise<CsvRecord> {
  const reader = new RecordReader(delimiter)
  for await (const { text, last } of file.chunks()) {
    for (const record of reader.read(text, last, startLine)) if (extentOf(record) > 0) return record
  }
  throw badFile(startLine > 1 ? `the file has nothing from line ${startLine} on.` : 'the file is empty.')
}
