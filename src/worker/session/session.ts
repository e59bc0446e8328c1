import { OffshootError } from '../../api/error.ts'
import type { ExecResult, Params, Row } from '../../api/sql.ts'
import type { Marks } from '../replica/capture.ts'
import type { Replica } from '../replica/replica.ts'
import type { ChangeRecord } from '../schema/change-log.ts'
import type { TableIdentity } from '../schema/identity.ts'
import { referencesOf } from '../schema/reference.ts'
import type { Schema } from '../schema/schema.ts'
import type { Table } from '../schema/table.ts'
import type { Cell } from '../sql/cell.ts'
import type { Command } from '../sql/command.ts'
import type { SqlDatabase } from '../sql/database.ts'
import { bindParams } from '../sql/params.ts'
import { fold, namesIn, quoteName } from '../sql/tokens.ts'
import { seededUuid7, uuid7 } from '../sql/uuid7.ts'
import type { TenantState } from '../state/tenant-state.ts'
import { finalSchema } from './final-schema.ts'
import { guard, vacuum, withoutDumpNoise } from './guards.ts'
import { effectOf, isOn, type Pragma } from './pragmas.ts'
import { commandsOf, foreignKeysAnswer, onlyCommand, type Runner, runCommand } from './reader.ts'
import { BEGIN, CALL, Savepoints } from './savepoints.ts'
import { afterDdl, type SchemaLog } from './schema-log.ts'
import { SqliteTransaction } from './sqlite-transaction.ts'
import type { Timings } from './timings.ts'

export interface SessionOptions {
  readonly timings: Timings
  readonly settings: Map<string, string>
  /** Whether it spans several calls, and goes on after one fails. */
  readonly interactive?: boolean
  /** With the same seed, `uuid7()` gives the same values. */
  readonly migration?: { readonly id: string; readonly seed: string }
}

/** All that a session did. */
export interface Work extends SchemaLog {
  readonly marks: ReadonlyMap<string, Marks>
  /** The tables that were dropped after their rows were copied elsewhere. */
  readonly copied: readonly Table[]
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
  readonly #copies = new Set<string>()
  readonly #copied: Table[] = []
  #log: SchemaLog
  #wantsForeignKeys = true
  #wantsVacuum = false
  /** Set once SQLite has rolled the whole transaction back. */
  #failure: unknown

  constructor(replica: Replica, options: SessionOptions) {
    this.db = replica.db
    this.start = replica.tenant as TenantState
    this.options = options
    this.replica = replica
    this.#log = { schema: this.start.schema, records: [], risked: [] }
    this.#savepoints = new Savepoints(this.db)
    replica.capture.install(this.schema)
    replica.capture.start()
    this.db.uuid7 = options.migration ? seededUuid7(options.migration.seed, 0) : uuid7
    this.#transaction = new SqliteTransaction(replica)
  }

  get schema(): Schema {
    return this.#log.schema
  }

