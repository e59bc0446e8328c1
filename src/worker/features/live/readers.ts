import type { Rough, RowFilter } from './row-filter.ts'

/** The queries that read one table, arranged so that those which a row concerns are found without a look at each. */
export class Readers<Q> {
  readonly #unfiltered: Q[] = []
  readonly #filters = new Map<Q, RowFilter>()
  readonly #ranged: Q[] = []
  /** By the position of a column, and the value that they want there. */
  readonly #byValue = new Map<number, Map<Rough, Q[]>>()

  /** Whether it is worth finding out which rows changed. */
  get filtered(): boolean {
    return this.#filters.size > 0
  }

  add(query: Q, filter: RowFilter | undefined): void {
    if (!filter) return void this.#unfiltered.push(query)
    this.#filters.set(query, filter)
    if (!filter.equal) return void this.#ranged.push(query)
    const { position, values } = filter.equal
    const byValue = this.#byValue.get(position) ?? new Map<Rough, Q[]>()
    this.#byValue.set(position, byValue)
    for (const value of values) if (!byValue.get(value)?.push(query)) byValue.set(value, [query])
  }

  /** Those whose result may depend on one of `rows`, some more than once. Without rows, all. */
  *concernedBy(rows: readonly Rough[][] | undefined): Generator<Q> {
    yield* this.#unfiltered
    if (!rows) yield* this.#filters.keys()
    for (const row of rows ?? []) {
      const passes = (query: Q) => this.#filters.get(query)?.passes(row)
      yield* this.#ranged.filter(passes)
      for (const [position, byValue] of this.#byValue) yield* byValue.get(row[position] as Rough)?.filter(passes) ?? []
    }
  }
}
