import type { Numbering, Rowid } from '../../tables/format/notes.ts'
import { sortKey } from '../../tables/format/sort-key.ts'
import type { Table, Tuple } from '../../tables/schema/table.ts'
import { keyPositions } from '../../tables/schema/table.ts'
import { type Cell, sameCell } from '../../tables/sql/cell.ts'
import type { RowChange, RowChanges } from '../../tables/state/row-diff.ts'

/** Gives the number that a row had in the parent, or undefined if the parent does not have the row. */
export type Unnumber = (rowid: Cell) => Cell | undefined

export function unnumbering(notes: readonly Numbering[]): Unnumber | undefined {
  if (notes.length === 0) return undefined
  const moves = notes.flatMap(({ moved = [] }) => moved)
  const ranges = notes.flatMap(({ picked = [] }) => picked)
  const [origins, vacated] = [new Map(moves.map(([from, to]) => [to, from])), new Set(moves.map(([from]) => from))]
  const isNew = (rowid: Rowid) => vacated.has(rowid) || ranges.some(([first, last]) => rowid >= first && rowid <= last)
  return (cell) => {
    if (typeof cell !== 'number' && typeof cell !== 'bigint') return cell
    return origins.get(cell) ?? (isNew(cell) ? undefined : cell)
  }
}

/** A row of a commit, as its parent has it. */
export interface Origin {
  readonly row: Tuple
  /** The positions that the commit wrote. A new number for the same row is no write. */
  readonly written: readonly number[]
}

/** Looks up the parent's row with the key of `row`. */
type Find = (row: Tuple) => Promise<Tuple | undefined>

/** How one table differs between a commit and one of its parents. */
export class Step {
  readonly #table: Table
  readonly #find: Find
  readonly #changes: RowChanges
  readonly #unnumber: readonly (Unnumber | undefined)[]

  /** `unnumber` is by position, and set for the rowids and foreign keys whose numbers differ. */
  constructor(table: Table, find: Find, changes: RowChanges, unnumber: readonly (Unnumber | undefined)[]) {
    this.#table = table
    this.#find = find
    this.#changes = changes
    this.#unnumber = unnumber
  }

  /** Those of `rows`, by sort key, that the parent may have in another way or not at all. */
  affected(rows: ReadonlyMap<string, { readonly row: Tuple }>): string[] {
    const borrowed = this.#table.keyedByRowid ? [] : keyPositions(this.#table).filter((i) => this.#unnumber[i])
    if (borrowed.length === 0) return [...this.#changes.keys()].filter((changed) => rows.has(changed))
    // A row whose key names a renumbered row can look unchanged, and yet be another.
    const isRenumbered = (row: Tuple) => borrowed.some((i) => this.#inParent(row, i) !== row[i])
    return [...rows].filter(([own, { row }]) => this.#changes.has(own) || isRenumbered(row)).map(([own]) => own)
  }

  /** Undefined if the parent does not have the row. */
  async origin(row: Tuple): Promise<Origin | undefined> {
    const cells = row.map((_, i) => this.#inParent(row, i))
    if (keyPositions(this.#table).some((i) => cells[i] === undefined)) return undefined
    const change = this.#changes.get(sortKey(this.#table, cells as Tuple))
    const before = change ? change.before : await this.#find(cells as Tuple)
    return before ? { row: before, written: [...row.keys()].filter((i) => !sameCell(before[i], cells[i])) } : undefined
  }

  /** What became of the parent's row with the key of `row`, if anything. */
  changeOf(row: Tuple): RowChange | undefined {
    return this.#changes.get(sortKey(this.#table, row))
  }

  /** The rows that the commit added or changed. */
  written(): Tuple[] {
    return [...this.#changes.values()].flatMap(({ after }) => (after ? [after] : []))
  }

  /** The parent's rows that the commit does not have under any number. */
  async deleted(): Promise<Tuple[]> {
    const gone = new Set(Array.from(this.#changes.values(), ({ before }) => before))
    for (const { after } of this.#changes.values()) gone.delete((after && (await this.origin(after))?.row) ?? null)
    return [...gone].filter((row) => row !== null)
  }

  #inParent(row: Tuple, position: number): Cell | undefined {
    const [unnumber, cell] = [this.#unnumber[position], row[position] as Cell]
    return unnumber ? unnumber(cell) : cell
  }
}
