import { columnOf, hasConstantDefault } from '../../tables/schema/column.ts'
import { fieldSources } from '../../tables/schema/match.ts'
import { ROWID, type Table } from '../../tables/schema/table.ts'
import { diffRows, type RowChanges, type Version } from '../../tables/state/row-diff.ts'
import { dispute, tableDispute } from '../schema/dispute.ts'
import type { TableGroup } from '../schema/groups.ts'
import { byCorner, type Corner, readCorners, SIDES, type Side, type Three } from '../sides.ts'
import type { TenantJob } from '../tenants/tenant-job.ts'
import { baseTableOf, editsBy, NO_ROWS, readAs } from './versions.ts'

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

export type Plans = ReadonlyMap<Table, TablePlan>

export async function planTable(job: TenantJob, group: TableGroup, table: Table): Promise<TablePlan> {
  const { merge } = job
  const base = baseTableOf(merge, group)
  const tables = { base, ours: group.ours, theirs: merge.schemaOnly ? undefined : group.theirs }
  const sources = sourcesOf(group, table, base)
  const keyedAlike = byCorner((corner) => hasKeyOf(table, tables[corner], sources[corner]))
  for (const side of SIDES) if (tables[side] && !keyedAlike[side]) await checkOtherKey(job, side, group)

  // A version that cannot speak for the table counts as unchanged.
  const speakers = byCorner((corner) => {
    const candidates: Corner[] = [merge.schemaOnly ? 'ours' : corner, 'base']
    return candidates.find((candidate) => keyedAlike[candidate])
  })
  const own = await readCorners(async (corner) =>
    keyedAlike[corner] ? readAs(job, corner, tables[corner] as Table, table, sources[corner]) : NO_ROWS,
  )
  const versions = byCorner((corner) => (speakers[corner] ? own[speakers[corner]] : NO_ROWS))
  const positions = [...table.fields.keys()]
  return {
    table,
    ids: [table, ...Object.values(tables)].flatMap((version) => (version ? [version.id, ...version.was] : [])),
    ...(await compare(table, versions, merge.established)),
    missing: byCorner((corner) => positions.filter((i) => speakers[corner] && sources[speakers[corner]][i] === -1)),
    varying: positions.filter((i) => !hasConstantDefault(columnOf(table, table.fieldNames[i] as string))),
  }
}

function hasKeyOf(table: Table, version: Table | undefined, sources: readonly number[]): boolean {
  if (version?.key.length !== table.key.length) return false
  return table.key.every(({ position, collation }) =>
    version.key.some((part) => part.position === sources[position] && part.collation === collation),
  )
}

/** Rows under another primary key cannot be paired with the merged table's, so changes to them cannot be kept. */
async function checkOtherKey(job: TenantJob, side: Side, group: TableGroup): Promise<void> {
  if (group.decided) return
  const wouldLose = job.merge.schemaOnly
    ? job.tenants[side].shape(group[side] as Table) !== undefined
    : (await editsBy(job, side, group)).size > 0
  if (wouldLose) dispute(job.merge, tableDispute(group))
}

async function compare(
  table: Table,
  versions: Three<Version>,
  established: Side,
): Promise<Pick<TablePlan, 'versions' | 'changes'>> {
  const diff = async (side: Side): Promise<RowChanges> =>
    versions[side] === versions.base ? new Map() : diffRows(table, versions.base, versions[side])
  const changes = { ours: await diff('ours'), theirs: await diff('theirs') }
  if (!table.view || changes.ours.size === 0 || changes.theirs.size === 0) return { versions, changes }
  // The rows of a materialized view are one result, and two results do not mix.
  return compare(table, { base: versions.ours, ours: versions.ours, theirs: versions[established] }, established)
}

/** For each field of the merged table, its position in each version, or -1. */
function sourcesOf(group: TableGroup, table: Table, base: Table | undefined): Three<number[]> {
  const inSide = (side: Side) =>
    table.fieldNames.map((name) => {
      const column = group.columns.find((candidate) => candidate.alive && candidate.name === name)
      const ownName = name === ROWID ? name : column?.[side]?.name
      return group[side]?.fieldNames.indexOf(ownName as string) ?? -1
    })
  const inBaseThrough = (side: Side) => {
    const toBase = base && group[side] ? fieldSources(base, group[side]) : []
    return inSide(side).map((position) => toBase[position] ?? -1)
  }
  const [viaOurs, viaTheirs] = [inBaseThrough('ours'), inBaseThrough('theirs')]
  const inBase = viaOurs.map((position, i) => Math.max(position, viaTheirs[i] as number))
  return { base: inBase, ours: inSide('ours'), theirs: inSide('theirs') }
}
