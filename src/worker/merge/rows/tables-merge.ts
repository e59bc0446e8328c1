import type { Renumbered } from '../../../api/merging.ts'
import type { RowEdit } from '../../format/layout.ts'
import { addToRanges, type Numbering, type Rowid } from '../../format/notes.ts'
import { sortKey } from '../../format/sort-key.ts'
import { highestRowid } from '../../replica/counters.ts'
import type { Replica } from '../../replica/replica.ts'
import { Reshape } from '../../replica/reshape.ts'
import { TableSql } from '../../replica/table-sql.ts'
import { documentFault } from '../../schema/document-check.ts'
import { keyOf, type Table, type Tuple } from '../../schema/table.ts'
import { sameCells } from '../../sql/cell.ts'
import type { SqlDatabase } from '../../sql/database.ts'
import type { TenantState } from '../../state/tenant-state.ts'
import type { TenantWriter } from '../../state/tenant-writer.ts'
import { CORNERS, type Merge, otherSide, SIDES, type Side, type Three } from '../merge.ts'
import type { MergedSchema } from '../schema/schema-merge.ts'
import { settleRows } from './adoption.ts'
import { Blame } from './blame.ts'
import { type Entity, newEntity } from './entity.ts'
import { fillVersions, identify } from './identify.ts'
import type { Lineage } from './lineage.ts'
import { Placing } from './placing.ts'
import { checkDrops, planTable, type TablePlan } from './plan.ts'
import { parentKey, Renaming } from './renaming.ts'
import { mergeRow, type RowContext } from './row-merge.ts'

/** One tenant's part in a merge. */
export interface TenantJob {
  readonly merge: Merge
  readonly merged: MergedSchema
  readonly tenants: Three<TenantState>
  /** Its final name, then the others that it has had. */
  readonly names: readonly string[]
  readonly lineage: Lineage
  readonly writer: TenantWriter
}

export interface Numberings {
  readonly renumbered: Renumbered[]
  /** For our parent and theirs. */
  readonly rowids: [string, Numbering][][]
}

/** Merges a tenant's tables into its writer. `replica` holds our side, and is left as it was. */
export async function mergeTables(job: TenantJob, replica: Replica): Promise<Numberings> {
  const { merge, merged, tenants, writer } = job
  const { schema } = merged
  const { db } = replica
  const plans = new Map<Table, TablePlan>()
  for (const group of merged.tables) {
    await checkDrops(merge, tenants, group)
    const table = group.alive ? schema.table(group.name) : undefined
    if (table) plans.set(table, await planTable(merge, tenants, group, table))
  }
  const rebuilt = Reshape.tablesToRebuild(tenants.ours.schema, schema)
  const startRows = new Map<Table, Tuple[]>()
  for (const table of rebuilt) startRows.set(table, await rowsOf(plans.get(table) as TablePlan, 'ours'))
  const counters = await mergeCounters(tenants, plans)
  const highest = (table: Table): Rowid => {
    const rowids = startRows.get(table)?.map((row) => keyOf(table, row)[0] as Rowid) ?? [highestRowid(db, table)]
    let most = counters.get(table) ?? 0
    for (const rowid of rowids) if (rowid > most) most = rowid
    return most
  }
  const entities = await identifyAll(job, plans, highest)

  const blames = new Map<TablePlan, Blame>()
  const context: RowContext = {
    merge,
    tenant: job.names[0] as string,
    blameOf(plan) {
      const contested = () => entities.filter((entity) => entity.plan === plan && entity.ours && entity.theirs)
      return blames.get(plan) ?? (blames.set(plan, new Blame({ ...job, ...plan }, contested())).get(plan) as Blame)
    },
  }
  for (const entity of entities) await mergeRow(context, entity)

  const placing = new Placing(db, context)
  await replica.rehearse(schema, async () => {
    new Reshape(db, tenants.ours.schema, schema, schema.tables, rebuilt).createIndexes()
    for (const entity of entities) {
      const { plan, stored } = entity
      if (stored.ours && !rebuilt.has(plan.table)) TableSql.of(plan.table).remove(db, keyOf(plan.table, stored.ours))
      placing.add(entity)
    }
    for (const [table, rows] of startRows) await load(db, placing, plans.get(table) as TablePlan, rows)
    await settleRows({ db, schema, context, placing, plans }, rebuilt)
    for (const table of schema.tables) {
      if (rebuilt.has(table)) await writer.clear(table)
      const edits = rebuilt.has(table)
        ? db.all(TableSql.of(table).select).map((row) => ({ row }))
        : editsOf(placing.entitiesOf(table))
      if (edits.length > 0) await writer.edit(table, edits)
    }
    for (const { plan, stored } of entities.filter((entity) => entity.plan.table.autoincrement)) {
      for (const [rowid] of CORNERS.map((corner) => (stored[corner] ? keyOf(plan.table, stored[corner]) : [0]))) {
        if ((rowid as Rowid) > (counters.get(plan.table) ?? 0)) counters.set(plan.table, rowid as Rowid)
      }
    }
    const ahead = [...counters].filter(([table, value]) => value > highestRowid(db, table))
    await writer.setSequences(new Map(ahead.map(([table, value]) => [table.id, value])))
  })
  return numberings(context.tenant, merge.established, entities)
}

