import { sortKey } from '../../tables/format/sort-key.ts'
import { type Reference, referencesOf } from '../../tables/schema/reference.ts'
import type { Schema } from '../../tables/schema/schema.ts'
import type { Table, Tuple } from '../../tables/schema/table.ts'
import type { Cell } from '../../tables/sql/cell.ts'
import { byCorner, type Corner, type Three } from '../sides.ts'
import { namesKey, parentKey } from './key-references.ts'

/** The rows that end up under another key, so that the rows which refer to them can follow. */
export class KeyMoves {
  /** By table and version: for an old sort key, a row with the final key. */
  readonly #moves = new Map<Table, Three<Map<string, Tuple>>>()
  readonly #references: readonly Reference[]

  readonly #canonical: (row: Tuple) => Tuple

  constructor(schema: Schema, canonical: (row: Tuple) => Tuple) {
    this.#canonical = canonical
    this.#references = referencesOf(schema).filter(namesKey)
  }

  /** The foreign keys of `child` that name a primary key. */
  referencesFrom(child: Table): Reference[] {
    return this.#references.filter((reference) => reference.child === child)
  }

  referencesTo(parent: Table): Reference[] {
    return this.#references.filter((reference) => reference.parent === parent)
  }

  add(table: Table, corner: Corner, old: Tuple, keyed: Tuple): void {
    const key = sortKey(table, this.#canonical(old))
    if (key === sortKey(table, keyed)) return
    const moves = this.#moves.get(table) ?? byCorner(() => new Map<string, Tuple>())
    this.#moves.set(table, moves)
    moves[corner].set(key, keyed)
  }

  /** A row of one version, with its foreign keys naming final keys. */
  follow(table: Table, corner: Corner, stored: Tuple): Tuple {
    const row = this.#canonical(stored)
    if (this.#moves.size === 0) return row
    const followed = [...row]
    for (const reference of this.referencesFrom(table)) {
      const keyed = this.#moves.get(reference.parent as Table)?.[corner].get(parentKey(reference, row))
      if (!keyed) continue
      for (const [i, position] of reference.fromPositions.entries()) {
        const cell = keyed[reference.toPositions[i] as number] as Cell
        followed[position] = typeof row[position] === 'string' && typeof cell === 'number' ? String(cell) : cell
      }
    }
    return followed
  }
}
