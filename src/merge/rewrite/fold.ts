import type { Migration } from '../../api/schema.ts'
import type { Numbering, Rowid } from '../../tables/format/notes.ts'
import { toRanges } from '../../tables/format/notes.ts'
import {
  migrationMessage,
  migrationsBesides,
  migrationsFolder,
  readMigration,
  touchesValues,
} from '../../tables/schema/migration-files.ts'
import type { Table } from '../../tables/schema/table.ts'
import { rowidOf } from '../../tables/schema/table.ts'
import type { CommitDetails } from '../../tables/state/edit.ts'
import { Edit } from '../../tables/state/edit.ts'
import type { State } from '../../tables/state/state.ts'
import { changedTenants } from '../../tables/state/state.ts'
import type { TenantState } from '../../tables/state/tenant-state.ts'
import { changedTables } from '../../tables/state/tenant-state.ts'
import { unlock } from '../../tables/state/unlock.ts'
import { ConflictLog } from '../conflict-log.ts'
import type { Graph } from '../graph.ts'
import { runsAmong } from '../history/migration-runs.ts'
import type { Traced } from '../history/traced-rowids.ts'
import { lineageBetween, traceRowids } from '../history/traced-rowids.ts'
import { givesRowids } from '../rows/key-references.ts'
import type { Upgrade } from '../upgrade/merge-versions.ts'
import type { EarlierRun } from '../upgrade/replay.ts'
import { earlierRun, replay } from '../upgrade/replay.ts'

/** What the commits of a rewritten history are made with. */
export type Rewrite = Pick<Upgrade, 'host' | 'graph'>

/** A parent for a new commit, and the commit with the same rows through which the folded ones can be followed to it. */
export interface Footing {
  readonly parent: State
  readonly twin: State
}

export interface Fold {
  /** The commit whose tree the result has. */
  readonly head: State
  /** None for a history that begins here. */
  readonly onto: readonly Footing[]
  readonly details: CommitDetails
  /** Adds to the last commit. */
  readonly finish?: (edit: Edit) => Promise<void>
  /** Tells whether SQLite picks a table's rowids, which spares following rows that can only be new. */
  readonly picks?: (tenant: TenantState, table: Table) => boolean
}

/**
 * Makes one commit of all that `head` has beyond `onto`, with the notes that later merges need of it. Migrations that
 * touch values stay commits of their own, run on the parent's rows, so that late rows can still be migrated.
 */
export async function foldCommits(job: Rewrite, { head, onto, details, finish, picks }: Fold): Promise<State> {
  const { empty } = job.host.states
  const [first = { parent: empty, twin: empty }, ...others] = onto
  const runs = await runsBetween(
    job.graph,
    onto.map(({ twin }) => twin),
    head,
  )
  const migrated = await runInTurn(job, first, runs, details.now - runs.length)
  const footings = [migrated, ...others]
  const edit = new Edit(job.graph.draft, migrated.parent)
  edit.replaceTree(head)
  await noteRowids(
    job,
    edit,
    footings.map(({ twin }) => twin),
    head,
    { floor: first.twin, picks },
  )
  await finish?.(edit)
  return job.graph.commit(edit, { ...details, merged: others.map(({ parent }) => parent) })
}

export interface PlannedRun {
  readonly migration: Migration
  /** The run whose ids it takes, given the state that it will run on. */
  earlier(old: State): Promise<EarlierRun>
}

/** The last run of each migration that `head` has and `bases` lack, in the order that they ran. */
export async function runsBetween(graph: Graph, bases: readonly State[], head: State): Promise<PlannedRun[]> {
  if (!(await migrationsFolder(head))) return []
  const found = new Map<string, PlannedRun & { position: number }>()
  for (const run of await runsAmong(
    graph,
    await graph.since(
      head.commit,
      bases.flatMap(({ commit }) => commit ?? []),
    ),
  )) {
    const migration = found.has(run.id) ? undefined : await readMigration(head, run.id)
    if (!migration || (await Promise.all(bases.map((base) => readMigration(base, run.id)))).some(Boolean)) continue
    const position = (await migrationsBesides(await graph.stateAt(run.commit), [])).length
    found.set(run.id, { migration, position, earlier: () => earlierRun(graph, run, true) })
  }
  return [...found.values()].sort((a, b) => a.position - b.position)
}

/** Runs migrations as commits on a parent, up to the last that touches values, or the first that cannot run there. */
export async function runInTurn(
  job: Rewrite,
  start: Footing,
  runs: readonly PlannedRun[],
  now: number,
): Promise<Footing> {
  const upgrade = { ...job, established: 'ours', log: new ConflictLog(false) } as const
  let footing = start
  for (const { migration, earlier } of runs.slice(0, runs.findLastIndex((run) => touchesValues(run.migration)) + 1)) {
    const { twin: old, parent } = footing
    const replayed = await replay(upgrade, { migration, old, earlier: [await earlier(old)], late: undefined })
    if (!replayed) break
    const edit = new Edit(job.graph.draft, parent)
    edit.replaceTree(replayed.state)
    await noteRowids(job, edit, [old], replayed.state, { floor: start.twin })
    const details = { message: migrationMessage(migration.id), author: await job.host.author(), now }
    footing = { parent: await job.graph.commit(edit, details), twin: replayed.state }
  }
  return footing
}

/** Notes how the rowids of `state` differ from those of each parent, by following its rows through their own history. */
export async function noteRowids(
  job: Rewrite,
  edit: Edit,
  parents: readonly State[],
  state: State,
  { floor, picks }: Pick<Fold, 'picks'> & { floor?: State },
): Promise<void> {
  const names = new Set((await Promise.all(parents.map((parent) => changedTenants(parent, state)))).flat())
  for (const name of names) {
    const stored = await state.tenant(name)
    const rowids: [string, Numbering][][] = []
    for (const parent of stored ? parents : []) {
      const tenant = stored as TenantState
      const before = (await parent.tenantUnder(tenant.names)) ?? parent.newTenant(name)
      const lineage = lineageBetween(job, parent, state, tenant.names, floor)
      const numberings: [string, Numbering][] = []
      for (const table of (await changedTables(before, tenant)).filter(
        (one) => givesRowids(state.schema, one) && tenant.shape(one),
      )) {
        const after = await unlock(job.host, tenant)
        const wasEmpty = ![table.id, ...table.was].some((id) => before.manifest.shapes.some((shape) => shape.id === id))
        const numbering =
          picks && wasEmpty
            ? ({ picked: picks(after, table) ? await allRowids(after, table) : [] } as Numbering)
            : numberingOf(await traceRowids(lineage, await unlock(job.host, before), after, table))
        if (numbering.picked?.length || numbering.moved) numberings.push([table.id, numbering])
      }
      rowids.push(numberings)
    }
    if (stored && rowids.flat().length > 0) await edit.note(name, { rowids }, (await unlock(job.host, stored)).cipher)
  }
}

const allRowids = async (tenant: TenantState, table: Table) =>
  toRanges((await (await tenant.files(table)).rows()).map((row) => rowidOf(table, row)))

function numberingOf(traced: ReadonlyMap<Rowid, Traced>): Numbering {
  const moved = [...traced].flatMap(([rowid, { was }]): [Rowid, Rowid][] =>
    was === undefined || was === rowid ? [] : [[was, rowid]],
  )
  const picked = [...traced].flatMap(([rowid, { was, picked }]) => (was === undefined && picked ? rowid : []))
  return { picked: toRanges(picked), moved: moved.length > 0 ? moved : undefined }
}
