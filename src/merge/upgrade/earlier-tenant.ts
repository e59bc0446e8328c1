import type { Oid } from '../../git/formats/object.ts'
import type { Rowid } from '../../tables/format/notes.ts'
import { fromRanges } from '../../tables/format/notes.ts'
import { counterpart } from '../../tables/schema/match.ts'
import type { Table, Tuple } from '../../tables/schema/table.ts'
import { rowidOf } from '../../tables/schema/table.ts'
import type { State } from '../../tables/state/state.ts'
import type { TenantState } from '../../tables/state/tenant-state.ts'
import { unlock } from '../../tables/state/unlock.ts'
import { Lineage } from '../history/lineage.ts'
import { beginMerge } from '../merge.ts'
import { changesSince } from '../rows/versions.ts'
import type { AlignRequest } from './align.ts'
import type { Upgrade } from './merge-versions.ts'
import type { EarlierRun } from './replay.ts'

/** One tenant around an earlier run of a migration, unlocked, with its tables named as a replay's. */
export interface EarlierTenant {
  readonly before: TenantState
  readonly after: TenantState
  /** The rowids that the run gave to rows of its own making. */
  picked(table: Table): Promise<Set<Rowid>>
  /** For the rows that the replay starts from: the rowids that differed before the run, and null for rows that came later. */
  rowidsBefore(table: Table): Promise<Map<Rowid, Rowid | null>>
}

export async function earlierTenant(
  { host, graph, log }: Upgrade,
  { old, tenant, rehearsal }: AlignRequest,
  run: EarlierRun,
): Promise<EarlierTenant> {
  const read = async (state: State) =>
    unlock(host, (await state.tenantUnder(tenant.names)) ?? state.newTenant(tenant.name))
  const [before, after] = [await read(run.before), await read(run.after)]
  const sides = { base: run.before, ours: old, theirs: run.before, bases: run.before.commit ? [run.before.commit] : [] }
  const lineage = new Lineage(beginMerge({ host, graph, log, established: 'ours', ...sides }), tenant.names)
  const versionIn = ({ schema }: TenantState, table: Table) =>
    counterpart(table, rehearsal.schema.tables, schema.tables)
  return {
    before,
    after,

    async picked(table) {
      const own = run.before.commit ? versionIn(after, table) : undefined
      const notes = own ? await lineage.numberings(run.after.commit as Oid, 0, [own.id]) : []
      return new Set(notes.flatMap(({ picked }) => [...fromRanges(picked)]))
    },

    async rowidsBefore(table) {
      const own = versionIn(tenant, table)
      if (!own?.keyedByRowid) return new Map()
      const changes = [...(await changesSince(before, tenant, own)).values()]
      const rowids = (rows: (Tuple | null)[]) => rows.flatMap((row) => (row ? rowidOf(own, row) : []))
      const [base, ours] = [
        rowids(changes.map((change) => change.before)),
        rowids(changes.map((change) => change.after)),
      ]
      const traced = await lineage.trace([own.id, ...own.was], { base, ours, theirs: [] })
      const origins = new Map(Array.from(traced.base, ([rowid, { root }]) => [root, rowid]))
      return new Map(Array.from(traced.ours, ([rowid, { root }]) => [rowid, origins.get(root) ?? null]))
    },
  }
}
