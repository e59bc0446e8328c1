import { fold } from '../sql/tokens.ts'
import type { Field, Table } from './table.ts'

type Identified = Field & { readonly was?: readonly string[] }

/**
 * Pairs the tables, or the fields, of two versions. Ids follow a rename and `was` follows a rebuild; what is left
 * pairs by name, which covers whatever was dropped and made again.
 */
export function match<T extends Identified>(from: readonly T[], to: readonly T[]): Map<T, T> {
  const pairs = new Map<T, T>()
  const free = new Set(to)
  const lineage = (item: T) => [item.id, ...(item.was ?? [])]
  const tests: ((a: T, b: T) => boolean)[] = [
    (a, b) => a.id === b.id,
    (a, b) => lineage(a).some((id) => lineage(b).includes(id)),
    (a, b) => fold(a.name) === fold(b.name),
  ]
  for (const test of tests) {
    for (const a of from) {
      if (pairs.has(a)) continue
      for (const b of free) {
        if (!test(a, b)) continue
        pairs.set(a, b)
        free.delete(b)
        break
      }
    }
  }
  return pairs
}

/** The version of `table`, which belongs to the `own` tables, among `others`. */
export function counterpart(table: Table, own: readonly Table[], others: readonly Table[]): Table | undefined {
  return own === others ? table : (others.find(({ id }) => id === table.id) ?? match(own, others).get(table))
}

/** For each field of `to`, its position in `from`, or -1. */
export function fieldSources(from: Table, to: Table): number[] {
  const pairs = match(to.fields, from.fields)
  return to.fields.map((field) => from.fields.indexOf(pairs.get(field) as Field))
}
