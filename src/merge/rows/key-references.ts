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

/** For each of a table's fields that holds rowids, its own or by way of any foreign keys, the table that gives them out. */
export function rowidOwners(schema: Schema, table: Table): (Table | undefined)[] {
  const known = owners.get(schema) ?? new Map<Table, (Table | undefined)[]>()
  owners.set(schema, known)
  if (!known.has(table))
    known.set(
      table,
      table.fields.map((_, position) => ownerOf(schema, table, position)),
    )
  return known.get(table) as (Table | undefined)[]
}

const owners = new WeakMap<Schema, Map<Table, (Table | undefined)[]>>()

function ownerOf(schema: Schema, table: Table, position: number): Table | undefined {
  const reached: [Table, number][] = [[table, position]]
  const rowids: { table: Table; borrowed: boolean }[] = []
  for (const [child, at] of reached) {
    const sources = referencesOf(schema).flatMap(
      ({ child: own, parent, fromPositions, toPositions }): [Table, number][] => {
        const to = own === child ? toPositions[fromPositions.indexOf(at)] : undefined
        return parent && to !== undefined && to >= 0 && !(parent === child && to === at) ? [[parent, to]] : []
      },
    )
    if (child.keyedByRowid && rowidPosition(child) === at) rowids.push({ table: child, borrowed: sources.length > 0 })
    reached.push(...sources.filter(([parent, to]) => !reached.some(([seen, i]) => seen === parent && i === to)))
  }
  // Where rowids borrow from each other in a circle, the table that was declared first speaks for all.
  const isCircle = (one: Table) => rowids.length > 1 && rowids.some((other) => other.table === one)
  return rowids.find(({ borrowed }) => !borrowed)?.table ?? schema.tables.find(isCircle)
}

/** Whether a table's rowids are its own. A rowid that is also a foreign key goes wherever its parent goes. */
export const givesRowids = (schema: Schema, table: Table): boolean =>
  table.keyedByRowid && rowidOwners(schema, table)[rowidPosition(table)] === table

/** The tables, each after those that it refers to, as far as cycles allow. */
export function parentsFirst(schema: Schema): Table[] {
  const seen = new Set<Table>()
  const order: Table[] = []
  const visit = (table: Table) => {
    if (seen.has(table)) return
    seen.add(table)
    for (const { child, parent } of referencesOf(schema)) if (child === table && parent) visit(parent)
    order.push(table)
  }
  for (const table of schema.tables) visit(table)
  return order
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
