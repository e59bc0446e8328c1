import type { TableInfo } from '../../api/schema.ts'
import { fold } from '../sql/tokens.ts'
import { ruleAt } from './merge-rules.ts'
import { referencesOf } from './reference.ts'
import type { Schema } from './schema.ts'
import { keyNames, ROWID, type Table } from './table.ts'

/** A table as the public API describes it. */
export function tableInfo(schema: Schema, table: Table): TableInfo {
  const columns = table.columns.map(({ name, type, notNull, default: value, primaryKey, generated }) => {
    const isOwn = (column: string) => fold(column) === fold(name)
    const reference = referencesOf(schema).find(({ child, from }) => child === table && from.some(isOwn))
    const column = reference?.to[reference.from.findIndex(isOwn)]
    const references =
      reference?.parent && column !== undefined ? { references: { table: reference.parent.name, column } } : {}
    const merge = ruleAt(table, table.fieldNames.indexOf(name))
    return {
      name,
      type,
      nullable: !notNull && !(primaryKey && table.keyedByRowid),
      default: value,
      primaryKey,
      generated,
      ...references,
      ...(merge && { merge }),
    }
  })
  return { name: table.name, sql: table.sql, columns, primaryKey: keyNames(table).filter((name) => name !== ROWID) }
}

/** The plain tables, without collections and materialized views. */
export const tableInfos = (schema: Schema): TableInfo[] =>
  schema.tables.filter(({ collection, view }) => !collection && !view).map((table) => tableInfo(schema, table))
