import type { Oid } from '../../git/formats/object.ts'
import { isStamped, timeOf } from '../../git/repo/stamp.ts'
import type { TenantNotes } from '../../tables/format/notes.ts'
import { readNotes } from '../../tables/format/notes.ts'
import { migrationMessage, readMigration } from '../../tables/schema/migration-files.ts'
import type { Graph } from '../graph.ts'
import type { Moment } from './moment.ts'

/** Marks a replay. It names the commit that the migration ran on, or is `none`. */
export const REPLAY_HEADER = 'offshoot-replay'

/** A commit that holds a migration's work and nothing else. */
export interface MigrationRun extends Moment {
  readonly commit: Oid
  readonly id: string
  /** Its first parent, on the version before. Undefined if the migration began the history. */
  readonly before: Oid | undefined
  /** What the migration ran on: `before`, but for the changes that it refused. */
  readonly input: Oid | undefined
  /** The earlier runs that it takes in, if a merge made it. */
  readonly replaces: readonly Oid[]
  /** The tenants in which it has found which rows of those runs are the same. */
  readonly aligned: readonly string[]
}

export async function runAt({ draft, history }: Graph, oid: Oid): Promise<MigrationRun | undefined> {
  const commit = await draft.commit(oid)
  const prefix = migrationMessage('')
  if (!commit.message.startsWith(prefix) || !isStamped(commit)) return undefined
  const id = commit.message.slice(prefix.length)
  const parents = await history.parents(oid)
  const replayed = commit.headers[REPLAY_HEADER]
  const before = replayed === 'none' ? undefined : parents[0]
  const has = async (at: Oid | undefined) =>
    !!at && !!(await readMigration({ objects: draft, tree: (await draft.commit(at)).tree }, id))
  if ((!replayed && commit.parents.length > 1) || parents.length < commit.parents.length) return undefined
  if (!(await has(oid)) || (await has(before))) return undefined
  const input = replayed && parents.includes(replayed) ? replayed : before
  const replaces = parents.filter((parent) => parent !== before && parent !== input)
  const aligned = replayed
    ? readNotes(commit).filter(([, notes]) => (notes as TenantNotes).takenFrom === undefined)
    : []
  return { commit: oid, time: timeOf(commit), id, before, input, replaces, aligned: aligned.map(([tenant]) => tenant) }
}

/** The runs among `commits`, in their order. */
export async function runsAmong(graph: Graph, commits: readonly Oid[]): Promise<MigrationRun[]> {
  const runs: MigrationRun[] = []
  for (const commit of commits) {
    const run = await runAt(graph, commit)
    if (run) runs.push(run)
  }
  return runs
}