async function rowsOf({ versions }: TablePlan, corner: 'base' | 'ours'): Promise<Tuple[]> {
  const { files, project = (row: Tuple) => row } = versions[corner]
  return ((await files?.rows()) ?? []).map(project)
}

async function mergeCounters(
  tenants: Three<TenantState>,
  plans: ReadonlyMap<Table, TablePlan>,
): Promise<Map<Table, Rowid>> {
  const stored = [...(await tenants.ours.sequences()), ...(await tenants.theirs.sequences())]
  const counters = new Map<Table, Rowid>()
  for (const { table, ids } of plans.values()) {
    for (const [id, value] of table.autoincrement ? stored : []) {
      if (ids.includes(id) && value > (counters.get(table) ?? 0)) counters.set(table, value)
    }
  }
  return counters
}

async function identifyAll(job: TenantJob, plans: ReadonlyMap<Table, TablePlan>, highest: (table: Table) => Rowid) {
  const { merge, merged, lineage } = job
  const renaming = new Renaming(merged.schema)
  const entities: Entity[] = []
  /** The keys of base rows that an earlier merge has renumbered on one side. */
  const shifted = new Map<Table, Set<string>>()
  for (const table of renaming.parentsFirst(merged.schema.tables)) {
    const plan = plans.get(table) as TablePlan
    const references = renaming.referencesFrom(table)
    // A child of such a row may look unchanged, because another row's child has taken its place.
    const unsure = references.filter(({ parent }) => shifted.has(parent as Table))
    const isUnsure = (row: Tuple) => unsure.some((r) => shifted.get(r.parent as Table)?.has(parentKey(r, row)))
    const extra = unsure.length > 0 ? (await rowsOf(plan, 'base')).filter(isUnsure) : []
    if (extra.length + plan.changes.ours.size + plan.changes.theirs.size === 0) continue
    const picks =
      table.keyedByRowid &&
      !references.some(({ fromPositions }) => fromPositions.includes(table.key[0]?.position ?? -1))
    const origins = picks
      ? { ours: await lineage.origins('ours', plan.ids), theirs: await lineage.origins('theirs', plan.ids) }
      : undefined
    for (const entity of identify({
      plan,
      renaming,
      established: merge.established,
      origins,
      extra,
      highest: () => highest(table),
    })) {
      entities.push(entity)
      const { stored, rekeyed } = entity
      const key = stored.base && sortKey(table, stored.base)
      if (!key || rekeyed || SIDES.every((side) => !stored[side] || sortKey(table, stored[side]) === key)) continue
      shifted.set(table, (shifted.get(table) ?? new Set()).add(key))
    }
  }
  for (const entity of entities) fillVersions(entity, renaming)
  return entities
}

/** Fills a rebuilt table with the rows that neither side changed. One that does not fit is dealt with as a change. */
async function load(db: SqlDatabase, placing: Placing, plan: TablePlan, rows: readonly Tuple[]): Promise<void> {
  const { table } = plan
  const changed = new Set(placing.entitiesOf(table).map(({ stored }) => stored.ours && sortKey(table, stored.ours)))
  const faultOf = table.collection?.schema && (await documentFault(table.collection.schema))
  for (const row of rows) {
    if (changed.has(sortKey(table, row))) continue
    try {
      if (faultOf?.(row[1] as string)) placing.add(newEntity(plan, row))
      else TableSql.of(table).insert(db, row)
    } catch {
      placing.add(newEntity(plan, row))
    }
  }
}

function editsOf(entities: readonly Entity[]): RowEdit[] {
  const changed = entities.filter(({ row, stored }) => !sameCells(row, stored.ours))
  return [
    ...changed.flatMap(({ stored }) => (stored.ours ? [{ row: stored.ours, remove: true }] : [])),
    ...changed.flatMap(({ row }) => (row ? [{ row }] : [])),
  ]
}

/** What later merges need in order to follow these rows from either parent. */
function numberings(tenant: string, established: Side, entities: readonly Entity[]): Numberings {
  const renumbered: Renumbered[] = []
  const notes = SIDES.map(() => new Map<string, { picked: [Rowid, Rowid][]; moved: [Rowid, Rowid][] }>())
  for (const { plan, row, stored, rekeyed, newborn } of entities) {
    const { table } = plan
    if (!row || !table.keyedByRowid) continue
    const rowidOf = (version: Tuple | null) => (version ? (keyOf(table, version)[0] as Rowid) : undefined)
    const to = rowidOf(row) as Rowid
    const from = [otherSide(established), established]
      .map((side) => rowidOf(stored[side]))
      .find((old) => old !== undefined && old !== to)
    if (from !== undefined && !rekeyed) renumbered.push({ tenant, table: table.name, from, to })
    for (const [i, side] of SIDES.entries()) {
      const old = rowidOf(stored[side])
      if (old === to || (old === undefined && !newborn && from === undefined)) continue
      const numbering = notes[i]?.get(table.id) ?? { picked: [], moved: [] }
      notes[i]?.set(table.id, numbering)
      if (old === undefined) addToRanges(numbering.picked, to)
      else numbering.moved.push([old, to])
    }
  }
  return { renumbered, rowids: notes.map((tables) => [...tables]) }
}
