import type { Table } from '../../tables/schema/table.ts'
import { sameCell } from '../../tables/sql/cell.ts'
import type { RowChange } from '../../tables/state/row-diff.ts'
import { columnDispute, dispute, tableDispute } from '../schema/dispute.ts'
import type { TableGroup } from '../schema/groups.ts'
import { SIDES, type Side } from '../sides.ts'
import type { TenantJob } from '../tenants/tenant-job.ts'
import { editsBy } from './versions.ts'

/** Raises a conflict if one side wrote to a table or column that the other dropped. */
export async function checkDrops(job: TenantJob, group: TableGroup): Promise<void> {
  if (group.decided) return
  const writers: readonly Side[] = job.merge.schemaOnly ? ['ours'] : SIDES
  for (const side of writers.filter((one) => group[one])) {
    if (group.alive) await checkColumns(job, side, group)
    else if ((await writesBy(job, side, group)).length > 0) dispute(job.merge, tableDispute(group))
  }
}

async function checkColumns(job: TenantJob, side: Side, group: TableGroup): Promise<void> {
  const dropped = group.columns.filter((column) => !column.alive && !column.decided && column[side])
  if (dropped.length === 0) return
  const table = group[side] as Table
  const writes = await writesBy(job, side, group)
  const defaults = job.merge.host.states.caster.defaults(table)
  for (const column of dropped) {
    const position = table.fieldNames.indexOf(column[side]?.name as string)
    const isEdit = ({ before, after }: RowChange) => !sameCell((before ?? defaults)[position], after?.[position])
    if (position >= 0 && writes.some(isEdit)) dispute(job.merge, columnDispute(group, column))
  }
}

/** Deleting a row does not go against a drop. */
async function writesBy(job: TenantJob, side: Side, group: TableGroup): Promise<RowChange[]> {
  return [...(await editsBy(job, side, group)).values()].filter(({ after }) => after)
}
