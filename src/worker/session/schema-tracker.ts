import type { Capture, Marks } from '../../tables/replica/capture.ts'
import type { Replica } from '../../tables/replica/replica.ts'
import type { ChangeRecord } from '../../tables/schema/change-log.ts'
import type { TableIdentity } from '../../tables/schema/identity.ts'
import { referencesOf } from '../../tables/schema/reference.ts'
import type { Schema } from '../../tables/schema/schema.ts'
import type { Table } from '../../tables/schema/table.ts'
import type { Command } from '../../tables/sql/command.ts'
import type { SqlDatabase } from '../../tables/sql/database.ts'
import { fold, namesIn, quoteName } from '../../tables/sql/tokens.ts'
import { finalSchema, withInheritedRules } from './final-schema.ts'
import { afterDdl, type SchemaLog } from './schema-log.ts'

/** What a transaction changed. */
export interface Changes extends SchemaLog {
  /** By table id. */
  readonly marks: ReadonlyMap<string, Marks>
  /** The tables that were dropped, or lost a column, after those values were copied elsewhere. */
  readonly copied: readonly Table[]
}

/** Follows the schema through a transaction, and keeps the capture of changed rows in step with it. */
export class SchemaTracker {
  readonly #db: SqlDatabase
  readonly #capture: Capture
  readonly #start: Schema
  readonly #migration: string | undefined
  /** The statements that may copy values, each with the schema that its names belong to. */
  readonly #copies = new Map<string, Schema>()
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
    if (fills && /\b(select|update)\b/i.test(sql)) this.#copies.set(sql, this.#log.schema)
    this.#capture.expect(sql)
  }

  /** Runs DDL, or a PRAGMA that is part of the schema. `cascades` says whether foreign keys are on. */
  change<T>(command: Command, cascades: boolean, run: () => T): T {
    const before = this.#log.schema
    const ddl = command.action.kind === 'ddl' ? command.action : undefined
    if (ddl?.verb === 'ALTER') this.#capture.release(ddl.name)
    const result = run()
    const log = afterDdl(this.#db, this.#log, command, this.#migration)
    this.reset({ ...log, schema: withInheritedRules(this.#start, before, log.schema, this.#copies) })
    const after = this.#log.schema
    if (ddl?.object !== 'TABLE' || after === before) return result
    const created = ddl.verb === 'CREATE' && ddl.rest[0]?.keyword === 'AS' && after.table(ddl.name)
    if (created) this.#capture.markAll(created)
    const table = before.table(ddl.name)
    const { type, details } = this.#log.records.at(-1) as ChangeRecord
    // SQLite computes a new generated column only when it is read, but loading the rows again computes it for each.
    if (type === 'ADD_COLUMN' && after.table(ddl.name)?.columns.at(-1)?.generated) {
      this.#db.exec(`SELECT count(${quoteName(details.name)}) FROM main.${quoteName(ddl.name)}`)
    }
    const dropped = ddl.verb === 'DROP' ? table : undefined
    if (dropped && this.#wasCopied(dropped, 'select')) this.#copied.push(dropped)
    if (table && type === 'DROP_COLUMN' && this.#wasCopied(table, details.name)) this.#copied.push(table)
    // Dropping a parent runs its cascades, and SQLite does not promise to fire triggers for them.
    if (dropped && cascades) for (const child of descendants(before, dropped)) this.#capture.markAll(child)
    return result
  }

  setIdentity(table: string, change: Partial<TableIdentity>, record?: ChangeRecord): void {
    const records = this.#log.records.concat(
      record ? { ...record, details: { ...record.details, migration: this.#migration } } : [],
    )
    this.reset({ ...this.#log, records, schema: this.#log.schema.withIdentity(table, change) })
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
    this.#capture.forget()
  }

  /** Whether an earlier statement named the table, by whatever name it had then, together with a column or `select`. */
  #wasCopied(table: Table, word: string): boolean {
    const fieldId = table.fields.find(({ name }) => fold(name) === fold(word))?.id
    return [...this.#copies].some(([sql, schema]) => {
      const [names, then] = [namesIn(sql), schema.tables.find(({ id }) => id === table.id)]
      const wordThen = then?.fields.find(({ id }) => id === fieldId)?.name ?? word
      return then && names.has(fold(then.name)) && names.has(fold(wordThen))
    })
  }
}

function descendants(schema: Schema, table: Table): Set<Table> {
  const found = new Set([table])
  for (const next of found) for (const { parent, child } of referencesOf(schema)) if (parent === next) found.add(child)
  found.delete(table)
  return found
}
