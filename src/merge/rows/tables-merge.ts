import type { RowEdit } from '../../tables/format/layout.ts'
import { sortKey } from '../../tables/format/sort-key.ts'
import type { Replica } from '../../tables/replica/replica.ts'
import { Reshape } from '../../tables/replica/reshape.ts'
import { TableSql } from '../../tables/replica/table-sql.ts'
import type { Schema } from '../../tables/schema/schema.ts'
import { canFail } from '../../tables/schema/schema-text.ts'
import { keyOf, type Table, type Tuple } from '../../tables/schema/table.ts'
import { sameCells } from '../../tables/sql/cell.ts'
import type { SqlDatabase } from '../../tables/sql/database.ts'
import { Blame } from '../history/blame.ts'
import { repeatedWrites } from '../history/repeated-writes.ts'
import { TableHistory } from '../history/table-history.ts'
import { addSharedVersions, addWritersSinceBase } from '../history/writers-since-base.ts'
import type { TenantJob } from '../tenants/tenant-job.ts'
import { ConstraintRepair } from './constraint-repair.ts'
import { mergeCounters, writeCounters } from './counters.ts'
import { Deletions } from './deletions.ts'
import { checkDrops } from './drops.ts'
import { settleRows } from './foreign-keys.ts'
import { identify } from './identify.ts'
import { rowidOwners } from './key-references.ts'
import type { MergedRow } from './merged-row.ts'
import { type Numberings, numberingsOf } from './numberings.ts'
import { OurRows } from './our-rows.ts'
import { type Plans, planTable, type TablePlan } from './plan.ts'
import { findingOf, type RowContext } from './row-conflict.ts'
import { mergeRow } from './row-merge.ts'

/**
 * Merges a tenant's tables into its writer: the changed rows are paired, merged by cell, and then tried out in
 * `replica`, where SQLite judges them. That holds our side, and is left as it was.
 */
export async function mergeTables(job: TenantJob, replica: Replica): Promise<Numberings> {
  const { merge, tenants } = job
  const { schema } = job.merged
  const { db } = replica
  const plans = await planTables(job)
  const rebuilt = tablesToTry(tenants.ours.schema, schema)
  const reshaped = new Map<Table, Tuple[]>()
  for (const table of rebuilt) reshaped.set(table, await allOurRows(plans.get(table) as TablePlan))
  const counters = await mergeCounters(job, plans)

  const mergedRows = await identify(job, plans, new OurRows(db, reshaped, counters))
  const context = await rowContext(job, plans, mergedRows)
  for (const mergedRow of mergedRows) await mergeRow(context, mergedRow)
  if (merge.undone) await keepRepeatedWrites(context, plans, mergedRows)

  await replica.rehearse(schema, async () => {
    new Reshape(db, tenants.ours.schema, schema, schema.tables, rebuilt).createIndexes()
    const repair = new ConstraintRepair(db, context)
    for (const mergedRow of mergedRows) {
      const { plan, stored } = mergedRow
      if (stored.ours && !rebuilt.has(plan.table)) TableSql.of(plan.table).remove(db, keyOf(plan.table, stored.ours))
      repair.add(mergedRow)
    }
    for (const [table, rows] of reshaped) {
      await repair.load(plans.get(table) as TablePlan, untouched(table, rows, repair.rowsOf(table)))
    }
    await settleRows({ db, schema, context, repair, plans, deletions: new Deletions(context) }, rebuilt)
    await writeRows(job, db, repair, rebuilt)
    await writeCounters(job, db, counters, mergedRows)
  })
  return numberingsOf(job.name, merge, mergedRows)
}

/** The tables all of whose rows must be tried: those with a new definition, or a new index that some value can fail. */
function tablesToTry(ours: Schema, merged: Schema): Set<Table> {
  const tables = Reshape.tablesToRebuild(ours, merged)
  for (const { type, name, table, sql } of ours.equals(merged) ? [] : merged.objects) {
    if (type === 'index' && ours.object(name, type)?.sql !== sql && canFail(sql)) tables.add(merged.requireTable(table))
  }
  return tables
}

