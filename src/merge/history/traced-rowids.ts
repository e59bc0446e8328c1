import type { Rowid } from '../../tables/format/notes.ts'
import type { Table, Tuple } from '../../tables/schema/table.ts'
import { rowidOf } from '../../tables/schema/table.ts'
import type { State } from '../../tables/state/state.ts'
import type { TenantState } from '../../tables/state/tenant-state.ts'
import { ConflictLog } from '../conflict-log.ts'
import type { Merge } from '../context.ts'
import { beginMerge } from '../context.ts'
import { changesSince } from '../rows/versions.ts'
import { Lineage } from './lineage.ts'

/** For following one tenant's rows between two commits. `floor` is a commit down to which they are followed at least. */
export function lineageBetween(
  job: Pick<Merge, 'host' | 'graph'>,
  from: State,
  to: State,
  names: readonly string[],
  floor = from,
): Lineage {
  return new Lineage(mergeBetween(job, from, to, floor), names)
}

/** A merge in which only our side has moved, for reading what happened between two commits. */
export function mergeBetween(
  { host, graph }: Pick<Merge, 'host' | 'graph'>,
  from: State,
  to: State,
  floor = from,
): Merge {
  const sides = { base: from, ours: to, theirs: from, bases: floor.commit ? [floor.commit] : [] }
  return beginMerge({ host, graph, log: new ConflictLog(false), established: 'ours', ...sides })
}

export interface Traced {
  /** Its rowid before, unless it is new. */
  readonly was: Rowid | undefined
  readonly picked: boolean
}

/** By rowid: where the rows of `table` come from that differ between two versions of a tenant. */
export async function traceRowids(
  lineage: Lineage,
  before: TenantState,
  after: TenantState,
  table: Table,
): Promise<Map<Rowid, Traced>> {
  const changes = [...(await changesSince(before, after, table)).values()]
  const rowids = (rows: (Tuple | null)[]) => rows.flatMap((row) => (row ? rowidOf(table, row) : []))
  const [base, ours] = [rowids(changes.map((change) => change.before)), rowids(changes.map((change) => change.after))]
  const traced = await lineage.trace([table.id, ...table.was], { base, ours, theirs: [] })
  const origins = new Map(Array.from(traced.base, ([rowid, { root }]) => [root, rowid]))
  return new Map(
    Array.from(traced.ours, ([rowid, { root }]) => [
      rowid,
      { was: origins.get(root), picked: !lineage.isSupplied(root) || traced.base.has(rowid) },
    ]),
  )
}
