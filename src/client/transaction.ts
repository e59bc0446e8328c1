import type { Scope } from '../api/connection.ts'
import type { Transaction } from '../api/database.ts'
import { invalid, transactionEnded } from '../api/error.ts'
import type { Records } from '../api/records.ts'
import type { Input, TransactionOptions } from '../api/sql.ts'
import { forward, type Link, nextId, type Send } from './link.ts'

const RECORD_CALLS = ['get', 'insert', 'upsert', 'update', 'delete', 'find', 'updateWhere', 'deleteWhere'] as const

/** The calls that `db` and `tx` have in common. */
export function statements<S>(send: Send): Transaction<S> {
  return {
    ...forward(send, 'sql', ['query', 'raw', 'exec']),
    ...(forward(send, 'records', RECORD_CALLS) as Records<S>),
    sql<R>(strings: TemplateStringsArray, ...values: Input[]) {
      if (!Array.isArray(strings?.raw)) {
        return Promise.reject(invalid('sql is a template tag. For a string, use query().'))
      }
      // A piece with an escape that JavaScript does not know, such as \u in a path, only has a raw form.
      const text = strings.raw.map((raw, index) => strings[index] ?? raw).join('?')
      return send('sql', 'query', [text, values]) as Promise<R[]>
    },
  }
}

/**
 * Runs `work` between `begin` and `end`. Calls still under way when it returns are waited for, and as nobody is
 * there to handle their failure, one that fails rolls everything back.
 */
export async function transact<S, T>(
  link: Link,
  scope: Scope,
  work: (tx: Transaction<S>) => T | Promise<T>,
  options?: TransactionOptions,
): Promise<T> {
  link.admit(scope, true)
  if (typeof work !== 'function') throw invalid('transaction() takes a function: (tx) => ….')
  const id = nextId()
  const send = link.sender({ ...scope, transaction: id })
  const underWay = new Set<Promise<unknown>>()
  let ended = false

  const tx = statements<S>((feature, method, args) => {
    if (ended) {
      return Promise.reject(transactionEnded())
    }
    const call = send(feature, method, args).finally(() => underWay.delete(call))
    underWay.add(call)
    return call
  })

  await send('transactions', 'begin', [id, options])
  let value: T
  try {
    value = await link.inside(scope, () => work(tx))
    while (underWay.size > 0) await Promise.all(underWay)
  } catch (error) {
    ended = true
    // The caller needs the first failure. A rollback can only fail when the work is gone already.
    await send('transactions', 'end', [id, false]).catch(() => {})
    throw error
  }
  ended = true
  await send('transactions', 'end', [id, !options?.dryRun])
  return value
}
