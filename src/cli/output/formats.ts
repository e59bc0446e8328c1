import type { Option } from 'commander'
import type { RawResult, Value } from '../../api/sql.ts'
import { choice } from '../command.ts'
import { toJson, toJsonDocument, wrapBytes } from './json.ts'
import { columnsOf, type Fields, toFieldList, toGrid, toTable } from './table.ts'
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

/** Every column in its place. In JSON and YAML, a name that repeats gets `:1`, `:2` and so on, as in a view. */
export async function printResult({ format }: FormatFlags, { columns, rows }: RawResult): Promise<void> {
  if (format === 'csv') return printCells(columns, rows)
  if (format === 'table') return rows.length > 0 ? print(toGrid(columns, rows)) : note('(none)')
  const names: string[] = []
  for (const column of columns) {
    let name = column
    for (let n = 1; names.includes(name) || (name !== column && columns.includes(name)); n++) name = `${column}:${n}`
    names.push(name)
  }
  // An object would list a name such as 2024 first.
  const records = rows.map((row) => new Map(names.map((name, i) => [name, row[i]])))
  return printData(format, records)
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

function printCsv(rows: readonly object[]): Promise<void> {
  const columns = columnsOf(rows)
  const cells = rows.map((row) => columns.map((name) => csvCell((row as Fields)[name] ?? null)))
  return printCells(columns, cells)
}

async function printCells(columns: string[], cells: Value[][]): Promise<void> {
  if (cells.length === 0) return
  const { toCsv } = await import('../../worker/exchange/csv/write.ts')
  printFile(toCsv(columns, cells))
}

function csvCell(value: unknown): Value {
  if (value instanceof Date) return value.toISOString()
  const isValue = value === null || value instanceof Uint8Array || /^(string|number|bigint)$/.test(typeof value)
  return isValue ? (value as Value) : toJson(value)
}
