import { indexesOf } from '../../tables/schema/introspect.ts'
import type { Schema } from '../../tables/schema/schema.ts'
import type { Table } from '../../tables/schema/table.ts'
import type { TenantState } from '../../tables/state/tenant-state.ts'
import type { Merge } from '../context.ts'
import { isStored, type TableGroup } from '../schema/groups.ts'
import type { MergedSchema } from '../schema/schema-merge.ts'
import { otherSide, type Side } from '../sides.ts'
import type { TenantPair } from './tenant-pairs.ts'

export interface SchemaOutcome extends MergedSchema {
  /** For each side, whether its schema changes may break the other's rows. */
  readonly risky: Record<Side, boolean>
  /** Whether the user has decided any part of the schema. */
  readonly decided: boolean
}

/** Whether one side's tenant can be read through the merged schema as it is, without opening it. */
export async function fitsAsItIs(merge: Merge, merged: SchemaOutcome, pair: TenantPair, side: Side): Promise<boolean> {
  const tenant = pair[side] as TenantState
  if (merged.decided) return false
  if (tenant.schema.equals(merged.schema)) return true
  for (const { id } of tenant.manifest.shapes) {
    const group = merged.tables.find((table) => table[side]?.id === id)
    const own = group?.[side]
    const target = merged.schema.tables.find((table) => table.id === id)
    if (!group || !own) {
      // These rows are left over from a dropped table, and must not show in the merged one.
      if (target) return false
      continue
    }
    // The other side has these same rows, and has already checked them against its own changes.
    if (!merge.schemaOnly && (await pair.base?.folder(own)) === (await tenant.folder(own))) continue
    if (!target || !group.alive || target.name !== group.name || !keepsColumns(group, side, target)) return false
    if (merged.risky[otherSide(side)] && rulesOf(tenant.schema, own) !== rulesOf(merged.schema, target)) return false
  }
  return true
}

/** Whether the ids that a side's files were written with mean the same columns in `target`. */
function keepsColumns(group: TableGroup, side: Side, target: Table): boolean {
  const nameOf = (id: string) => target.fields.find((field) => field.id === id)?.name
  if (group[side]?.retired.some(nameOf)) return false
  return group.columns.every((column) => {
    const own = column[side]
    return !own || !isStored(own) || (column.alive && nameOf(own.id) === column.name)
  })
}

const rulesOf = (schema: Schema, table: Table): string =>
  JSON.stringify([table.sql, indexesOf(schema.objects, table.name), table.collection])
