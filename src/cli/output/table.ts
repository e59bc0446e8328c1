import stringWidth from 'string-width'
import { toJson } from './json.ts'
import { oneLine } from './terminal.ts'

/** One long value overflows its column instead of widening every line. */
const WIDEST = 60
const SHOWN_BYTES = 24

export type Fields = Readonly<Record<string, unknown>>

/** A value for people, on one line. */
export function cellText(value: unknown): string {
  if (value === null) return 'NULL'
  if (value === undefined) return ''
  if (value instanceof Date) return value.toISOString().replace(/\.\d+Z$/, 'Z')
  if (value instanceof Uint8Array) {
    const hex = Buffer.from(value.subarray(0, SHOWN_BYTES)).toString('hex')
    return value.length > SHOWN_BYTES ? `x'${hex}…' (${value.length} bytes)` : `x'${hex}'`
  }
  return oneLine(typeof value === 'object' ? toJson(value) : String(value))
}

export function columnsOf(rows: readonly object[]): string[] {
  const names = new Set<string>()
  for (const row of rows) for (const name of Object.keys(row)) names.add(name)
  return [...names]
}

export function toTable(rows: readonly object[]): string {
  const names = columnsOf(rows)
  return toGrid(
    names,
    rows.map((row) => names.map((name) => (row as Fields)[name])),
  )
}

export function toGrid(names: readonly string[], values: readonly (readonly unknown[])[]): string {
  const numeric = names.map((_, i) => values.every((row) => row[i] === null || /^(num|big)/.test(typeof row[i])))
  const [header = [], ...body] = [names, ...values].map((row) => row.map(cellText))
  const widths = widthsOf([header, ...body])
  const rule = widths.map((width) => '-'.repeat(width))
  return [header, rule, ...body].map((cells) => line(cells, widths, numeric)).join('\n')
}

/** One record, a field a line. */
export function toFieldList(record: object): string {
  const rows = Object.entries(record).map((field) => field.map(cellText))
  const widths = widthsOf(rows)
  return rows.map((cells) => line(cells, widths, [])).join('\n')
}

const widthsOf = (rows: readonly string[][]): number[] =>
  (rows[0] ?? []).map((_, i) =>
    Math.min(
      WIDEST,
      rows.reduce((widest, cells) => Math.max(widest, stringWidth(cells[i] ?? '')), 1),
    ),
  )

function line(cells: readonly string[], widths: readonly number[], alignRight: readonly boolean[]): string {
  const padded = cells.map((text, i) => {
    const space = ' '.repeat(Math.max((widths[i] ?? 0) - stringWidth(text), 0))
    return alignRight[i] ? space + text : text + space
  })
  return padded.join('  ').trimEnd()
}