  query(sql: string, params?: Params): Row[] {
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

  setIdentity(table: string, change: Partial<TableIdentity>): void {
    this.#setLog({ ...this.#log, schema: this.schema.withIdentity(table, change) })
  }

  /** Makes the table that was just created a materialized view. */
  describeAsView(name: string, view: string): void {
    const { records } = this.#log
    const isDrop = ({ type, details }: ChangeRecord) => type === 'DROP_VIEW' && fold(details.name) === fold(name)
    const type = records.some(isDrop) ? 'UPDATE_VIEW' : 'CREATE_VIEW'
    const record: ChangeRecord = { type, sql: `CREATE TABLE ${quoteName(name)} AS ${view}`, details: { name } }
    this.#log = { ...this.#log, records: [...records.slice(0, -1).filter((other) => !isDrop(other)), record] }
    this.setIdentity(name, { view })
  }

  /** Ends the statements. `commit` or `rollback` must follow. */
  finish(): Work {
    if (this.#failure) throw this.#failure
    if (!this.options.interactive) this.#checkScriptEnd()
    const { records, risked } = this.#log
    const schema = finalSchema(this.start.schema, this.schema)
    const marks = new Map<string, Marks>()
    for (const [id, own] of this.replica.capture.stop()) {
      const table = schema.tables[this.schema.tables.findIndex((other) => other.id === id)]
      if (table) marks.set(table.id, own)
    }
    const { wrote } = this.#transaction
    return { schema, records: schema === this.start.schema ? [] : records, risked, marks, copied: this.#copied, wrote }
  }

  /** `tenant` is what the database holds after the work. */
  commit(tenant: TenantState): void {
    this.#transaction.commit(tenant, this.schema !== this.start.schema)
    this.db.uuid7 = uuid7
    if (this.#wantsVacuum) vacuum(this.db, tenant.schema)
  }

  rollback(): void {
    this.replica.capture.stop()
    if (this.schema !== this.start.schema) this.replica.capture.forget()
    this.db.uuid7 = uuid7
    this.#transaction.rollback()
  }

  #call<T>(compound: boolean, work: () => T): T {
    if (this.#failure) throw new OffshootError('ABORTED', 'An earlier failure has rolled this transaction back.')
    const savepoints = this.#savepoints
    const savepoint = compound && this.options.interactive ? savepoints.open(CALL, this.#log) : undefined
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
      else capture.install(this.schema)
      throw error
    }
  }

  #run(command: Command, values: readonly Cell[], reusable: boolean): Row[] {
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
        savepoints.open(BEGIN, this.#log)
        return []
      case 'commit':
      case 'rollback':
        if (!savepoints.users.includes(BEGIN))
          throw sqlError(`cannot ${action.kind}: this call ran no BEGIN. Use db.transaction()`)
        if (action.kind === 'commit') savepoints.release(BEGIN)
        else this.#undo(BEGIN)
        return []
      case 'savepoint':
        savepoints.open(action.name, this.#log)
        return []
      case 'release':
        savepoints.release(action.name)
        return []
      case 'rollback-to':
        this.#setLog(savepoints.rollBackTo(action.name))
        return []
      case 'vacuum':
        // SQLite refuses it inside a transaction. A script's is put off until the script has committed.
        if (this.options.interactive || savepoints.users.length > 0) return run()
        this.#wantsVacuum = true
        return []
    }
    this.#transaction.wrote = true
    if (
      /\bselect\b/i.test(command.sql) &&
      (action.kind === 'write' || (action.kind === 'ddl' && action.object === 'TABLE'))
    ) {
      this.#copies.add(command.sql)
    }
    return action.kind === 'ddl' ? this.#ddl(command, run) : run()
  }

  #ddl(command: Command, run: () => Row[]): Row[] {
    const { capture } = this.replica
    const before = this.schema
    const action = command.action.kind === 'ddl' ? command.action : undefined
    if (action?.verb === 'ALTER') capture.release(action.name)
    const rows = run()
    this.#setLog(afterDdl(this.db, this.#log, command, this.options.migration?.id))
    if (action?.object !== 'TABLE' || this.schema === before) return rows
    const table = (action.verb === 'DROP' ? before : this.schema).table(action.name)
    if (table && action.verb === 'CREATE' && action.rest[0]?.keyword === 'AS') capture.markAll(table)
    if (table && action.verb === 'DROP') {
      if ([...this.#copies].some((sql) => namesIn(sql).has(fold(table.name)))) this.#copied.push(table)
      // Dropping a parent runs its cascades, and SQLite does not promise to fire triggers for them.
      if (this.#transaction.enforcing) for (const child of descendants(before, table)) capture.markAll(child)
    }
    return rows
  }

  #pragma(command: Command, pragma: Pragma, run: () => Row[]): Row[] {
    switch (effectOf(pragma)) {
      case 'read':
        return foreignKeysAnswer(command, this.#wantsForeignKeys) ?? run()
      case 'local':
        return run()
      case 'stored':
        this.#transaction.wrote = true
        return this.#ddl(command, run)
      case 'setting':
        this.options.settings.set(pragma.name, pragma.value as string)
        return run()
      case 'defer':
        this.#transaction.defer()
        return []
      case 'foreign-keys':
        // As in SQLite, it does nothing inside the script's own transaction.
        if (this.#savepoints.users.length === 0) this.#wantsForeignKeys = isOn(pragma.value)
        return []
      case 'ignored':
        return []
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
    if (this.#wantsForeignKeys || this.#transaction.wrote) return
    const advice = 'Put it at the top of the script that needs it; foreign keys are then checked at the end'
    throw new OffshootError('UNSUPPORTED', `PRAGMA foreign_keys = OFF lasts only for its own call. ${advice}.`)
  }

  #undo(savepoint: string): void {
    this.#setLog(this.#savepoints.rollBackTo(savepoint))
    this.#savepoints.release(savepoint)
  }

  #setLog(log: SchemaLog): void {
    this.#log = log
    this.replica.capture.forget()
    this.replica.capture.install(log.schema)
  }
}

const sqlError = (message: string) => new OffshootError('SQL', `${message}.`)

const leftOpen = (what: string) =>
  new OffshootError('INVALID', `${what} was left open at the end of the call. To span calls, use db.transaction().`)

function descendants(schema: Schema, table: Table): Set<Table> {
  const found = new Set([table])
  for (const next of found) for (const { parent, child } of referencesOf(schema)) if (parent === next) found.add(child)
  found.delete(table)
  return found
}
