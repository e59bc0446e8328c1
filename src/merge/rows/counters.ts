import type { Rowid } from '../../tables/format/notes.ts'
import { highestRowid } from '../../tables/replica/counters.ts'
import type { Table } from '../../tables/schema/table.ts'
import { rowidOf } from '../../tables/schema/table.ts'
import type { SqlDatabase } from '../../tables/sql/database.ts'
import type { TenantJob } from '../tenants/tenant-job.ts'
import type { MergedRow } from './merged-row.ts'
import type { Plans } from './plan.ts'

type Counters = Map<Table, Rowid>

function raiseCounter(counters: Counters, table: Table, value: Rowid): void {
  if (table.autoincrement && value > (counters.get(table) ?? 0)) counters.set(table, value)
}

/** The higher of both sides' AUTOINCREMENT counters. */
export async function mergeCounters({ tenants }: TenantJob, plans: Plans): Promise<Counters> {
  const stored = [...(await tenants.ours.sequences()), ...(await tenants.theirs.sequences())]
  const counters: Counters = new Map()
  for (const { table, ids } of plans.values()) {
    for (const [id, value] of stored) if (ids.includes(id)) raiseCounter(counters, table, value)
  }
  return counters
}

/** AUTOINCREMENT never gives a number out twice, not even that of a row which the merge has dropped. */
export async function writeCounters(
  { writer }: TenantJob,
  db: SqlDatabase,
  counters: Counters,
  mergedRows: readonly MergedRow[],
) {
  for (const { plan, stored } of mergedRows) {
    for (const row of Object.values(stored)) if (row) raiseCounter(counters, plan.table, rowidOf(plan.table, row))
  }
  const ahead = [...counters].filter(([table, value]) => value > highestRowid(db, table))
  await writer.setSequences(new Map(ahead.map(([table, value]) => [table.id, value])))
}
