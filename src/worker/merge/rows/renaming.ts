import { sortKey } from '../../format/sort-key.ts'
import { type Reference, referencesOf } from '../../schema/reference.ts'
import type { Schema } from '../../schema/schema.ts'
import { namedKey, type Table, type Tuple } from '../../schema/table.ts'
import type { Cell } from '../../sql/cell.ts'
import { byCorner, type Corner, type Three } from '../merge.ts'

/** The rows that end up under another key, so that the rows which refer to them can follow. */
export class Renaming {
  /** By table and version: for an old sort key, a row with the final key. */
  readonly #moves = new Map<Table, Three<Map<string, Tuple>>>()
  readonly #tables: readonly Table[]
  readonly #references: readonly Reference[]

  constructor(schema: Schema) {
    this.#tables = schema.tables
    this.#references = referencesOf(schema).filter(namesKey)
  }

  /** The foreign keys of `child` that name a primary key. */
  referencesFrom(child: Table): Reference[] {
    return this.#references.filter((reference) => reference.child === child)
  }

  referencesTo(parent: Table): Reference[] {
    return this.#references.filter((reference) => reference.parent === parent)
  }

  /** The tables, each after those that it refers to, as far as cycles allow. */
  parentsFirst(): Table[] {
    const seen = new Set<Table>()
    const order: Table[] = []
    const visit = (table: Table) => {
      if (seen.has(table)) return
      seen.add(table)
      for (const { parent } of this.referencesFrom(table)) visit(parent as Table)
      order.push(table)
    }
    for (const table of this.#tables) visit(table)
    return order
  }

  add(table: Table, corner: Corner, old: Tuple, keyed: Tuple): void {
    const key = sortKey(table, old)
    if (key === sortKey(table, keyed)) return
    const moves = this.#moves.get(table) ?? byCorner(() => new Map<string, Tuple>())
    this.#moves.set(table, moves)
    moves[corner].set(key, keyed)
  }

  /** A row of one version, with its foreign keys naming final keys. */
  follow(table: Table, corner: Corner, row: Tuple): Tuple {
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

/** Whether a foreign key is stored, and names its parent's primary key. */
function namesKey({ parent, fromPositions, toPositions }: Reference): boolean {
  const key = parent ? namedKey(parent) : []
  const toKey = key.length === toPositions.length && key.every(({ position }) => toPositions.includes(position))
  return toKey && !fromPositions.includes(-1)
}

/** For each of a table's fields that holds rowids, its own or by way of foreign keys, the table that they belong to. */
export function rowidOwners(schema: Schema, table: Table): (Table | undefined)[] {
  const ownerOf = (child: Table, position: number, unused: readonly Reference[]): Table | undefined => {
    if (child.keyedByRowid && child.key[0]?.position === position) return child
    const reference = unused.find((one) => one.child === child && one.fromPositions.includes(position) && namesKey(one))
    if (!reference) return undefined
    const inParent = reference.toPositions[reference.fromPositions.indexOf(position)] as number
    return ownerOf(
      reference.parent as Table,
      inParent,
      unused.filter((other) => other !== reference),
    )
  }
  return table.fields.map((_, position) => ownerOf(table, position, referencesOf(schema)))
}

/** The sort key of the parent that `row` refers to. */
export function parentKey({ parent, fromPositions, toPositions }: Reference, row: Tuple): string {
  const table = parent as Table
  const keyed: Cell[] = table.fields.map(() => null)
  for (const [i, position] of toPositions.entries()) {
    const cell = row[fromPositions[i] as number] as Cell
    // A TEXT column can refer to an integer key.
    keyed[position] = table.keyedByRowid && typeof cell === 'string' && /^\d{1,15}$/.test(cell) ? Number(cell) : cell
  }
  return sortKey(table, keyed)
}

/** `row` with the key of `keyed`. A key that differs only in what its collation ignores is left as it is. */
export function withKey(table: Table, row: Tuple, keyed: Tuple): Tuple {
  if (sortKey(table, row) === sortKey(table, keyed)) return row
  return row.map((cell, i) => (table.key.some(({ position }) => position === i) ? (keyed[i] as Cell) : cell))
}
