import { invalid, OffshootError } from '../../api/error.ts'
import { toRows } from '../../api/rows.ts'
import type { ExecResult, Params, RawResult, Row } from '../../api/sql.ts'
import type { Replica } from '../../tables/replica/replica.ts'
import type { ChangeRecord } from '../../tables/schema/change-log.ts'
import type { TableIdentity } from '../../tables/schema/identity.ts'
import type { Schema } from '../../tables/schema/schema.ts'
import type { Cell } from '../../tables/sql/cell.ts'
import type { Command } from '../../tables/sql/command.ts'
import type { SqlDatabase } from '../../tables/sql/database.ts'
import { bindParams } from '../../tables/sql/params.ts'
import type { Timings } from '../../tables/sql/timings.ts'
import { seededUuid7, uuid7 } from '../../tables/sql/uuid7.ts'
import type { TenantState } from '../../tables/state/tenant-state.ts'
import { guard, vacuum, withoutDumpNoise } from './guards.ts'
import { effectOf, isOn, type Pragma } from './pragmas.ts'
import { commandsOf, foreignKeysAnswer, onlyCommand, type Runner, runCommand } from './reader.ts'
import { BEGIN, CALL, Savepoints } from './savepoints.ts'
import type { SchemaLog } from './schema-log.ts'
import { type Changes, SchemaTracker } from './schema-tracker.ts'
import { SqliteTransaction } from './sqlite-transaction.ts'

export interface SessionOptions {
  readonly timings: Timings
  readonly settings: Map<string, string>
  /** Whether it spans several calls, and goes on after one fails. */
  readonly interactive?: boolean
  /** With the same seed, `uuid7()` gives the same values. */
  readonly migration?: { readonly id: string; readonly seed: string }
}

/** All that a session did. */
export interface Work extends Changes {
  readonly wrote: boolean
}

/** The user's SQL in one transaction on one tenant's database, with a record of what it changed. */
export class Session implements Runner {
  readonly db: SqlDatabase
  /** The tenant as the session found it. */
  readonly start: TenantState
  readonly options: SessionOptions
  readonly replica: Replica
  readonly #transaction: SqliteTransaction
  readonly #savepoints: Savepoints<SchemaLog>
  readonly #tracker: SchemaTracker
  #wantsForeignKeys = true
  #wantsVacuum = false
  /** Set once SQLite has rolled the whole transaction back. */
  #failure: unknown

  constructor(replica: Replica, options: SessionOptions) {
    this.db = replica.db
    this.start = replica.tenant as TenantState
    this.options = options
    this.replica = replica
    this.#savepoints = new Savepoints(this.db)
    this.#tracker = new SchemaTracker(replica, this.start.schema, options.migration?.id)
    this.db.uuid7 = options.migration ? seededUuid7(options.migration.seed, 0) : uuid7
    this.#transaction = new SqliteTransaction(replica)
  }

  get schema(): Schema {
    return this.#tracker.log.schema
  }

  query(sql: string, params?: Params): Row[] {
    return toRows(this.raw(sql, params))
  }

  raw(sql: string, params?: Params): RawResult {
    const command = onlyCommand(sql)
    const [values = []] = bindParams([command], params)
    return this.#call(command.action.kind === 'ddl', () => this.#run(command, values, true))
  }

