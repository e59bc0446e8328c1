import { ATTACHMENTS } from '../../tables/format/attachment-layout.ts'
import { affinityOf, columnOf } from '../../tables/schema/column.ts'
import { counterpart, fieldSources, match } from '../../tables/schema/match.ts'
import type { Table } from '../../tables/schema/table.ts'
import { diffRows, projection, type RowChanges, type Version } from '../../tables/state/row-diff.ts'
import type { TenantState } from '../../tables/state/tenant-state.ts'
import type { Merge } from '../context.ts'
import type { TableGroup } from '../schema/groups.ts'
import { type Corner, SIDES, type Side } from '../sides.ts'
import type { TenantJob } from '../tenants/tenant-job.ts'

export const NO_ROWS: Version = { files: undefined }

/** The table as the base's rows have it. The group's own base may be a later schema. */
export function baseTableOf(merge: Merge, group: TableGroup): Table | undefined {
  for (const side of SIDES) {
    const { schema } = merge[side]
    if (schema === merge.base.schema && group[side]) return group[side]
    for (const [old, table] of match(merge.base.schema.tables, schema.tables)) if (table === group[side]) return old
  }
  return undefined
}

/** One version's rows of `from`, read as rows of `to`. `sources` has each field's position in `from`, or -1. */
export async function readAs(
  { merge, tenants }: TenantJob,
  corner: Corner,
  from: Table,
  to: Table,
  sources: readonly number[],
): Promise<Version> {
  const { caster } = merge.host.states
  const place = projection(from, to, () => caster.defaults(to, { seed: '', time: merge.ours.time }), sources)
  const affinity = (table: Table, position: number) =>
    affinityOf(table, columnOf(table, table.fieldNames[position] as string))
  const retyped = from !== to && sources.some((source, i) => source >= 0 && affinity(from, source) !== affinity(to, i))
  return { files: await tenants[corner].files(from), project: retyped ? (row) => caster.cast(to, place(row)) : place }
}

/** What one side did to a table, in that side's own shape. */
export async function editsBy(job: TenantJob, side: Side, group: TableGroup): Promise<RowChanges> {
  const base = baseTableOf(job.merge, group)
  const table = group[side] as Table
  const before = base ? await readAs(job, 'base', base, table, fieldSources(base, table)) : NO_ROWS
  return diffRows(table, before, { files: await job.tenants[side].files(table) })
}

/** How a table's rows differ from those of an earlier version of the tenant, whatever columns it had then. */
export async function changesSince(earlier: TenantState, tenant: TenantState, table: Table): Promise<RowChanges> {
  const then = table === ATTACHMENTS ? table : counterpart(table, tenant.schema.tables, earlier.schema.tables)
  const before = then
    ? { files: await earlier.files(then), project: projection(then, table, () => tenant.caster.defaults(table)) }
    : NO_ROWS
  return diffRows(table, before, { files: await tenant.files(table) })
}
