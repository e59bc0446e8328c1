import type { Oid } from '../../git/formats/object.ts'
import type { Rowid } from '../../tables/format/notes.ts'
import { fromRanges } from '../../tables/format/notes.ts'
import { counterpart } from '../../tables/schema/match.ts'
import type { Table, Tuple } from '../../tables/schema/table.ts'
import type { State } from '../../tables/state/state.ts'
import type { TenantState } from '../../tables/state/tenant-state.ts'
import { unlock } from '../../tables/state/unlock.ts'
import { ReplayNotes } from '../history/replay-notes.ts'
import { lineageBetween, mergeBetween, traceRowids } from '../history/traced-rowids.ts'
import type { AlignRequest } from './align.ts'
import type { Upgrade } from './merge-versions.ts'
import type { EarlierRun } from './replay.ts'

/** One tenant around an earlier run of a migration, unlocked, with its tables named as a replay's. */
export interface EarlierTenant {
  readonly before: TenantState
  readonly after: TenantState
  /** A row with the keys that were kept, of those which earlier migrations generated on several devices. */
  canonical(row: Tuple): Tuple
  /** The rowids that the run gave to rows of its own making. */
  picked(table: Table): Promise<Set<Rowid>>
  /** For the rows that the replay starts from: the rowids that differed before the run, and null for rows that came later. */
  rowidsBefore(table: Table): Promise<Map<Rowid, Rowid | null>>
}

export async function earlierTenant(
  { host, graph }: Upgrade,
  { old, tenant, rehearsal }: AlignRequest,
  run: EarlierRun,
): Promise<EarlierTenant> {
  const read = async (state: State) =>
    unlock(host, (await state.tenantUnder(tenant.names)) ?? state.newTenant(tenant.name))
  const [before, after] = [await read(run.before), await read(run.after)]
  const lineage = lineageBetween({ host, graph }, run.before, old, tenant.names)
  const { canonical } = await ReplayNotes.read(mergeBetween({ host, graph }, run.before, old), lineage, old.schema)
  const versionIn = ({ schema }: TenantState, table: Table) =>
    counterpart(table, rehearsal.schema.tables, schema.tables)
  return {
    before,
    after,
    canonical,

    async picked(table) {
      const own = run.pure && run.before.commit ? versionIn(after, table) : undefined
      const notes = own ? await lineage.numberings(run.after.commit as Oid, 0, [own.id]) : []
      return new Set(notes.flatMap(({ picked }) => [...fromRanges(picked)]))
    },

    async rowidsBefore(table) {
      const own = versionIn(tenant, table)
      if (!own?.keyedByRowid) return new Map()
      return new Map(
        Array.from(await traceRowids(lineage, before, tenant, own), ([rowid, { was }]) => [rowid, was ?? null]),
      )
    },
  }
}
