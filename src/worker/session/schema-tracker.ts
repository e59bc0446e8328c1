import type { Capture, Marks } from '../replica/capture.ts'
import type { Replica } from '../replica/replica.ts'
import type { ChangeRecord } from '../schema/change-log.ts'
import type { TableIdentity } from '../schema/identity.ts'
import { referencesOf } from '../schema/reference.ts'
import type { Schema } from '../schema/schema.ts'
import type { Table } from '../schema/table.ts'
import type { Command } from '../sql/command.ts'
import type { SqlDatabase } from '../sql/database.ts'
import { fold, namesIn, quoteName } from '../sql/tokens.ts'
import { finalSchema } from './final-schema.ts'
import { afterDdl, type SchemaLog } from './schema-log.ts'

/** What a transaction changed. */
export interface Changes extends SchemaLog {
  /** By table id. */
  readonly marks: ReadonlyMap<string, Marks>
  /** The tables that were dropped after their rows were copied elsewhere. */
  readonly copied: readonly Table[]
}

/** Follows the schema through a transaction, and keeps the capture of changed rows in step with it. */
export class SchemaTracker {
  readonly #db: SqlDatabase
  readonly #capture: Capture
  readonly #start: Schema
  readonly #migration: string | undefined
  readonly #copies = new Set<string>()
  readonly #copied: Table[] = []
  #log: SchemaLog

  constructor({ db, capture }: Replica, start: Schema, migration: string | undefined) {
    this.#db = db
    this.#capture = capture
    this.#start = start
    this.#migration = migration
    this.#log = { schema: start, records: [], risked: [] }
    capture.install(start)
    capture.start()
  }

  get log(): SchemaLog {
    return this.#log
  }

  get changed(): boolean {
    return this.#log.schema !== this.#start
  }

  /** Call after anything that may have changed the schema in SQLite, a rollback too. */
  reset(log: SchemaLog = this.#log): void {
    this.#log = log
    this.#capture.forget()
    this.#capture.install(log.schema)
  }

  /** Call for each statement that writes, since it may be the copy of a copy-and-drop. */
  noteWrite({ sql, action }: Command): void {
    const fills = action.kind === 'write' || (action.kind === 'ddl' && action.object === 'TABLE')
    if (fills && /\bselect\b/i.test(sql)) this.#copies.add(sql)
  }

  /** Runs DDL, or a PRAGMA that is part of the schema. `cascades` says whether foreign keys are on. */
  change<T>(command: Command, cascades: boolean, run: () => T): T {
    const before = this.#log.schema
    const ddl = command.action.kind === 'ddl' ? command.action : undefined
    if (ddl?.verb === 'ALTER') this.#capture.release(ddl.name)
    const result = run()
    this.reset(afterDdl(this.#db, this.#log, command, this.#migration))
    const after = this.#log.schema
    if (ddl?.object !== 'TABLE' || after === before) return result
    const created = ddl.verb === 'CREATE' && ddl.rest[0]?.keyword === 'AS' && after.table(ddl.name)
    if (created) this.#capture.markAll(created)
    const dropped = ddl.verb === 'DROP' && before.table(ddl.name)
    if (dropped && [...this.#copies].some((sql) => namesIn(sql).has(fold(dropped.name)))) this.#copied.push(dropped)
    // Dropping a parent runs its cascades, and SQLite does not promise to fire triggers for them.
    if (dropped && cascades) for (const child of descendants(before, dropped)) this.#capture.markAll(child)
    return result
  }

  setIdentity(table: string, change: Partial<TableIdentity>): void {
    this.reset({ ...this.#log, schema: this.#log.schema.withIdentity(table, change) })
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

  finish(): Changes {
    const { schema: end, records, risked } = this.#log
    const schema = finalSchema(this.#start, end)
    const marks = new Map<string, Marks>()
    for (const [id, own] of this.#capture.stop()) {
      const table = schema.tables[end.tables.findIndex((other) => other.id === id)]
      if (table) marks.set(table.id, own)
    }
    return { schema, records: schema === this.#start ? [] : records, risked, marks, copied: this.#copied }
  }

  /** Call when the transaction is rolled back. */
  abandon(): void {
    this.#capture.stop()
    if (this.changed) this.#capture.forget()
  }
}

function descendants(schema: Schema, table: Table): Set<Table> {
  const found = new Set([table])
  for (const next of found) for (const { parent, child } of referencesOf(schema)) if (parent === next) found.add(child)
  found.delete(table)
  return found
}
