import { cellKey, sortKey } from '../../tables/format/sort-key.ts'
import { type Reference, referencesOf } from '../../tables/schema/reference.ts'
import type { Schema } from '../../tables/schema/schema.ts'
import { namedKey, rowidPosition, type Table, type Tuple, uniqueTerms } from '../../tables/schema/table.ts'
import type { Cell } from '../../tables/sql/cell.ts'
import { real, WholeReal } from '../../tables/sql/cell.ts'
import { fold } from '../../tables/sql/tokens.ts'

/** Whether a foreign key is stored, and names its parent's primary key, with or without other columns. */
export function namesKey({ parent, fromPositions, toPositions }: Reference): boolean {
  return (
    !!parent &&
    namedKey(parent).every(({ position }) => toPositions.includes(position)) &&
    ![...fromPositions, ...toPositions].includes(-1)
  )
}

/** Equal for a child and a parent just when the one refers to the other. `positions` are the foreign key's in `row`. */
export function valuesKey({ parent, to }: Reference, row: Tuple, positions: readonly number[]): string {
  const parts = parent ? uniqueTerms(parent) : []
  const collation = (i: number) => parts.find(({ column = '' }) => fold(column) === fold(to[i] as string))?.collation
  // Numbers are compared as text, since the child's column may be of the other type.
  const text = (cell: Cell = null) =>
    typeof cell === 'number' || typeof cell === 'bigint' || cell instanceof WholeReal ? String(asRowid(cell)) : cell
  return positions.map((position, i) => cellKey(text(row[position]), collation(i))).join('+')
}

/** A TEXT or REAL column can refer to an integer key. */
export function asRowid(cell: Cell): Cell {
  if (cell instanceof WholeReal) return cell.value
  return typeof cell === 'string' && /^-?\d{1,15}$/.test(cell) ? Number(cell) : cell
}

/** A parent's value, in the type that the child's `cell` has. */
export function spelledAs(cell: Cell, value: Cell): Cell {
  if (typeof value !== 'number') return value
  return typeof cell === 'string' ? String(value) : cell instanceof WholeReal ? real(value) : value
}

/** A child that names the parent with these values. One that does so already stays as it is spelled. */
export function pointedAt(reference: Reference, child: Tuple, values: readonly Cell[]): Tuple {
  const { fromPositions } = reference
  if (fromPositions.some((position) => child[position] === null)) return child
  if (valuesKey(reference, child, fromPositions) === valuesKey(reference, values, [...values.keys()])) return child
  return child.map((cell, i) =>
    fromPositions.includes(i) ? spelledAs(cell, values[fromPositions.indexOf(i)] as Cell) : cell,
  )
}

/** For each of a table's fields that holds rowids, its own or by way of any foreign keys, the table that gives them out. */
export function rowidOwners(schema: Schema, table: Table): (Table | undefined)[] {
  const known = owners.get(schema) ?? new Map<Table, (Table | undefined)[]>()
  owners.set(schema, known)
  const found = known.get(table) ?? table.fields.map((_, position) => ownerOf(schema, table, position))
  known.set(table, found)
  return found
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
    keyed[position] = table.keyedByRowid ? asRowid(cell) : cell
  }
  return sortKey(table, keyed)
}
