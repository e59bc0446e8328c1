import { fieldSources, match } from '../../schema/match.ts'
import { affinityOf, columnOf, hasConstantDefault } from '../../schema/shaper.ts'
import { ROWID, type Table } from '../../schema/table.ts'
import { sameCell, sameCells } from '../../sql/cell.ts'
import { diffRows, projection, type RowChanges, type Version } from '../../state/row-diff.ts'
import type { TenantState } from '../../state/tenant-state.ts'
import { byCorner, CORNERS, type Corner, type Merge, otherSide, SIDES, type Side, type Three } from '../merge.ts'
import type { TableGroup } from '../schema/groups.ts'
import { dispute } from '../schema/judge.ts'
import { columnDispute, tableDispute } from '../schema/naming.ts'

/** One table of one tenant, with its three versions all read as the merged table. */
export interface TablePlan {
  readonly table: Table
  /** Every id that the table has had. */
  readonly ids: readonly string[]
  readonly versions: Three<Version>
  readonly changes: Record<Side, RowChanges>
  /** The positions that each version has no column for. */
  readonly missing: Three<readonly number[]>
  /** The positions whose default differs from row to row. */
  readonly varying: readonly number[]
}

const NO_ROWS: Version = { files: undefined }

/** The table as the base's rows have it. The group's own base may be a later schema. */
function baseTableOf({ base, ours, theirs }: Merge, group: TableGroup): Table | undefined {
  for (const [side, { schema }] of [
    ['ours', ours],
    ['theirs', theirs],
  ] as const) {
    if (schema === base.schema && group[side]) return group[side]
    for (const [old, table] of match(base.schema.tables, schema.tables)) if (table === group[side]) return old
  }
  return undefined
}

export async function planTable(
  merge: Merge,
  tenants: Three<TenantState>,
  group: TableGroup,
  table: Table,
): Promise<TablePlan> {
  const tables = {
    base: baseTableOf(merge, group),
    ours: group.ours,
    theirs: merge.schemaOnly ? undefined : group.theirs,
  }
  const sources = sourcesOf(group, table, tables.base)
  const keyedAlike = (corner: Corner) =>
    tables[corner]?.key.length === table.key.length &&
    table.key.every(({ position, collation }) =>
      tables[corner]?.key.some((part) => part.position === sources[corner][position] && part.collation === collation),
    )
  // Rows under another primary key cannot be paired, so only one side's changes can be kept.
  for (const side of SIDES) {
    if (!tables[side] || keyedAlike(side) || group.decided) continue
    const edits = merge.schemaOnly
      ? tenants[side].shape(tables[side])
      : (await editsOf(merge, tenants, group, side)).size
    if (edits) dispute(merge, tableDispute(group))
  }

  // A version that cannot speak for the table counts as unchanged.
  const standIn = byCorner((corner): Corner | undefined => {
    const wanted = merge.schemaOnly ? 'ours' : corner
    return keyedAlike(wanted) ? wanted : keyedAlike('base') ? 'base' : undefined
  })
  const own: Partial<Three<Version>> = {}
  for (const corner of CORNERS) {
    const from = tables[corner]
    if (from && keyedAlike(corner)) own[corner] = await versionOf(merge, tenants[corner], from, table, sources[corner])
  }
  const versions = byCorner((corner) => own[standIn[corner] as Corner] ?? NO_ROWS)
  const missing = byCorner((corner) =>
    (sources[standIn[corner] as Corner] ?? []).flatMap((from, i) => (from < 0 ? [i] : [])),
  )
  const diff = (side: Side) =>
    versions[side] === versions.base ? new Map() : diffRows(table, versions.base, versions[side])
  const changes: TablePlan['changes'] = { ours: await diff('ours'), theirs: await diff('theirs') }
  // The rows of a materialized view are one result, and two results do not mix.
  if (table.view && changes[merge.established].size > 0) {
    const loser = otherSide(merge.established)
    if (loser === 'theirs') changes.theirs.clear()
    else
      [versions.base, changes.ours, changes.theirs] = [
        versions.ours,
        new Map(),
        await diffRows(table, versions.ours, versions.theirs),
      ]
  }
  const varying = table.fieldNames.flatMap((name, i) => (hasConstantDefault(columnOf(table, name)) ? [] : [i]))
  const ids = [table, ...Object.values(tables)].flatMap((version) => (version ? [version.id, ...version.was] : []))
  return { table, ids, versions, changes, missing, varying }
}

/** For each field of the merged table, its position in each version, or -1. */
function sourcesOf(group: TableGroup, table: Table, base: Table | undefined): Three<number[]> {
  const inSide = (side: Side) =>
    table.fieldNames.map((name) => {
      const own =
        name === ROWID ? name : group.columns.find((column) => column.alive && column.name === name)?.[side]?.name
      return group[side]?.fieldNames.indexOf(own as string) ?? -1
    })
  const [ours, theirs] = [inSide('ours'), inSide('theirs')]
  const through = (side: Side) => (base && group[side] ? fieldSources(base, group[side]) : [])
  const [viaOurs, viaTheirs] = [through('ours'), through('theirs')]
  const inBase = ours.map((from, i) => Math.max(viaOurs[from] ?? -1, viaTheirs[theirs[i] as number] ?? -1))
  return { base: inBase, ours, theirs }
}

async function versionOf(
  { store, ours }: Merge,
  tenant: TenantState,
  from: Table,
  to: Table,
  sources: number[],
): Promise<Version> {
  const { shaper } = store.states
  const place = projection(from, to, () => shaper.defaults(to, { seed: '', time: ours.time }), sources)
  const affinity = (table: Table, position: number) =>
    affinityOf(table, columnOf(table, table.fieldNames[position] as string))
  const retyped = sources.some((source, i) => source >= 0 && affinity(from, source) !== affinity(to, i))
  return { files: await tenant.files(from), project: retyped ? (row) => shaper.shape(to, place(row)) : place }
}

/** What one side did to a table, in that side's own shape. */
async function editsOf(merge: Merge, tenants: Three<TenantState>, group: TableGroup, side: Side): Promise<RowChanges> {
  const [base, table] = [baseTableOf(merge, group), group[side] as Table]
  const before = base && (await versionOf(merge, tenants.base, base, table, fieldSources(base, table)))
  return diffRows(table, before ?? NO_ROWS, { files: await tenants[side].files(table) })
}

/** Raises a conflict if one side wrote to a table or column that the other dropped. */
export async function checkDrops(merge: Merge, tenants: Three<TenantState>, group: TableGroup): Promise<void> {
  for (const side of merge.schemaOnly ? (['ours'] as const) : SIDES) {
    const table = group[side]
    const columns = group.columns.filter((column) => !column.alive && !column.decided && column[side])
    if (!table || group.decided || (group.alive && columns.length === 0)) continue
    const written = [...(await editsOf(merge, tenants, group, side)).values()].filter(({ after }) => after)
    if (!group.alive) {
      if (written.some(({ before, after }) => !sameCells(before, after))) dispute(merge, tableDispute(group))
      continue
    }
    const defaults = merge.store.states.shaper.defaults(table)
    for (const column of columns) {
      const at = table.fieldNames.indexOf(column[side]?.name as string)
      const isEdit = ({ before, after }: (typeof written)[number]) => !sameCell((before ?? defaults)[at], after?.[at])
      if (at >= 0 && written.some(isEdit)) dispute(merge, columnDispute(group, column))
    }
  }
}
