import { cellKey } from '../format/sort-key.ts'
import { affinityOf, columnOf } from '../schema/column.ts'
import { type Reference, referencesOf } from '../schema/reference.ts'
import type { Schema } from '../schema/schema.ts'
import type { Table, Tuple } from '../schema/table.ts'
import { uniqueTerms } from '../schema/table.ts'
import type { Cell } from '../sql/cell.ts'
import type { SqlDatabase } from '../sql/database.ts'
import { fold, quoteName } from '../sql/tokens.ts'
import { TableSql } from './table-sql.ts'

export interface Orphan {
  readonly reference: Reference
  readonly row: Tuple
}

/** By table: versions of the rows that were written or removed, or `all`. */
export type Touched = ReadonlyMap<Table, readonly Tuple[] | 'all'>

const CHUNK = 500

/** The rows whose parent is missing, among those that the touched rows can have caused. */
export function findOrphans(db: SqlDatabase, schema: Schema, touched: Touched): Orphan[] {
  const orphans: Orphan[] = []
  for (const reference of referencesOf(schema)) {
    const { child, parent, from, to } = reference
    const children = touched.get(child) ?? []
    const parents = (parent && touched.get(parent)) ?? []
    if (parent && children.length + parents.length === 0) continue
    // The + takes away the child column's affinity, and the parent's collation applies: SQLite's rule for keys.
    const links = from.map((name, i) => `p.${quoteName(to[i] ?? '')} = +c.${quoteName(name)}`)
    const conditions = from.map((name) => `c.${quoteName(name)} IS NOT NULL`)
    if (parent) conditions.push(`NOT EXISTS (SELECT 1 FROM ${TableSql.of(parent).name} p WHERE ${links.join(' AND ')})`)
    const sql = TableSql.of(child)
    const select = `SELECT ${sql.fields('c.').join(', ')} FROM ${sql.name} c WHERE ${conditions.join(' AND ')}`
    const add = (rows: Tuple[]) => {
      for (const row of rows) orphans.push({ reference, row })
    }
    const others = parent && otherSpellings(reference, parent)
    if (!parent || others === undefined || children === 'all' || parents === 'all') {
      add(db.exec(select))
      continue
    }
    const values = missingValues(db, reference, parent, [
      ...children.map((row) => reference.fromPositions.map((position) => row[position] as Cell)),
      ...parents.map((row) => reference.toPositions.map((position) => row[position] as Cell)),
    ])
    for (let at = 0; at < values.length; at += CHUNK) {
      const chunk = values.slice(at, at + CHUNK)
      const filter = ` AND (c.${quoteName(from[0] as string)} IN (${chunk.map(() => '?').join()})${at === 0 && others ? ` OR (${others})` : ''})`
      add(db.using(select + filter, false, (statement) => statement.all(chunk)))
    }
  }
  return orphans
}

/**
 * Children can be looked up by their parent's values only if they store those alike. For an untyped child column, this
 * gives the condition for the values of another type, which may match all the same. Undefined means reading every row.
 */
function otherSpellings({ child, from, to, fromPositions, toPositions }: Reference, parent: Table): string | undefined {
  if ([...fromPositions, ...toPositions].includes(-1)) return undefined
  const kind = (table: Table, position: number | undefined) =>
    affinityOf(table, columnOf(table, table.fieldNames[position as number] as string)).replace('INTEGER', 'NUMERIC')
  const terms = uniqueTerms(parent)
  if (terms.some(({ column = '', collation }) => fold(column) === fold(to[0] as string) && collation !== 'BINARY')) {
    return undefined
  }
  const [own, theirs] = [kind(child, fromPositions[0]), kind(parent, toPositions[0])]
  if (own === theirs) return ''
  const column = `c.${quoteName(from[0] as string)}`
  // Numbers sort before text, and text before blobs.
  return own !== 'BLOB' ? undefined : theirs === 'TEXT' ? `${column} < ''` : `${column} >= '' AND ${column} < x''`
}

/** The first cell of each key that no parent has. */
function missingValues(db: SqlDatabase, { to }: Reference, parent: Table, keys: Cell[][]): Cell[] {
  const exists = `SELECT 1 FROM ${TableSql.of(parent).name} WHERE ${to.map((name) => `${quoteName(name)} = ?`).join(' AND ')}`
  const distinct = new Map(keys.map((key) => [key.map((cell) => cellKey(cell)).join('+'), key]))
  const missing = [...distinct.values()].filter((key) => !key.includes(null) && db.value(exists, key) === undefined)
  return [...new Map(missing.map(([cell = null]) => [cellKey(cell), cell])).values()]
}
