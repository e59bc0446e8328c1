import type { RawResult, Row, Value } from './sql.ts'

/** Rows as objects. Of several columns with one name, the last counts. */
export function toRows({ columns, rows }: RawResult): Row[] {
  // With its own properties in place, a row takes even a column named __proto__.
  const blank: Row = Object.fromEntries(columns.map((name) => [name, null]))
  return rows.map((values) => {
    const row = { ...blank }
    for (let i = 0; i < values.length; i++) row[columns[i] as string] = values[i] as Value
    return row
  })
}

/** A blob stands as its length and a hash of 64 bits, since it may be too large to spell out. */
function spell(value: Value | undefined): string {
  if (!ArrayBuffer.isView(value)) return `${typeof value} ${value}`
  let [a, b] = [1, 1]
  for (let i = 0; i < value.length; i++) {
    a = Math.imul(a ^ (value[i] as number), 0x01000193)
    b = Math.imul(b ^ (b >>> 15) ^ (value[i] as number), 0x5bd1e995)
  }
  return `${value.length} ${a} ${b}`
}

/** A text that is the same for two rows when their values are. */
const fingerprint = (values: readonly Value[]): string => JSON.stringify(values.map(spell))

/** Whether a row that was handed out is still as it came. A listener may have changed it. */
export const isIntact = (kept: Row, fresh: Row): boolean =>
  Object.keys({ ...kept, ...fresh }).every(
    (name) =>
      kept[name] === fresh[name] || (ArrayBuffer.isView(kept[name]) && spell(kept[name]) === spell(fresh[name])),
  )

/**
 * Returns a function that takes each result of one query, with the rows that were made of it. It gives those rows back,
 * but for one whose values were in the result before: that is the same object as then, wherever it has moved, so that
 * what shows it need not be drawn again.
 */
export function keepingRows<R>(fits?: (kept: R, fresh: R) => boolean): (result: RawResult, made: R[]) => R[] {
  let known = new Map<string, R[]>()
  let names = ''
  return ({ columns, rows }, made) => {
    const before = names === fingerprint(columns) ? known : undefined
    names = fingerprint(columns)
    known = new Map()
    // Equal rows are handed out from the end of their list.
    for (const same of before?.values() ?? []) same.reverse()
    return made.map((fresh, i) => {
      const key = fingerprint(rows[i] as Value[])
      const kept = before?.get(key)?.pop()
      const row = kept && fits?.(kept, fresh) !== false ? kept : fresh
      if (!known.get(key)?.push(row)) known.set(key, [row])
      return row
    })
  }
}
