import { closedError, hasCode, type OffshootError } from '../../../api/error.ts'
import { connect, type Durability, deleted, newerLayout } from './connect.ts'
import { isConnectionLost, toStorageError } from './errors.ts'
import type { StoreName } from './layout.ts'

const ATTEMPTS = 4
const RETRY_MS = 25

export { resultOf } from './connect.ts'

/** A store's IndexedDB database, through a connection that is opened again whenever the browser closes it. */
export class StoreDatabase {
  readonly durability: Durability
  readonly #name: string
  readonly #ending = new AbortController()
  #id: string | undefined
  #db: IDBDatabase | undefined
  #connecting: Promise<IDBDatabase> | undefined

  constructor(name: string, durability: Durability) {
    this.#name = name
    this.durability = durability
  }

  /** Fires when this is closed for good, with the error that calls get from then on. */
  get ended(): AbortSignal {
    return this.#ending.signal
  }

  /** If the connection is lost, `work` runs again, although its transaction may have committed. */
  async run<T>(work: (db: IDBDatabase) => Promise<T>): Promise<T> {
    for (let attempt = 1; ; attempt++) {
      this.ended.throwIfAborted()
      let db = this.#db
      try {
        db ??= await this.#connect()
        return await work(db)
      } catch (error) {
        this.ended.throwIfAborted()
        if (attempt === ATTEMPTS || !isConnectionLost(error)) {
          const failure = toStorageError(error)
          if (hasCode(failure, 'CLOSED', 'FORMAT')) this.close(failure)
          throw failure
        }
        db?.close()
        if (this.#db === db) this.#db = undefined
        await new Promise((resolve) => setTimeout(resolve, RETRY_MS * (attempt - 1) ** 2))
      }
    }
  }

  /** Runs `body` in a transaction that only reads. */
  read<T>(stores: StoreName[], body: (tx: IDBTransaction) => Promise<T>): Promise<T> {
    return this.run((db) => body(db.transaction(stores, 'readonly')))
  }

  /** Like `read`, and resolves once the transaction has committed. `body` may await nothing but its requests. */
  write<T>(stores: StoreName[], body: (tx: IDBTransaction) => Promise<T>): Promise<T> {
    return this.run((db) => {
      const tx = db.transaction(stores, 'readwrite', { durability: this.durability })
      return new Promise<T>((resolve, reject) => {
        let failure: unknown
        let refusal: unknown
        const result = body(tx)
        tx.oncomplete = () => resolve(result)
        // After an explicit commit, Chromium blames an `UnknownError` for a request that failed.
        tx.onerror = ({ target }) => {
          const { error } = target as IDBRequest
          if (error?.name !== 'AbortError') refusal ??= error
        }
        tx.onabort = () =>
          reject(refusal ?? tx.error ?? failure ?? new DOMException('The write was aborted.', 'AbortError'))
        result.catch((error) => {
          try {
            tx.abort()
            failure = error
          } catch {
            // It is ending already, and its event says how.
          }
        })
      })
    })
  }

  close(reason: OffshootError = closedError()): void {
    this.#ending.abort(reason)
    this.#db?.close()
  }

  #connect(): Promise<IDBDatabase> {
    this.#connecting ??= this.#open().finally(() => {
      this.#connecting = undefined
    })
    return this.#connecting
  }

  async #open(): Promise<IDBDatabase> {
    const { db, id } = await connect(this.#name, this.#id)
    this.#id = id
    this.#db = db
    db.onversionchange = ({ newVersion }) => this.close(newVersion ? newerLayout(this.#name) : deleted(this.#name))
    if (this.ended.aborted) db.close()
    return db
  }
}
