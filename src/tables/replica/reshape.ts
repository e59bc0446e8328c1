import { type SchemaObject, STORED_PRAGMAS } from '../schema/introspect.ts'
import type { Schema } from '../schema/schema.ts'
import type { Table } from '../schema/table.ts'
import type { SqlDatabase } from '../sql/database.ts'
import { fold, quoteName } from '../sql/tokens.ts'
import { temporaryTriggers } from './capture-triggers.ts'

/**
 * Takes a database from one schema to another inside a transaction, in two halves with the rows written in between.
 * Meanwhile, the tables to be written have none of the user's triggers.
 */
export class Reshape {
  readonly #db: SqlDatabase
  readonly #to: Schema
  readonly #missing: SchemaObject[]
  readonly #temporary: string[] = []
  readonly #changed: boolean

  /** The tables of `to` whose rows must be loaded afresh: they are new, or have other columns or constraints. */
  static tablesToRebuild(from: Schema, to: Schema): Set<Table> {
    if (from.equals(to)) return new Set()
    const constraints = (table: Table | undefined) =>
      JSON.stringify(table && [table.id, table.sql, table.fields, table.uniques, table.collection])
    return new Set(to.tables.filter((table) => constraints(table) !== constraints(from.table(table.name))))
  }

  constructor(db: SqlDatabase, from: Schema, to: Schema, written: Iterable<Table>, rebuilt: ReadonlySet<Table>) {
    this.#db = db
    this.#to = to
    this.#changed = rebuilt.size > 0 || !from.equals(to)
    const muted = new Set(Array.from(written, ({ name }) => fold(name)))
    const isRebuilt = (name: string) => rebuilt.has(to.table(name) as Table)
    const stays = (object: SchemaObject, other: Schema) => {
      if (!this.#changed) return object.type !== 'trigger' || !muted.has(fold(object.table))
      if (object.type === 'trigger' || object.type === 'view') return false
      return other.object(object.name, object.type)?.sql === object.sql && !isRebuilt(object.table)
    }
    this.#missing = to.objects.filter((object) => !stays(object, from))

    for (const { name, table, sql } of temporaryTriggers(db, 'users')) {
      if (!from.table(table)) continue
      db.exec(`DROP TRIGGER temp.${quoteName(name)}`)
      if (to.table(table)) this.#temporary.push(sql.replace('CREATE ', 'CREATE TEMP '))
    }
    for (const { type, name } of from.objects.filter((object) => !stays(object, to)).reverse()) {
      db.exec(`DROP ${type === 'fts' ? 'TABLE' : type} main.${quoteName(name)}`)
    }
    for (const { name } of from.tables) {
      if (to.table(name)?.name !== name || isRebuilt(name)) db.exec(`DROP TABLE main.${quoteName(name)}`)
    }
    for (const { sql } of rebuilt) db.exec(sql)
  }

  /** Makes the indexes now, so that a row which breaks one is the row that fails. Later is quicker. */
  createIndexes(): void {
    this.#create(({ type }) => type === 'index')
  }

  /** The full-text indexes that `finish` makes anew, and leaves empty. */
  get freshFullText(): SchemaObject[] {
    return this.#missing.filter(({ type }) => type === 'fts')
  }

  finish(): void {
    this.#create(() => true)
    for (const sql of this.#temporary) this.#db.exec(sql)
    if (this.#changed) {
      for (const name of STORED_PRAGMAS) this.#db.exec(`PRAGMA main.${name} = ${this.#to.pragmas[name]}`)
    }
  }

  #create(wanted: (object: SchemaObject) => boolean): void {
    for (const object of this.#missing.splice(0)) {
      // A temporary table of the same name must not get the index or trigger.
      if (wanted(object)) this.#db.exec(object.sql.replace(/^CREATE (UNIQUE INDEX|INDEX|TRIGGER) /, '$&main.'))
      else this.#missing.push(object)
    }
  }
}
