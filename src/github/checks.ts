import { OffshootError } from '../api/error.ts'
import type { Row } from '../api/sql.ts'
import { sameFields } from '../tables/format/manifest.ts'
import { sortKey } from '../tables/format/sort-key.ts'
import { missingParent, type Reference, referencesOf } from '../tables/schema/reference.ts'
import { namedKey, type Tuple } from '../tables/schema/table.ts'
import { type Cell, sameCell } from '../tables/sql/cell.ts'
import { fold, tokenize } from '../tables/sql/tokens.ts'
import { needsClone, type Rows } from './rows.ts'

interface Version {
  readonly stored: Tuple
  readonly shown: Row
}

/** Refuses a kind of write whose effects reach beyond its row. */
export function checkWritable({ table, tenant }: Rows, verb: 'INSERT' | 'UPDATE' | 'DELETE'): void {
  const { schema } = tenant
  if (table.collection || table.view) throw needsClone(`"${table.name}" is a ${table.view ? 'view' : 'collection'}`)
  for (const { type, name, table: on, sql } of schema.objects) {
    if (type !== 'trigger' || fold(on) !== fold(table.name)) continue
    const event = [...tokenize(sql)].find(({ keyword }) => /^(INSERT|UPDATE|DELETE)$/.test(keyword))
    if (event?.keyword === verb) throw needsClone(`The trigger "${name}" would have to run`)
  }
  const behind = schema.tables.find((each) => !sameFields((tenant.shape(each) ?? each).fields, each.fields))
  if (behind) throw needsClone(`All of "${behind.name}" must first be rewritten for a change to its columns`)
}

/** Checks what a change to one row means for other rows, or refuses it if that takes more than looking up a key. */
export async function checkChange(rows: Rows, before: Version | undefined, after: Version | undefined): Promise<void> {
  const { table, tenant } = rows
  const cellOf = (version: Version, name: string): Cell => {
    const position = table.fieldNames.findIndex((field) => fold(field) === fold(name))
    const generated = Object.entries(version.shown).find(([column]) => fold(column) === fold(name))?.[1]
    return (position < 0 ? generated : version.stored[position]) ?? null
  }
  const changes = (names: readonly string[]) =>
    !before || !after || names.some((name) => !sameCell(cellOf(before, name), cellOf(after, name)))

  for (const { parent, child, to } of before ? referencesOf(tenant.schema) : []) {
    if (parent === table && changes(to) && tenant.shape(child)) {
      throw needsClone(`Rows of "${child.name}" may refer to this row, and finding them takes the whole table`)
    }
  }
  if (!after) return
  if (namedKey(table).some(({ position }) => after.stored[position] === null)) {
    throw needsClone('The primary key holds NULL')
  }
  for (const { terms, columns } of table.uniques) {
    if (!changes(columns) || terms.some(({ column }) => column && cellOf(after, column) === null)) continue
    throw needsClone(`Checking that ${columns.map((name) => `"${name}"`).join(', ')} is unique takes the whole table`)
  }
  const moves = !before || sortKey(table, before.stored) !== sortKey(table, after.stored)
  if (moves && (await (await tenant.files(table)).find(after.stored))) {
    const key = rows.source.key.map((name) => `${table.name}.${name}`).join(', ')
    throw new OffshootError('CONSTRAINT', `UNIQUE constraint failed: ${key}`, { table: table.name })
  }
  for (const reference of referencesOf(tenant.schema)) {
    if (reference.child !== table || !changes(reference.from)) continue
    const values = reference.from.map((name) => cellOf(after, name))
    if (!values.includes(null)) await checkParent(rows, reference, values, after.stored)
  }
}

async function checkParent(rows: Rows, { child, parent, toPositions }: Reference, values: readonly Cell[], row: Tuple) {
  if (!parent) throw needsClone(`"${child.name}" refers to a table that does not exist`)
  const order = namedKey(parent).map(({ position }) => toPositions.indexOf(position))
  if (order.includes(-1) || order.length !== values.length) {
    throw needsClone(`The row refers to "${parent.name}" by something other than its primary key`)
  }
  const probe = rows.probe(
    parent,
    order.map((i) => values[i] as Cell),
  )
  if (parent === child && sortKey(parent, probe) === sortKey(child, row)) return
  if (await (await rows.tenant.files(parent)).find(probe)) return
  throw missingParent(child.name, parent.name)
}
