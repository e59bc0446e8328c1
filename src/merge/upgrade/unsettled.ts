import type { Migration } from '../../api/schema.ts'
import type { Oid } from '../../git/formats/object.ts'
import { migrationsFolder, readMigration, sameMigration, touchesValues } from '../../tables/schema/migration-files.ts'
import type { State } from '../../tables/state/state.ts'
import type { Graph } from '../graph.ts'
import type { MigrationRun } from '../history/migration-runs.ts'
import { runsAmong } from '../history/migration-runs.ts'
import type { Side } from '../sides.ts'
import { SIDES } from '../sides.ts'

/** A migration that the sides have not run together: one lacks it, or each has a run that the other has not seen. */
export interface Unsettled {
  readonly migration: Migration
  /** Each side's latest runs of it. None if the side lacks it. */
  readonly runs: Record<Side, readonly MigrationRun[]>
}

/** The last of the unsettled migrations. One that only adds or renames needs no replay, and merges as any DDL does. */
export async function lastUnsettled(
  graph: Graph,
  sides: Record<Side, State>,
  bases: readonly Oid[],
): Promise<Unsettled | undefined> {
  const folders = [await migrationsFolder(sides.ours), await migrationsFolder(sides.theirs)]
  if (folders.every((folder) => !folder)) return undefined
  const runsOf = async (side: Side) => latest(await runsAmong(graph, await graph.since(sides[side].commit, bases)))
  const ours = await runsOf('ours')
  if (ours.length === 0 && folders[0] === folders[1]) return undefined
  const all = { ours, theirs: await runsOf('theirs') }

  const found: Unsettled[] = []
  for (const id of new Set([...all.ours, ...all.theirs].map((run) => run.id))) {
    const runs = { ours: all.ours.filter((run) => run.id === id), theirs: all.theirs.filter((run) => run.id === id) }
    const texts = { ours: await readMigration(sides.ours, id), theirs: await readMigration(sides.theirs, id) }
    const migration = texts.ours ?? texts.theirs
    // A side that has it with no run, or the reverse, has that from the base or has undone it.
    if (!migration || SIDES.some((side) => !texts[side] !== (runs[side].length === 0))) continue
    const isOne =
      texts.ours && texts.theirs ? sameMigration(texts.ours, texts.theirs) : !(await anyHas(graph, bases, id))
    if (!isOne) continue
    const breaking = texts.ours?.breaking || texts.theirs?.breaking
    if (touchesValues(migration)) found.push({ migration: { ...migration, breaking }, runs })
  }
  for (const one of found) {
    const others = found.flatMap((other) => (other === one ? [] : [...other.runs.ours, ...other.runs.theirs]))
    const commits = others.map(({ commit }) => commit)
    if (!(await anyHas(graph, commits, one.migration.id))) return one
  }
  return found[0]
}

function latest(runs: readonly MigrationRun[]): MigrationRun[] {
  const replaced = new Set(runs.flatMap(({ replaces }) => replaces))
  return runs.filter(({ commit }) => !replaced.has(commit))
}

async function anyHas(graph: Graph, commits: readonly Oid[], id: string): Promise<boolean> {
  for (const commit of commits) if (await readMigration(await graph.stateAt(commit), id)) return true
  return false
}
