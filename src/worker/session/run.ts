import { transactionEnded } from '../../api/error.ts'
import type { WriteOptions } from '../../api/sql.ts'
import type { Replica } from '../../tables/replica/replica.ts'
import { Edit } from '../../tables/state/edit.ts'
import type { TenantState } from '../../tables/state/tenant-state.ts'
import { ownTenant, shownState, writableState } from '../core/access.ts'
import type { Batch } from '../core/batch.ts'
import { checkCommitOptions, commitToBranch } from '../core/commit.ts'
import { type Caller, perStore, type Store } from '../core/store.ts'
import { prepareConnection } from './connection-setup.ts'
import { type Runner, reader } from './reader.ts'
import { describeWork, saveRows } from './save.ts'
import { checkDeclarable, checkOtherTenants } from './schema-checks.ts'
import { Session, type SessionOptions } from './session.ts'

export interface Written<T> {
  readonly value: T
  readonly commit: string | null
}

/** A `transaction()` whose callback is running. */
export interface OpenTransaction {
  /** Gives the session for one more call. */
  use(): Session
  end(commit: boolean): Promise<void>
}

export const openTransactions = perStore(() => new Map<number, OpenTransaction>())

export function transactionOf(store: Store, id: number): OpenTransaction {
  const transaction = openTransactions(store).get(id)
  if (transaction) return transaction
  throw transactionEnded()
}

/** The database that the caller's handle shows. Call it from inside the queue. */
export async function shownReplica(caller: Caller): Promise<Replica> {
  const { store, scope } = caller
  const tenant = await ownTenant(caller, await shownState(caller))
  return prepareConnection(
    store,
    await (scope.at === undefined ? store.pool.use(scope.branch, tenant) : store.pool.past(tenant)),
  )
}

export const readerOf = (store: Store, replica: Replica): Runner =>
  reader(replica.db, (replica.tenant as TenantState).schema, store.timings)

/** Runs statements that only read, in the caller's transaction if it has one. */
export async function reading<T>(caller: Caller, work: (runner: Runner) => T | Promise<T>): Promise<T> {
  const { store, scope } = caller
  if (scope.transaction !== undefined) return work(transactionOf(store, scope.transaction).use())
  return store.queue.read(async () => work(readerOf(store, await shownReplica(caller))))
}

/** Runs statements as one commit, or as part of the caller's transaction. */
export async function writing<T>(
  caller: Caller,
  work: (session: Session) => T | Promise<T>,
  options: WriteOptions = {},
): Promise<Written<T>> {
  const { store, scope } = caller
  checkCommitOptions(options)
  if (scope.transaction !== undefined) {
    return { value: await work(transactionOf(store, scope.transaction).use()), commit: null }
  }
  return store.queue.write((batch) => commitSession(caller, batch, work, options), { grouped: true })
}

export async function commitSession<T>(
  caller: Caller,
  batch: Batch,
  work: (session: Session) => T | Promise<T>,
  options: WriteOptions & Pick<SessionOptions, 'interactive'>,
): Promise<Written<T>> {
  const { store, scope } = caller
  const edit = new Edit(batch.draft, await writableState(caller, batch))
  const replica = await store.pool.use(scope.branch, await ownTenant(caller, edit.parent))
  const { value, message } = await runSession(store, edit, replica, work, { interactive: options.interactive }, true)
  return {
    value,
    commit: await commitToBranch(caller, batch, edit, {
      author: options.author,
      message: options.message || message,
      coalesce: options.coalesce,
    }),
  }
}

/** Runs one session and puts what it did into `edit`. Unless `alone`, the caller runs it on every tenant in turn. */
export async function runSession<T>(
  store: Store,
  edit: Edit,
  replica: Replica,
  work: (session: Session) => T | Promise<T>,
  options: Pick<SessionOptions, 'interactive' | 'migration'>,
  alone: boolean,
): Promise<{ value: T; message: string }> {
  const session = new Session(await prepareConnection(store, replica), {
    timings: store.timings,
    settings: store.settings,
    ...options,
  })
  try {
    const value = await work(session)
    const done = session.finish()
    if (!done.schema.equals(edit.schema)) checkDeclarable(store, done.schema)
    if (alone) await checkOtherTenants(store, edit, done, session.start.name)
    const tenant = await saveRows(edit, session, done)
    if (!done.schema.equals(edit.schema)) await edit.setSchema(done.schema, done.records)
    session.commit(tenant)
    return { value, message: describeWork(done, tenant) }
  } catch (error) {
    session.rollback()
    throw error
  }
}
