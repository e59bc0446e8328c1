import { sortKey } from '../../tables/format/sort-key.ts'
import { type Reference, referencesOf } from '../../tables/schema/reference.ts'
import type { Schema } from '../../tables/schema/schema.ts'
import { namedKey, rowidPosition, type Table, type Tuple } from '../../tables/schema/table.ts'
import type { Cell } from '../../tables/sql/cell.ts'

/** Whether a foreign key is stored, and names its parent's primary key. */
export function namesKey({ parent, fromPositions, toPositions }: Reference): boolean {
  const key = parent ? namedKey(parent) : []
  const toKey = key.length === toPositions.length && key.every(({ position }) => toPositions.includes(position))
  return toKey && !fromPositions.includes(-1)
}

/** For each of a table's fields that holds rowids, its own or by way of foreign keys, the table that they belong to. */
export function rowidOwners(schema: Schema, table: Table): (Table | undefined)[] {
  const ownerOf = (child: Table, position: number, unused: readonly Reference[]): Table | undefined => {
    if (child.keyedByRowid && rowidPosition(child) === position) return child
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
