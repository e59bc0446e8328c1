import { hasCode, OffshootError } from '../../../api/error.ts'
import { commitEdit } from '../../core/commit.ts'
import type { Caller } from '../../core/store.ts'
import { writing } from '../../session/run.ts'
import type { Session } from '../../session/session.ts'
import { onTenants } from './migrating.ts'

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
    if (/already exists|^there is already|duplicate column name/.test(message))
      throw new OffshootError('EXISTS', message, details)
    throw /^no such (index|view)/.test(message) ? new OffshootError('NOT_FOUND', message, details) : error
  }
}
