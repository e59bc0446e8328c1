import type { Migration } from '../../api/schema.ts'
import { PLAIN } from '../../tables/format/layout.ts'
import { MAIN } from '../../tables/format/manifest.ts'
import type { TenantNotes } from '../../tables/format/notes.ts'
import { migrationMessage } from '../../tables/schema/migration-files.ts'
import { Edit } from '../../tables/state/edit.ts'
import type { State } from '../../tables/state/state.ts'
import { changedTenants } from '../../tables/state/state.ts'
import type { TenantState } from '../../tables/state/tenant-state.ts'
import { noteConflicts } from '../conflict-notes.ts'
import type { Graph } from '../graph.ts'
import type { MigrationRun } from '../history/migration-runs.ts'
import { REPLAY_HEADER } from '../history/migration-runs.ts'
import type { Side } from '../sides.ts'
import type { Alignment } from './align.ts'
import { recordDroppedValues } from './dropped-values.ts'
import type { Merged, Upgrade } from './merge-versions.ts'
import { addRefusedRows } from './refused-rows.ts'
import { TenantReplayer } from './tenant-replay.ts'

export interface ReplayRequest {
  readonly migration: Migration
  /** What it runs on. */
  readonly old: State
  /** The earlier runs that it takes in, the established side's first. They give their ids in this order. */
  readonly earlier: readonly EarlierRun[]
  /** The side that lacks the migration, if one does. */
  readonly late: Side | undefined
}

/** An earlier run, with the states around it. */
export interface EarlierRun {
  readonly after: State
  readonly before: State
  readonly input: State
  readonly established: boolean
  /** False if `after` holds later writes as well, and so can only lend its ids. */
  readonly pure: boolean
}

export async function earlierRun(graph: Graph, run: MigrationRun, established: boolean): Promise<EarlierRun> {
  const [after, before, input] = [
    await graph.stateAt(run.commit),
    await graph.stateAt(run.before),
    await graph.stateAt(run.input),
  ]
  graph.draft.adopt(before.tidying?.draft)
  return { after, before, input, established, pure: true }
}

export interface Replayed extends Merged {
  /** Whether a row of the established side's run has another number here, which a merge with that side gives back. */
  readonly displaced: boolean
}

/** One tenant after the migration. */
export interface ReplayedTenant {
  readonly tenant: TenantState
  /** The tenant that the migration ran on, if it refused some rows. */
  readonly input?: TenantState | undefined
  /** The run that it is taken from whole, or `old` if the migration leaves its files alone. */
  readonly takenFrom?: EarlierRun | 'old'
  readonly alignment?: Alignment
}

/**
 * Runs a migration on `old`, as a commit whose further parents are its earlier runs. It differs from each of those only
 * by what the late rows bring. Undefined if it does not run on this schema at all.
 */
export async function replay(job: Upgrade, request: ReplayRequest): Promise<Replayed | undefined> {
  const { host, graph } = job
  const { migration, old, earlier } = request
  const edit = new Edit(graph.draft, old)
  const replayer = new TenantReplayer(job, request)
  if (!(await replayer.migrateSchema(edit))) return undefined
  edit.addMigration(migration)
  const tenants: ReplayedTenant[] = []
  for (const stored of await tenantsInPlay(old, earlier)) {
    const replayed = await replayer.migrate(stored, edit.schema)
    if (!replayed) return undefined
    edit.setTenant(replayed.tenant)
    tenants.push(replayed)
  }

  const log = job.log.part()
  const details = { message: migrationMessage(migration.id), author: await host.author(), now: host.now() }
  const { input, result } = await addRefusedRows(
    { ...job, log },
    request,
    earlier[0] as EarlierRun,
    edit,
    tenants,
    details,
  )
  const lateRun = { ...request, before: (earlier[0] as EarlierRun).before, input, schema: edit.schema }
  for (const { tenant } of tenants) await recordDroppedValues(host, log, lateRun, tenant.name)

  const merged = [...(input === old ? [] : [input]), ...earlier.map(({ after }) => after)]
  const parents = [old, ...merged].filter(({ commit }) => commit)
  for (const replayed of tenants) await writeReplayNotes(result, replayed, parents, earlier)
  await noteConflicts(host, result, log.all, [old])
  const state = await graph.commit(result, { ...details, merged, headers: { [REPLAY_HEADER]: input.commit ?? 'none' } })

  const movedIn = (established: boolean) =>
    tenants.flatMap(({ alignment }) =>
      earlier.flatMap((run) => (run.established === established && alignment?.renumbered.get(run)) || []),
    )
  return { state, renumbered: movedIn(false), displaced: movedIn(true).length > 0 }
}

/** Those of `old` that have changed since a run, or that a run has changed. */
async function tenantsInPlay(old: State, earlier: readonly EarlierRun[]): Promise<TenantState[]> {
  const names = new Set([MAIN])
  for (const { before, after } of earlier) {
    for (const name of [...(await changedTenants(before, old)), ...(await changedTenants(after, old))]) names.add(name)
  }
  return (await Promise.all(Array.from(names, (name) => old.tenant(name)))).filter((tenant) => tenant !== undefined)
}

async function writeReplayNotes(
  edit: Edit,
  { tenant, takenFrom, alignment }: ReplayedTenant,
  parents: readonly State[],
  earlier: readonly EarlierRun[],
): Promise<void> {
  const source = takenFrom === 'old' ? edit.parent : takenFrom?.after
  const notes: TenantNotes = {
    ...alignment?.notes,
    rowids: alignment && parents.map((parent) => alignment.rowidsSince(earlier.find(({ after }) => after === parent))),
    takenFrom: source && parents.includes(source) ? parents.indexOf(source) : undefined,
  }
  await edit.note(tenant.name, notes, alignment ? tenant.cipher : PLAIN)
}
