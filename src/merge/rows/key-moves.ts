import type { Rowid } from '../../tables/format/notes.ts'
import type { Reference } from '../../tables/schema/reference.ts'
import { referencesOf } from '../../tables/schema/reference.ts'
import type { Schema } from '../../tables/schema/schema.ts'
import type { Table, Tuple } from '../../tables/schema/table.ts'
import { keyPositions, rowidOf, rowidPosition } from '../../tables/schema/table.ts'
import type { Cell } from '../../tables/sql/cell.ts'
import { sameCell } from '../../tables/sql/cell.ts'
import type { Corner, Side, Three } from '../sides.ts'
import { byCorner, CORNERS, pickSide } from '../sides.ts'
import { asRowid, givesRowids, pointedAt, rowidOwners, spelledAs, valuesKey } from './key-references.ts'
import type { MergedRow } from './merged-row.ts'
import { cellsText, withCells } from './tuples.ts'

interface Parent {
  readonly mergedRow: MergedRow
  /** The values that its children will name it by. With a NULL among them, they stay as they are. */
  readonly values: readonly Cell[]
}

/**
 * The rows that end up under another rowid, or with other values in the columns that a foreign key names, so that the
 * rows which refer to them can follow.
 */
export class KeyMoves {
  readonly #schema: Schema
  readonly #canonical: (row: Tuple) => Tuple
  readonly #rowids = new Map<Table, Three<Map<Rowid, Rowid>>>()
  /** By foreign key and version: the parents, by the values that they have there. */
  readonly #parents = new Map<Reference, Three<Map<string, Parent>>>()

  constructor(schema: Schema, canonical: (row: Tuple) => Tuple) {
    this.#schema = schema
    this.#canonical = canonical
  }

  /** Equal for equal moves. */
  get summary(): string {
    const maps = [...this.#rowids.values(), ...this.#parents.values()].flatMap((three) => Object.values(three))
    return maps
      .flatMap((map) =>
        Array.from(
          map as Map<unknown, Rowid | Parent>,
          ([from, to]) => `${from} ${typeof to === 'object' ? cellsText(to.values) : to}`,
        ),
      )
      .join()
  }

  /** Takes a table's merged rows once each one's `row` has its final key. */
  add(table: Table, mergedRows: readonly MergedRow[], established: Side): void {
    const numbers = givesRowids(this.#schema, table)
    if (numbers) this.#addRowids(table, mergedRows)
    for (const reference of referencesOf(this.#schema)) {
      const { parent, fromPositions, toPositions } = reference
      const namesRowid = numbers && toPositions.length === 1 && toPositions[0] === rowidPosition(table)
      if (parent !== table || namesRowid || [...fromPositions, ...toPositions].includes(-1)) continue
      const isKey = toPositions.every((position) => keyPositions(table).includes(position))
      const parents = byCorner(() => new Map<string, Parent>())
      for (const mergedRow of mergedRows) {
        const expected = isKey ? (mergedRow.row as Tuple) : this.expected(mergedRow, established)
        const values = toPositions.map((position) => expected[position] as Cell)
        const final = valuesKey(reference, expected, toPositions)
        for (const corner of CORNERS) {
          const stored = mergedRow.stored[corner]
          if (!stored || toPositions.some((position) => stored[position] === null)) continue
          const own = valuesKey(reference, this.#renumbered(table, corner, stored), toPositions)
          // Other values than a key's may still change as the rows are merged.
          if (own !== final || !isKey) parents[corner].set(own, { mergedRow, values })
        }
      }
      if (CORNERS.some((corner) => parents[corner].size > 0)) this.#parents.set(reference, parents)
      else this.#parents.delete(reference)
    }
  }

  /** A row of one version, with its foreign keys naming final values. */
  follow(table: Table, corner: Corner, stored: Tuple): Tuple {
    const row = this.#renumbered(table, corner, stored)
    let followed = row
    for (const [reference, parents] of this.#parents) {
      const parent =
        reference.child === table && parents[corner].get(valuesKey(reference, row, reference.fromPositions))
      if (parent && !parent.values.includes(null)) followed = pointedAt(reference, followed, parent.values)
    }
    return followed
  }

  /** For each foreign key whose parent may yet get other values: the parent that each version names. */
  parentsOf({ plan: { table }, stored }: MergedRow): Map<Reference, Three<MergedRow | undefined>> | undefined {
    const own = [...this.#parents].filter(([{ child }]) => child === table)
    if (own.length === 0) return undefined
    const rows = byCorner((corner) => stored[corner] && this.#renumbered(table, corner, stored[corner]))
    return new Map(
      own.map(([reference, parents]) => [
        reference,
        byCorner((corner) =>
          rows[corner]
            ? parents[corner].get(valuesKey(reference, rows[corner], reference.fromPositions))?.mergedRow
            : undefined,
        ),
      ]),
    )
  }

  /** What a row will most likely be: each cell from the side that changed it, and else from the established one. */
  expected({ plan: { table }, stored, row, renumbered }: MergedRow, established: Side): Tuple {
    const { base, ours, theirs } = byCorner((corner) => stored[corner] && this.follow(table, corner, stored[corner]))
    const versions = { base, ours: ours ?? theirs ?? base, theirs: theirs ?? ours ?? base }
    const cells = table.fields.map((_, i) => {
      const three = byCorner((corner) => versions[corner]?.[i] ?? null)
      return renumbered?.get(i) ?? three[pickSide(three, sameCell) ?? established]
    })
    return withCells(cells, row as Tuple, keyPositions(table))
  }

  #addRowids(table: Table, mergedRows: readonly MergedRow[]): void {
    const moves = byCorner(() => new Map<Rowid, Rowid>())
    for (const { stored, row } of mergedRows) {
      const to = rowidOf(table, row as Tuple)
      for (const corner of CORNERS) {
        const from = stored[corner] ? rowidOf(table, stored[corner]) : to
        if (from !== to) moves[corner].set(from, to)
      }
    }
    if (CORNERS.some((corner) => moves[corner].size > 0)) this.#rowids.set(table, moves)
    else this.#rowids.delete(table)
  }

  /** Each rowid follows its row, through however many foreign keys it has come. */
  #renumbered(table: Table, corner: Corner, stored: Tuple): Tuple {
    const row = this.#canonical(stored)
    if (this.#rowids.size === 0) return row
    const owners = rowidOwners(this.#schema, table)
    return row.map((cell, i) => {
      const to = this.#rowids.get(owners[i] as Table)?.[corner].get(asRowid(cell) as Rowid)
      return to === undefined ? cell : spelledAs(cell, to)
    })
  }
}
