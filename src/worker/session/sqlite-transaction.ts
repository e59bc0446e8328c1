import { hasCode } from '../../api/error.ts'
import type { Replica } from '../../tables/replica/replica.ts'
import { missingParent } from '../../tables/schema/reference.ts'
import type { TenantState } from '../../tables/state/tenant-state.ts'

/** A session's transaction in SQLite, and what it takes to keep foreign keys through it. */
export class SqliteTransaction {
  /** Whether a statement that may have written has run. */
  wrote = false
  readonly #replica: Replica
  #enforcing = true
  #deferring = false
  #everOff = false
  /** Whether part of the work was committed in SQLite, and so cannot be rolled back there. */
  #split = false

  constructor(replica: Replica) {
    this.#replica = replica
    replica.enforceForeignKeys(true)
    replica.db.run('BEGIN')
    replica.busy = true
  }

  get enforcing(): boolean {
    return this.#enforcing
  }

  /** Checks foreign keys at the end instead of after each statement. */
  defer(): void {
    if (!this.#deferring) this.#replica.db.exec('PRAGMA defer_foreign_keys = ON')
    this.#deferring = true
  }

  /** SQLite ignores this switch inside a transaction, so the transaction is ended and another begun. */
  enforce(on: boolean): void {
    const { db } = this.#replica
    db.run('COMMIT')
    this.#split ||= this.wrote
    this.#everOff ||= !on
    this.#enforcing = on
    this.#replica.enforceForeignKeys(on)
    db.run('BEGIN')
    if (this.#deferring) db.exec('PRAGMA defer_foreign_keys = ON')
  }

  /** Afterwards, the replica holds `tenant`. */
  commit(tenant: TenantState, changedSchema: boolean): void {
    const { db } = this.#replica
    if (this.#everOff) this.#checkForeignKeys()
    try {
      db.run('COMMIT')
    } catch (error) {
      if (!hasCode(error, 'CONSTRAINT')) throw error
      this.#checkForeignKeys()
      if (!changedSchema) throw error
      // SQLite counts the rows of a dropped parent as violations even after a rebuilt table has taken its place.
      db.exec('PRAGMA defer_foreign_keys = OFF')
      db.run('COMMIT')
    }
    this.#replica.nowHolds(tenant)
    this.#replica.busy = false
  }

  rollback(): void {
    const replica = this.#replica
    replica.db.rollback()
    if (this.#split) replica.nowHolds(undefined)
    replica.busy = false
  }

  #checkForeignKeys(): void {
    const [table, , parent] = this.#replica.db.exec('PRAGMA main.foreign_key_check')[0] ?? []
    if (table !== undefined) throw missingParent(table as string, parent as string)
  }
}
