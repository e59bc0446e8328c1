import type { RawResult, Value } from 'offshoot'
import { sameValue } from './values.ts'

export const fingerprint = (values: readonly (Value | undefined)[]): string =>
  JSON.stringify(values.map((value) => `${typeof value} ${value}`))

/**
 * Compares two results of one query, whose rows have no key. A row that was not there before is taken for an edit of a
 * vanished row with the same first cell, or of the only one that vanished. Otherwise all its cells are new.
 */
export function changedCells(before: RawResult, after: RawResult): (row: Value[], position: number) => boolean {
  const [old, now] = [new Set(before.rows.map(fingerprint)), new Set(after.rows.map(fingerprint))]
  const gone = before.rows.filter((row) => !now.has(fingerprint(row)))
  const byFirst = new Map(gone.map((row) => [fingerprint([row[0]]), row]))
  const only = gone.length === 1 && before.rows.length === after.rows.length ? gone[0] : undefined
  return (row, position) =>
    !old.has(fingerprint(row)) && !sameValue((byFirst.get(fingerprint([row[0]])) ?? only)?.[position], row[position])
}
