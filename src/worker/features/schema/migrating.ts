import { invalid, OffshootError, reworded } from '../../../api/error.ts'
import type { Migrating, Migration } from '../../../api/schema.ts'
import { checkName } from '../../../git/repo/names.ts'
import { fileAt, fileNode } from '../../../git/repo/paths.ts'
import { toBytes, toText } from '../../../primitives/bytes.ts'
import { migrationPath } from '../../../tables/schema/change-log.ts'
import type { Command } from '../../../tables/sql/command.ts'
import { Edit } from '../../../tables/state/edit.ts'
import type { State } from '../../../tables/state/state.ts'
import { checkWritable, shownState, writableState } from '../../core/access.ts'
import type { Batch } from '../../core/batch.ts'
import { commitToBranch } from '../../core/commit.ts'
import type { Caller, Served } from '../../core/store.ts'
import { commandsOf } from '../../session/reader.ts'
import { onTenants } from './run-change.ts'

export const migrating: Served<Migrating> = {
  async migrate(caller, migrations) {
    const { queue } = caller.store
    checkWritable(caller)
    checkMigrations(migrations)
    // Most openings have nothing to run, and need not wait for a writer's turn.
    const due = await queue.read(async () => notRun(await shownState(caller), migrations))
    const ran: string[] = []
    for (const migration of due) if (await queue.write((batch) => run(caller, batch, migration))) ran.push(migration.id)
    return ran
  },
}

function checkMigrations(migrations: readonly Migration[]): void {
  if (!Array.isArray(migrations)) throw invalid('The migrations must be an array of { id, sql }.')
  const ids = new Set<string>()
  for (const migration of migrations) {
    checkName(migration?.id, "A migration's id")
    if (typeof migration.sql !== 'string') throw invalid(`The migration "${migration.id}" has no sql.`)
    if (ids.has(migration.id)) throw invalid(`Two migrations have the id "${migration.id}".`)
    ids.add(migration.id)
  }
}

/** The text as it reads back from its file. A checkout on Windows may give an app's SQL other line ends. */
const textOf = (sql: string) => toText(toBytes(`${sql.replaceAll('\r\n', '\n').trim()}\n`))

async function notRun(state: State, migrations: readonly Migration[]): Promise<Migration[]> {
  const due: Migration[] = []
  for (const migration of migrations) {
    const stored = await fileAt(state.objects, state.tree, migrationPath(migration.id))
    if (!stored) due.push(migration)
    else if (textOf(toText(stored)) !== textOf(migration.sql)) {
      const message = `The migration "${migration.id}" has already run with other SQL. Leave it as it was, and add a new one.`
      throw new OffshootError('INVALID', message, { migration: migration.id })
    }
  }
  return due
}

async function run(caller: Caller, batch: Batch, { id, sql }: Migration): Promise<boolean> {
  const edit = new Edit(batch.draft, await writableState(caller, batch))
  if ((await notRun(edit.parent, [{ id, sql }])).length === 0) return false
  // DDL alone reaches the other tenants without opening them.
  const everyTenant = commandsOf(sql).some(writesRows)
  try {
    await onTenants(caller, edit, everyTenant, (session) => session.exec(sql), id)
  } catch (error) {
    if (!(error instanceof OffshootError)) throw error
    throw reworded(error, `The migration "${id}" failed: ${error.message}`, { migration: id })
  }
  edit.set(migrationPath(id), fileNode(batch.draft.addBlob(toBytes(textOf(sql)))))
  await commitToBranch(caller, batch, edit, { message: `Migrate ${id}` })
  return true
}

function writesRows({ action }: Command): boolean {
  const createsFromQuery = action.kind === 'ddl' && action.object === 'TABLE' && action.rest[0]?.keyword === 'AS'
  return action.kind === 'write' || createsFromQuery
}
