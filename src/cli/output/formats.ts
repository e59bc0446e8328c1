import type { Option } from 'commander'
import type { Value } from '../../api/sql.ts'
import { choice } from '../command.ts'
import { toJson, toJsonDocument, wrapBytes } from './json.ts'
import { columnsOf, type Fields, toFieldList, toTable } from './table.ts'
import { note, print, printable, printFile } from './terminal.ts'

export interface FormatFlags {
  readonly format: 'table' | 'json' | 'csv' | 'yaml'
}

const formats = (...names: FormatFlags['format'][]) =>
  choice('--format <format>', 'table is for people, and the others are exact', names).default('table')

/** For a command that prints rows. */
export const rowFormats = (): Option => formats('table', 'json', 'csv', 'yaml')

/** For a command that reports what it did or found. */
export const reportFormats = (): Option => formats('table', 'json', 'yaml')

/** `forPeople` is what the table shows of a row, if not all of it. */
export async function printRows<R extends object>(
  { format }: FormatFlags,
  rows: readonly R[],
  forPeople: (row: R) => object = (row) => row,
): Promise<void> {
  if (format === 'csv') return printCsv(rows)
  if (format !== 'table') return printData(format, rows)
  if (rows.length > 0) print(toTable(rows.map(forPeople)))
  else note('(none)')
}

export function printRecord(flags: FormatFlags, record: object): Promise<void> {
  return flags.format === 'csv' ? printCsv([record]) : printReport(flags, record, () => toFieldList(record))
}

export async function printReport({ format }: FormatFlags, report: object, forPeople: () => string): Promise<void> {
  if (format === 'csv') return printCsv([report])
  if (format !== 'table') return printData(format, report)
  print(forPeople())
}

async function printData(format: 'json' | 'yaml', data: object): Promise<void> {
  if (format === 'json') return print(toJsonDocument(data))
  const { Document, visit } = await import('yaml')
  const wrap = (_: unknown, value: unknown) => (value instanceof Uint8Array ? wrapBytes(value) : value)
  const document = new Document(data, wrap, { aliasDuplicateObjects: false, compat: 'yaml-1.1' })
  visit(document, {
    Scalar(_, node) {
      // Only between double quotes does an escape stand for its character.
      if (typeof node.value === 'string' && printable(node.value) !== node.value) node.type = 'QUOTE_DOUBLE'
    },
  })
  print(document.toString({ lineWidth: 0 }).replace(/\n$/, ''))
}

async function printCsv(rows: readonly object[]): Promise<void> {
  if (rows.length === 0) return
  const { toCsv } = await import('../../worker/exchange/csv/write.ts')
  const columns = columnsOf(rows)
  const cells = rows.map((row) => columns.map((name) => csvCell((row as Fields)[name] ?? null)))
  printFile(toCsv(columns, cells))
}

function csvCell(value: unknown): Value {
  if (value instanceof Date) return value.toISOString()
  const isValue = value === null || value instanceof Uint8Array || /^(string|number|bigint)$/.test(typeof value)
  return isValue ? (value as Value) : toJson(value)
}
