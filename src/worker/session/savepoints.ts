import type { SqlDatabase } from '../../tables/sql/database.ts'
import { quoteName } from '../../tables/sql/tokens.ts'

/** The savepoint that stands for a script's own BEGIN. */
export const BEGIN = 'offshoot begin'
/** The savepoint that makes one call within a transaction all or nothing. */
export const CALL = 'offshoot call'

/** SQLite's stack of savepoints, with a value to go back to for each. */
export class Savepoints<T> {
  readonly #db: SqlDatabase
  #stack: { readonly name: string; readonly value: T }[] = []

  constructor(db: SqlDatabase) {
    this.#db = db
  }

  /** The names of those that the user opened. */
  get users(): string[] {
    return this.#stack.map(({ name }) => name).filter((name) => name !== CALL)
  }

  get top(): string | undefined {
    return this.#stack.at(-1)?.name
  }

  open(name: string, value: T): object {
    this.#db.exec(`SAVEPOINT ${quoteName(name)}`)
    const entry = { name, value }
    this.#stack.push(entry)
    return entry
  }

  /** Whether the savepoint that `open` returned is still there. */
  isOpen(entry: object): boolean {
    return this.#stack.some((other) => other === entry)
  }

  release(name: string): void {
    this.#db.exec(`RELEASE ${quoteName(name)}`)
    this.#stack.length = this.#find(name)
  }

  /** The savepoint stays open. */
  rollBackTo(name: string): T {
    this.#db.exec(`ROLLBACK TO ${quoteName(name)}`)
    this.#stack.length = this.#find(name) + 1
    return this.#stack.at(-1)?.value as T
  }

  /** Call when the transaction has ended. */
  clear(): void {
    this.#stack = []
  }

  #find(name: string): number {
    return this.#stack.findLastIndex((entry) => entry.name === name)
  }
}
