import type { Transactions } from '../../../api/connection.ts'
import { OffshootError } from '../../../api/error.ts'
import type { TransactionOptions } from '../../../api/sql.ts'
import { endRun } from '../../../git/repo/replaceable.ts'
import { StaleRefError } from '../../../git/storage/storage.ts'
import { checkWritable } from '../../core/access.ts'
import type { Batch } from '../../core/batch.ts'
import { checkCommitOptions } from '../../core/commit.ts'
import type { Caller, Served } from '../../core/store.ts'
import { commitSession, openTransactions, transactionOf } from '../../session/run.ts'
import type { Session } from '../../session/session.ts'
import { liveQueries } from '../live/live.ts'
import { pullFirst, pushBeforeStoring } from '../sync/syncing.ts'

/** A call on `db` from inside the callback would wait for ever. It cannot be told from any other, except by this. */
const IDLE_MS = 5000

/** A callback can also wait for a call made before it began, or for a live query. Then the transaction must give way. */
const ABANDONED_MS = 30_000

const ROLLED_BACK = Symbol('rolled back')

export const transactions: Served<Transactions> = {
  async begin(caller, id, options = {}) {
    checkWritable(caller)
    checkCommitOptions(options)
    if (options.push && !options.dryRun) await pullFirst(caller)
    await new Promise<void>((began, failed) => {
      const done: Promise<void> = run(caller, options, (session, batch) =>
        hold(caller, id, session, batch, began, () => done),
      )
      done.catch(failed)
    })
  },

  end: async ({ store }, id, commit) => transactionOf(store, id).end(commit),
}

async function run(
  caller: Caller,
  options: TransactionOptions,
  work: (session: Session, batch: Batch) => Promise<void>,
) {
  let pushed: string | undefined
  const write = async (batch: Batch) => {
    const settings = { ...options, coalesce: options.push ? undefined : options.coalesce, interactive: true }
    const { commit } = await commitSession(caller, batch, (s) => work(s, batch), settings)
    if (!commit)
      liveQueries(caller.store).noteUncommitted({ ...caller, scope: { ...caller.scope, transaction: undefined } })
    if (!commit || !options.push) return
    await endRun(caller.store.storage, caller.scope.branch)
    await pushBeforeStoring(caller, batch, commit)
    pushed = commit
  }
  try {
    await caller.store.queue.write(write, { once: true })
  } catch (error) {
    if (error === ROLLED_BACK) return
    // It is on the remote, so the way to keep both places alike is to bring it here.
    if (pushed) return pullFirst(caller, pushed)
    if (!(error instanceof StaleRefError)) throw error
    const message = 'Another tab wrote while this transaction was paused, so it was rolled back. Run it again.'
    throw new OffshootError('CONFLICT', message, error.details)
  }
}

/** Keeps the session open for the calls on `tx`. Resolves to commit it, and rejects to roll it back. */
function hold(
  { store }: Caller,
  id: number,
  session: Session,
  batch: Batch,
  began: () => void,
  done: () => Promise<void>,
) {
  return new Promise<void>((commit, rollBack) => {
    const failNewcomers = store.queue.watchNewcomers()
    let lastUse = performance.now()
    const watchdog = setInterval(() => {
      const idle = performance.now() - lastUse
      if (idle >= ABANDONED_MS) abandon()
      if (idle < IDLE_MS) return
      const message = 'This call waited for a transaction that is doing nothing. Inside its callback, use tx, not db.'
      failNewcomers(new OffshootError('LOCKED', message))
    }, 500)
    const finish = (settle: () => void) => {
      clearInterval(watchdog)
      store.closing.removeEventListener('abort', onClose)
      openTransactions(store).delete(id)
      settle()
    }
    const abandon = () => {
      const error = new OffshootError('LOCKED', 'This transaction did nothing for 30 seconds, so it was rolled back.')
      finish(() => rollBack(error))
      const use = () => {
        throw error
      }
      const end = async (keep: boolean) => {
        openTransactions(store).delete(id)
        if (keep) throw error
      }
      openTransactions(store).set(id, { use, end })
    }
    const onClose = () => finish(() => rollBack(new OffshootError('CLOSED', 'The database was closed.')))
    store.closing.addEventListener('abort', onClose)
    openTransactions(store).set(id, {
      use() {
        batch.turn.extend()
        // Time spent in a long statement is not idleness.
        queueMicrotask(() => {
          lastUse = performance.now()
        })
        return session
      },
      end(keep) {
        finish(keep ? commit : () => rollBack(ROLLED_BACK))
        return done()
      },
    })
    if (store.closing.aborted) onClose()
    else began()
  })
}