  exec(sql: string, params?: Params): Omit<ExecResult, 'commit'> {
    const commands = withoutDumpNoise(commandsOf(sql))
    const values = bindParams(commands, params)
    let changes = 0
    this.#call(commands.length > 1 || commands[0]?.action.kind === 'ddl', () => {
      if (commands.length > 1) this.#transaction.defer()
      for (const [i, command] of commands.entries()) {
        this.#run(command, values[i] as Cell[], commands.length < 20)
        if (command.action.kind === 'write') changes += this.db.changes
      }
    })
    return { changes, lastInsertRowid: this.db.value('SELECT last_insert_rowid()') as number | bigint }
  }

  /** Makes several statements all or nothing, even within a transaction that goes on. */
  atomically<T>(work: () => T): T {
    return this.#call(true, work)
  }

  /** Lets `work` change collections and materialized views. */
  managing<T>(work: () => T): T {
    this.replica.capture.managing = true
    try {
      return work()
    } finally {
      this.replica.capture.managing = false
    }
  }

  setIdentity(table: string, change: Partial<TableIdentity>, record?: ChangeRecord): void {
    this.#tracker.setIdentity(table, change, record)
  }

  /** Makes the table that was just created a materialized view. */
  describeAsView(name: string, view: string): void {
    this.#tracker.describeAsView(name, view)
  }

  /** Ends the statements. `commit` or `rollback` must follow. */
  finish(): Work {
    if (this.#failure) throw this.#failure
    if (!this.options.interactive) this.#checkScriptEnd()
    return { ...this.#tracker.finish(), wrote: this.#transaction.wrote }
  }

  /** `tenant` is what the database holds after the work. */
  commit(tenant: TenantState): void {
    this.#transaction.commit(tenant, this.#tracker.changed)
    this.db.uuid7 = uuid7
    if (this.#wantsVacuum) vacuum(this.db, tenant.schema)
  }

  rollback(): void {
    this.#tracker.abandon()
    this.db.uuid7 = uuid7
    this.#transaction.rollback()
  }

  #call<T>(compound: boolean, work: () => T): T {
    if (this.#failure) throw new OffshootError('ABORTED', 'An earlier failure has rolled this transaction back.')
    const savepoints = this.#savepoints
    const savepoint = compound && this.options.interactive ? savepoints.open(CALL, this.#tracker.log) : undefined
    const inScript = savepoints.users.includes(BEGIN)
    try {
      const result = work()
      if (!inScript && savepoints.users.includes(BEGIN)) throw leftOpen('BEGIN')
      if (savepoint && savepoints.top === CALL && savepoints.isOpen(savepoint)) savepoints.release(CALL)
      return result
    } catch (cause) {
      const { capture } = this.replica
      const error = capture.refusal ?? cause
      capture.refusal = undefined
      capture.forget()
      // OR ROLLBACK and RAISE(ROLLBACK) end the whole transaction.
      if (!this.db.inTransaction() || (savepoint && !savepoints.isOpen(savepoint))) this.#failure = error
      else if (savepoint) this.#undo(CALL)
      else if (!inScript && savepoints.users.includes(BEGIN)) this.#undo(BEGIN)
      else this.#tracker.reset()
      throw error
    }
  }

  #run(command: Command, values: readonly Cell[], reusable: boolean): RawResult {
    const { action } = command
    const run = () => runCommand(this.db, this.options.timings, command, values, reusable)
    const savepoints = this.#savepoints
    if (action.kind === 'read') return run()
    if (action.kind === 'pragma') return this.#pragma(command, action, run)
    guard(command, this.db, this.schema, this.replica.capture.managing)
    this.#switchForeignKeys()
    switch (action.kind) {
      case 'begin':
        if (savepoints.users.includes(BEGIN)) throw sqlError('cannot start a transaction within a transaction')
        savepoints.open(BEGIN, this.#tracker.log)
        return nothing()
      case 'commit':
      case 'rollback':
        if (!savepoints.users.includes(BEGIN)) {
          throw sqlError(`cannot ${action.kind}: this call ran no BEGIN. Use db.transaction()`)
        }
        if (action.kind === 'commit') savepoints.release(BEGIN)
        else this.#undo(BEGIN)
        return nothing()
      case 'savepoint':
        savepoints.open(action.name, this.#tracker.log)
        return nothing()
      case 'release':
        savepoints.release(action.name)
        return nothing()
      case 'rollback-to':
        this.#tracker.reset(savepoints.rollBackTo(action.name))
        return nothing()
      case 'vacuum':
        // SQLite refuses it inside a transaction. A script's is put off until the script has committed.
        if (this.options.interactive || savepoints.users.length > 0) return run()
        this.#wantsVacuum = true
        return nothing()
    }
    this.#transaction.wrote = true
    this.#tracker.noteWrite(command)
    return action.kind === 'ddl' ? this.#tracker.change(command, this.#transaction.enforcing, run) : run()
  }

  #pragma(command: Command, pragma: Pragma, run: () => RawResult): RawResult {
    switch (effectOf(pragma)) {
      case 'read':
        return foreignKeysAnswer(command, this.#wantsForeignKeys) ?? run()
      case 'local':
        return run()
      case 'stored':
        this.#transaction.wrote = true
        return this.#tracker.change(command, false, run)
      case 'setting':
        this.options.settings.set(pragma.name, pragma.value as string)
        return run()
      case 'defer':
        this.#transaction.defer()
        return nothing()
      case 'foreign-keys':
        // As in SQLite, it does nothing inside the script's own transaction.
        if (this.#savepoints.users.length === 0) this.#wantsForeignKeys = isOn(pragma.value)
        return nothing()
      case 'ignored':
        return nothing()
    }
  }

  #switchForeignKeys(): void {
    if (this.#wantsForeignKeys === this.#transaction.enforcing) return
    this.#transaction.enforce(this.#wantsForeignKeys)
    this.#savepoints.clear()
  }

  #checkScriptEnd(): void {
    const [open] = this.#savepoints.users
    if (open !== undefined) throw leftOpen(`SAVEPOINT ${open}`)
    if (this.#wantsForeignKeys || !this.#transaction.enforcing) return
    const advice = 'Put it at the top of the script that needs it; foreign keys are then checked at the end'
    throw new OffshootError('UNSUPPORTED', `PRAGMA foreign_keys = OFF lasts only for its own call. ${advice}.`)
  }

  #undo(savepoint: string): void {
    this.#tracker.reset(this.#savepoints.rollBackTo(savepoint))
    this.#savepoints.release(savepoint)
  }
}

const nothing = (): RawResult => ({ columns: [], rows: [] })

const sqlError = (message: string) => new OffshootError('SQL', `${message}.`)

const leftOpen = (what: string) =>
  invalid(`${what} was left open at the end of the call. To span calls, use db.transaction().`)
