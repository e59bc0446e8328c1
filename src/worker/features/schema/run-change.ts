import { hasCode, OffshootError, reworded } from '../../../api/error.ts'
import type { Migration } from '../../../api/schema.ts'
import type { Edit } from '../../../tables/state/edit.ts'
import { unlock } from '../../../tables/state/unlock.ts'
import { ownTenant } from '../../core/access.ts'
import { commitEdit } from '../../core/commit.ts'
import type { Caller } from '../../core/store.ts'
import { runSession, writing } from '../../session/run.ts'
import type { Session } from '../../session/session.ts'
import { migrationSeed } from './migration-seed.ts'

type Work = (session: Session) => unknown

/** Runs a helper's statements on the caller's tenant, as one commit. */
export async function change(caller: Caller, work: Work, message?: string): Promise<void> {
  await writing(caller, (session) => withCodes(work, session), { message })
}

/** As `change`, and on `every` tenant if the statements fill a table. */
export async function changeAndFill(caller: Caller, every: boolean, message: string, work: Work): Promise<void> {
  await commitEdit(caller, async (edit) => {
    await onTenants(caller, edit, every, (session) => withCodes(work, session))
    return message
  })
}

/** SQLite has one code for all that is wrong with a name. */
function withCodes(work: Work, session: Session): void {
  try {
    work(session)
  } catch (error) {
    if (!hasCode(error, 'SQL')) throw error
    const { message, details } = error
    if (/already exists|^there is already|duplicate column name/.test(message)) {
      throw new OffshootError('EXISTS', message, details)
    }
    throw /^no such (index|view)/.test(message) ? new OffshootError('NOT_FOUND', message, details) : error
  }
}

/** Runs the same statements on the caller's tenant, or on `every` one, as part of one commit. */
export async function onTenants(
  caller: Caller,
  edit: Edit,
  every: boolean,
  work: (session: Session) => unknown,
  migration?: Migration,
) {
  const { store, scope } = caller
  const own = await ownTenant(caller, edit.parent)
  const others = every ? (await edit.parent.tenants()).filter(({ name }) => name !== own.name) : []
  for (const stored of [own, ...others]) {
    const tenant = await unlock(store, stored)
    try {
      const replica = await store.pool.use(scope.branch, tenant)
      const options = { migration: migration && { id: migration.id, seed: migrationSeed(migration, replica) } }
      await runSession(store, edit, replica, work, options, !every)
    } catch (error) {
      if (!(error instanceof OffshootError) || others.length === 0) throw error
      throw reworded(error, `${error.message} (in the tenant "${tenant.name}")`, { tenant: tenant.name })
    }
  }
}
