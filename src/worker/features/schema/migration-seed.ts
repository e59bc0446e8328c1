import type { Migration } from '../../../api/schema.ts'
import { digest } from '../../../git/repo/names.ts'
import type { Replica } from '../../../tables/replica/replica.ts'
import { TableSql } from '../../../tables/replica/table-sql.ts'
import type { Table } from '../../../tables/schema/table.ts'
import type { SqlDatabase } from '../../../tables/sql/database.ts'
import { fold, namesIn, quoteName } from '../../../tables/sql/tokens.ts'
import type { TenantState } from '../../../tables/state/tenant-state.ts'

/**
 * Equal for two runs of a migration that give each row the same id, whether by `uuid7()` or as a rowid. That takes the
 * same data, and the same order: `INSERT … SELECT` reads a table with a text key in the order that its rows came to this
 * device, which git does not hold.
 */
export function migrationSeed({ id, sql }: Migration, { db, tenant }: Replica): string {
  const { name, tree, schema } = tenant as TenantState
  const texts = [sql, ...schema.objects.flatMap((object) => (object.type === 'index' ? [] : object.sql))]
  const read = namesIn(texts.filter((text) => /\b(select|set)\b/i.test(text)).join(';'))
  const orders = schema.tables.flatMap((table) => (read.has(fold(table.name)) ? (localOrder(db, table) ?? []) : []))
  return digest([`${id} ${name} ${tree}`, ...orders].join(' '), 16)
}

/** Undefined if the rows can be in no other order. */
function localOrder(db: SqlDatabase, table: Table): string | undefined {
  if (!table.rowid || table.keyedByRowid) return undefined
  const sql = TableSql.of(table)
  const key = sql.keyFields().map((field) => `quote(${field})`)
  const keys = `group_concat(${key.join(' || ')} ORDER BY ${quoteName(table.rowid)})`
  return db.exec(`SELECT ${keys} FROM ${sql.name} HAVING count(*) > 1`)[0]?.[0] as string | undefined
}
