import { encodeCell } from '../../tables/format/line.ts'
import { sortKey } from '../../tables/format/sort-key.ts'
import type { Table, Tuple } from '../../tables/schema/table.ts'
import type { Cell } from '../../tables/sql/cell.ts'
import { sameCell } from '../../tables/sql/cell.ts'

/** A UUID, a date with its time, or else a run of letters and digits. */
const WORDS =
  /([0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}|\d{4}-\d\d-\d\d(?:[ T][\d:.]+)?|\d\d:\d\d[\d:.]*|\d+\.\d+|\w+)/i

/** Tells which cells of a table a migration generated, by what a second run with other ids and times did not repeat. */
export class GeneratedValues {
  /** The columns that have such a cell. */
  readonly positions: readonly number[]
  readonly #probe: readonly Tuple[]
  readonly #repeated: Set<string>[]
  /** Columns with so few values that both runs have them all, but in other rows, as from `random() % 3`. */
  readonly #shuffled = new Set<number>()
  readonly #words = new Map<number, Set<string>>()

  constructor(table: Table, rows: readonly Tuple[], probe: readonly Tuple[] | undefined) {
    this.#probe = probe ?? []
    this.#repeated = probe ? table.fields.map((_, i) => new Set(probe.map((row) => encodeCell(row[i] as Cell)))) : []
    const byKey = new Map(this.#probe.map((row) => [sortKey(table, row), row]))
    for (const row of probe ? rows : []) {
      for (const [i, cell] of byKey.get(sortKey(table, row))?.entries() ?? []) {
        if (!sameCell(cell, row[i]) && !this.has(row, i)) this.#shuffled.add(i)
      }
    }
    this.positions = [...this.#repeated.keys()].filter((i) => rows.some((row) => this.has(row, i)))
  }

  has(row: Tuple, position: number): boolean {
    return this.#shuffled.has(position) || this.#repeated[position]?.has(encodeCell(row[position] as Cell)) === false
  }

  /** Whether another run may have made `other` of the same data: `milk-1F2E` for `milk-99AA`, but not for `tea-99AA`. */
  mayBe(row: Tuple, position: number, other: Cell): boolean {
    const cell = row[position]
    if (!this.has(row, position) || other === null) return false
    if (typeof cell !== 'string' || typeof other !== 'string' || this.#shuffled.has(position)) return true
    const [own, others, repeated] = [cell.split(WORDS), other.split(WORDS), this.#wordsIn(position)]
    return own.length === others.length && own.every((word, i) => word === others[i] || !repeated.has(word))
  }

  #wordsIn(position: number): Set<string> {
    const words = this.#words.get(position) ?? new Set(this.#probe.flatMap((row) => String(row[position]).split(WORDS)))
    this.#words.set(position, words)
    return words
  }
}
