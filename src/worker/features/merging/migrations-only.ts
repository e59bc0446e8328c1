import { hasCode } from '../../../api/error.ts'
import type { Migration } from '../../../api/schema.ts'
import type { Oid } from '../../../git/formats/object.ts'
import type { ConflictLog } from '../../../merge/conflict-log.ts'
import { noteConflicts } from '../../../merge/conflict-notes.ts'
import type { Graph } from '../../../merge/graph.ts'
import type { MigrationRun } from '../../../merge/history/migration-runs.ts'
import { runAt, runsAmong } from '../../../merge/history/migration-runs.ts'
import { recordDroppedValues } from '../../../merge/upgrade/dropped-values.ts'
import { MAIN } from '../../../tables/format/manifest.ts'
import { dropsValues, migrationMessage, readMigration, sameMigration } from '../../../tables/schema/migration-files.ts'
import { parseScript } from '../../../tables/sql/command.ts'
import { Edit } from '../../../tables/state/edit.ts'
import type { State } from '../../../tables/state/state.ts'
import { changedTenants } from '../../../tables/state/state.ts'
import { tryUnlock } from '../../../tables/state/unlock.ts'
import type { Store } from '../../core/store.ts'
import { runMigration } from '../schema/migrating.ts'

/** The runs that `head` has beyond `other`, oldest first, if it has no other commit. */
export async function onlyMigrations(graph: Graph, head: Oid, other: Oid): Promise<MigrationRun[] | undefined> {
  // Most heads are a user's write, and then the history need not be walked.
  if (!(await runAt(graph, head)) && !(await graph.history.isAncestor(head, other))) return undefined
  const commits = await graph.since(head, [other])
  const runs = await runsAmong(graph, commits)
  return runs.length === commits.length && runs.every(({ replaces }) => replaces.length === 0)
    ? runs.reverse()
    : undefined
}

interface OwnRun extends Pick<MigrationRun, 'before'> {
  readonly migration: Migration
}

/** If `side` has only run migrations since it parted from `onto`: those that `onto` lacks. */
export async function migrationsToRebase(graph: Graph, side: State, onto: State): Promise<OwnRun[] | undefined> {
  const runs =
    side.commit &&
    onto.commit &&
    (await runAt(graph, side.commit)) &&
    (await onlyMigrations(graph, side.commit, onto.commit))
  if (!runs) return undefined
  const lacking: OwnRun[] = []
  for (const { id, before } of runs) {
    const [own, other] = [(await readMigration(side, id)) as Migration, await readMigration(onto, id)]
    if (!other) lacking.push({ migration: own, before })
    else if (!sameMigration(own, other) || (own.breaking && !other.breaking)) return undefined
  }
  return lacking
}

/**
 * What a branch becomes that has only run migrations, as a new device's has: the remote's tip, with those run on it that
 * it lacks. Undefined if the branch has more, or if a migration fails there and a merge must sort the rows out.
 */
export async function rebaseMigrations(
  store: Store,
  graph: Graph,
  log: ConflictLog,
  branch: string,
  ours: State,
  theirs: State,
): Promise<State | undefined> {
  const lacking = await migrationsToRebase(graph, ours, theirs)
  let state = lacking && theirs
  for (const { migration, before } of lacking ?? []) {
    const edit = new Edit(graph.draft, state as State)
    try {
      await runMigration({ store, scope: { branch, tenant: MAIN } }, edit, migration)
    } catch (error) {
      if (hasCode(error, 'CONSTRAINT', 'SQL', 'UNSUPPORTED')) return undefined
      throw error
    }
    await noteDroppedValues(store, log.part(), edit, migration, await graph.stateAt(before))
    state = await graph.commit(edit, {
      message: migrationMessage(migration.id),
      author: await store.author(),
      now: store.now(),
    })
  }
  return state
}

async function noteDroppedValues(
  store: Store,
  log: ConflictLog,
  edit: Edit,
  migration: Migration,
  before: State,
): Promise<void> {
  const { parent: old, schema } = edit
  for (const name of parseScript(migration.sql).some(dropsValues) ? await changedTenants(before, old) : []) {
    const tenant = await tryUnlock(store, await old.tenantOrNew(name))
    if (tenant.locked) continue
    await recordDroppedValues(store, log, { migration, old, input: old, late: 'theirs', before, schema }, name)
  }
  await noteConflicts(store, edit, log.all, [old])
}