async function planTables(job: TenantJob): Promise<Plans> {
  const plans = new Map<Table, TablePlan>()
  for (const group of job.merged.tables) {
    await checkDrops(job, group)
    const table = group.alive ? job.merged.schema.table(group.name) : undefined
    if (table) plans.set(table, await planTable(job, group, table))
  }
  return plans
}

async function allOurRows({ versions: { ours } }: TablePlan): Promise<Tuple[]> {
  const rows = (await ours.files?.rows()) ?? []
  return ours.project ? rows.map(ours.project) : rows
}

function untouched(table: Table, rows: readonly Tuple[], mergedRows: readonly MergedRow[]): Tuple[] {
  const touched = new Set(mergedRows.map(({ stored }) => stored.ours && sortKey(table, stored.ours)))
  return rows.filter((row) => !touched.has(sortKey(table, row)))
}

async function rowContext(job: TenantJob, plans: Plans, mergedRows: readonly MergedRow[]): Promise<RowContext> {
  const blames = new Map<TablePlan, Blame>()
  const histories = new Map<TablePlan, TableHistory>()
  const defaults = new Map<TablePlan, Tuple>()
  for (const [table, plan] of plans) {
    const numberedBy = rowidOwners(job.merged.schema, table).map((owner) => owner && plans.get(owner)?.ids)
    const history = new TableHistory(job, table, numberedBy)
    const own = mergedRows.filter((mergedRow) => mergedRow.plan === plan)
    // A materialized view's rows are one result, which is taken whole.
    if (job.disputed && !table.view) await addWritersSinceBase(history, own)
    if (job.disputed && table.merge.size > 0) await addSharedVersions(history, own)
    const mayClash = own.filter(({ base, ours, theirs }) => (ours && theirs) || (base && job.replays.runs.size > 0))
    histories.set(plan, history)
    blames.set(plan, new Blame(history, mayClash))
  }
  return {
    merge: job.merge,
    tenant: job.name,
    replays: job.replays,
    blameOf: (plan) => blames.get(plan) as Blame,
    historyOf: (plan) => histories.get(plan) as TableHistory,
    defaultsOf(plan) {
      if (!defaults.has(plan)) defaults.set(plan, job.merge.host.states.caster.cast(plan.table, []))
      return defaults.get(plan) as Tuple
    },
  }
}

async function keepRepeatedWrites(context: RowContext, plans: Plans, mergedRows: readonly MergedRow[]) {
  for (const plan of plans.values()) {
    const own = mergedRows.filter((mergedRow) => mergedRow.plan === plan)
    for (const [mergedRow, positions] of await repeatedWrites(context.historyOf(plan), own))
      context.merge.log.raise(findingOf(context, mergedRow, mergedRow.ours ? 'cell' : 'delete', positions))
  }
}

async function writeRows(
  { merged, writer }: TenantJob,
  db: SqlDatabase,
  repair: ConstraintRepair,
  rebuilt: Set<Table>,
) {
  for (const table of merged.schema.tables) {
    if (rebuilt.has(table)) await writer.clear(table)
    const edits = rebuilt.has(table)
      ? db.all(TableSql.of(table).select).map((row) => ({ row }))
      : editsOf(repair.rowsOf(table))
    if (edits.length > 0) await writer.edit(table, edits)
  }
}

/** All removals come first, since one row may take another's key. */
function editsOf(mergedRows: readonly MergedRow[]): RowEdit[] {
  const changed = mergedRows.filter(({ row, stored }) => !sameCells(row, stored.ours))
  return [
    ...changed.flatMap(({ stored }) => (stored.ours ? [{ row: stored.ours, remove: true }] : [])),
    ...changed.flatMap(({ row }) => (row ? [{ row }] : [])),
  ]
}
