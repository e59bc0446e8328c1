import { invalid, OffshootError, reworded } from '../../../api/error.ts'
import type { Migrating, Migration } from '../../../api/schema.ts'
import { checkName } from '../../../git/repo/names.ts'
import { isPlainObject } from '../../../primitives/plain-object.ts'
import { migrationMessage, readMigration, sameMigration, writesRows } from '../../../tables/schema/migration-files.ts'
import { Edit } from '../../../tables/state/edit.ts'
import type { State } from '../../../tables/state/state.ts'
import { checkWritable, shownState, writableState } from '../../core/access.ts'
import { commitToBranch } from '../../core/commit.ts'
import { checkNotOutdated } from '../../core/outdated.ts'
import type { Caller, Served } from '../../core/store.ts'
import { commandsOf } from '../../session/reader.ts'
import { onTenants } from './run-change.ts'
import { applyMigration } from './set-merge.ts'

export const migrating: Served<Migrating> = {
  async migrate(caller, migrations) {
    const { store } = caller
    checkWritable(caller)
    checkMigrations(migrations)
    for (const { id } of migrations) store.knownMigrations?.add(id)
    // Most openings have nothing to run, and need not wait for a writer's turn.
    const due = await store.queue.read(async () => {
      const state = await shownState(caller)
      await checkNotOutdated(store, state)
      return notRun(state, migrations)
    })
    const ran: string[] = []
    for (const migration of due) {
      const commit = await store.queue.write(async (batch) => {
        const edit = new Edit(batch.draft, await writableState(caller, batch))
        if ((await notRun(edit.parent, [migration])).length === 0) return null
        await runMigration(caller, edit, migration)
        return commitToBranch(caller, batch, edit, { message: migrationMessage(migration.id), undoable: false })
      })
      if (commit) ran.push(migration.id)
    }
    return ran
  },
}

function checkMigrations(migrations: readonly Migration[]): void {
  if (!Array.isArray(migrations)) throw invalid('The migrations must be an array of { id, sql }.')
  const ids = new Set<string>()
  for (const migration of migrations) {
    checkName(migration?.id, "A migration's id")
    const { id, sql, breaking = false, merge = {} } = migration
    if (typeof sql !== 'string') throw invalid(`The migration "${id}" has no sql.`)
    if (typeof breaking !== 'boolean') throw invalid(`"breaking" of the migration "${id}" must be true or false.`)
    if (!isPlainObject(merge))
      throw invalid(`"merge" of the migration "${id}" must be an object such as { 'products.stock': 'sum' }.`)
    if (ids.has(id)) throw invalid(`Two migrations have the id "${id}".`)
    ids.add(id)
  }
}

async function notRun(state: State, migrations: readonly Migration[]): Promise<Migration[]> {
  const due: Migration[] = []
  for (const migration of migrations) {
    const stored = await readMigration(state, migration.id)
    if (!stored) due.push(migration)
    else if (!sameMigration(stored, migration)) {
      const message = `The migration "${migration.id}" has already run with other SQL or merge rules. Leave it as it was, and add a new one.`
      throw new OffshootError('INVALID', message, { migration: migration.id })
    }
  }
  return due
}

/** Puts a migration's work on every tenant into `edit`, with its record. */
export async function runMigration(caller: Caller, edit: Edit, migration: Migration): Promise<void> {
  const { id, sql } = migration
  // DDL alone reaches the other tenants without opening them.
  const everyTenant = commandsOf(sql).some(writesRows)
  try {
    await onTenants(caller, edit, everyTenant, (session) => applyMigration(session, migration), migration)
  } catch (error) {
    if (!(error instanceof OffshootError)) throw error
    throw reworded(error, `The migration "${id}" failed: ${error.message}`, { migration: id })
  }
  edit.addMigration(migration)
}
