import type { Calls, Connection, Scope } from '../api/connection.ts'
import { closedError, invalid, OffshootError } from '../api/error.ts'

/** Makes one call in a fixed scope. It rejects, and never throws. */
export type Send = <F extends keyof Calls>(feature: F, method: keyof Calls[F], args: unknown[]) => Promise<unknown>

/** How long `close()` waits for transactions. It has a limit because one of them may be waiting for `close()`. */
const CLOSE_PATIENCE_MS = 5000

let lastId = 0

/** An id for a transaction, a subscription or a request, unique on every connection. */
export function nextId(): number {
  return ++lastId
}

/** The methods of one feature, each of which only passes its arguments on. */
export function forward<F extends keyof Calls, M extends keyof Calls[F]>(
  send: Send,
  feature: F,
  methods: readonly M[],
): Pick<Calls[F], M> {
  const calls = {} as Record<M, unknown>
  for (const method of methods) calls[method] = (...args: unknown[]) => send(feature, method, args)
  return calls as Pick<Calls[F], M>
}

/** What all the handles of one `open()` share. */
export class Link {
  readonly #connection: Connection
  readonly #transactions = new Set<Promise<unknown>>()
  /** The scope of the transaction whose callback is on the stack. */
  #inside: Scope | undefined
  #closing: Promise<void> | undefined

  constructor(connection: Connection) {
    this.#connection = connection
  }

  get closed(): boolean {
    return this.#closing !== undefined
  }

  sender(scope: Scope): Send {
    return async (feature, method, args) => {
      if (scope.transaction === undefined) this.admit(scope, /^(sql|records|searching)$/.test(feature))
      return this.#connection.call(scope, feature, method, args)
    }
  }

  /** Throws if new work cannot start. Work that `waits` for an open transaction would wait for ever inside it. */
  admit(scope: Scope, waits: boolean): void {
    if (this.#closing) throw closedError()
    const { branch, tenant, at } = scope
    if (typeof branch !== 'string' || typeof tenant !== 'string') {
      throw invalid('branch() and tenant() each take a name, as a string.')
    }
    if ('at' in scope && !(at instanceof Date) && (typeof at !== 'string' || at === '')) {
      throw invalid('at() takes a commit, a branch, a snapshot or a Date.')
    }
    if (waits && !at && this.#inside?.branch === branch && this.#inside.tenant === tenant) {
      throw new OffshootError('LOCKED', 'This call would wait for the transaction that it is in. Use tx, not db.')
    }
  }

  inside<T>(scope: Scope, callback: () => T): T {
    this.#inside = scope
    try {
      return callback()
    } finally {
      this.#inside = undefined
    }
  }

  /** Makes `close()` wait for a transaction. */
  hold<T>(transaction: Promise<T>): Promise<T> {
    this.#transactions.add(transaction)
    return transaction.finally(() => this.#transactions.delete(transaction))
  }

  close(): Promise<void> {
    this.#closing ??= this.#close()
    return this.#closing
  }

  async #close(): Promise<void> {
    if (this.#transactions.size > 0) {
      await new Promise<void>((resolve) => {
        const timer = setTimeout(resolve, CLOSE_PATIENCE_MS)
        Promise.allSettled(this.#transactions).then(() => {
          clearTimeout(timer)
          resolve()
        })
      })
    }
    await this.#connection.close()
  }
}
