import { introspect, type Structure } from '../../tables/schema/introspect.ts'
import type { Schema } from '../../tables/schema/schema.ts'
import { declareSchema } from '../../tables/schema/schema-text.ts'
import type { Field } from '../../tables/schema/table.ts'
import { withDatabase } from '../../tables/sql/database.ts'
import type { Sqlite } from '../../tables/sql/sqlite.ts'
import { quoteName } from '../../tables/sql/tokens.ts'
import type { Corner, Three } from '../sides.ts'
import type { Group, TableGroup } from './groups.ts'

/** The three schemas, all under the merged names. */
export type Structures = Three<Structure>

/** One version of the schema under the merged names. SQLite does the renaming, so views and triggers follow. */
export function underMergedNames(
  sqlite: Sqlite,
  schema: Schema,
  tables: readonly TableGroup[],
  corner: Corner,
): Structure {
  const alter = (table: string) => `ALTER TABLE ${quoteName(table)} RENAME`
  const steps = [
    ...renames(tables, corner, (from, to) => `${alter(from)} TO ${quoteName(to)}`),
    ...tables.flatMap(({ name, columns }) =>
      renames(columns, corner, (from, to) => `${alter(name)} ${quoteName(from)} TO ${quoteName(to)}`),
    ),
  ]
  if (steps.length === 0) return schema
  return withDatabase(sqlite.open(), (db) => {
    declareSchema(db, schema.sql)
    for (const step of steps) db.exec(step)
    return introspect(db)
  })
}

/** By way of spare names, since two may have swapped. */
function renames(groups: readonly Group<Field>[], corner: Corner, sql: (from: string, to: string) => string): string[] {
  const renamed = groups.filter((group) => group[corner] && group[corner].name !== group.name)
  return [
    ...renamed.map((group, i) => sql(group[corner]?.name as string, `offshoot ${i}`)),
    ...renamed.map((group, i) => sql(`offshoot ${i}`, group.name)),
  ]
}
