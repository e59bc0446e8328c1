import type { Origin } from '../left-out.ts'
import type { Notation } from '../rows/column.ts'
import type { FileValue } from '../rows/value.ts'

/** A row of a CSV file or a worksheet. */
export interface GridRow {
  readonly line: number
  /** A quoted cell may hold line breaks. */
  readonly lastLine: number
  /** As text. */
  readonly cells: string[]
  /** The positions of the cells that were in quotes. */
  readonly quoted: number[]
  /** Whether a space follows a delimiter, as it does in a sentence. */
  readonly spaced?: boolean
}

/** Cells in rows, laid out for people: it may have a title, empty rows, units and totals. */
export interface Grid<R extends GridRow = GridRow> extends Origin {
  readonly notation: Notation
  /** The first rows that hold something, from where the options say that the table starts. */
  readonly sample: readonly R[]
  /** All rows, a batch at a time. Those outside `from` and `to` are cut roughly, and cause no error. */
  batches(from: number, to: number): AsyncIterable<{ rows: Iterable<R>; loaded: number }>
  /** How to read the cells under this header. */
  valuesUnder(header: R | undefined, below: readonly R[]): (row: R, i: number) => FileValue
}

/** The count of cells up to the last one that holds something. */
export const extentOf = ({ cells }: GridRow): number => cells.findLastIndex((cell) => cell !== '') + 1

export const filledIn = ({ cells }: GridRow): string[] => cells.filter((cell) => cell !== '')

/** The most common of these numbers, and of those the largest. */
export function usual(numbers: readonly number[]): number {
  const counts = new Map<number, number>()
  for (const number of numbers) counts.set(number, (counts.get(number) ?? 0) + 1)
  return [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0]?.[0] ?? 0
}
