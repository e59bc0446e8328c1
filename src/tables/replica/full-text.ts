import { hasCode } from '../../api/error.ts'
import type { SchemaObject } from '../schema/introspect.ts'
import type { Schema } from '../schema/schema.ts'
import type { Table } from '../schema/table.ts'
import type { Cell } from '../sql/cell.ts'
import type { SqlDatabase } from '../sql/database.ts'
import { fold, namesIn, quoteName } from '../sql/tokens.ts'

/** Keeps FTS4 indexes right while rows are written without the triggers that usually do so. */
export class FullText {
  readonly #db: SqlDatabase
  /** Indexes that triggers keep in step with their table, and so can be edited row by row. */
  readonly #following: SchemaObject[] = []
  readonly #stale = new Set<SchemaObject>()

  constructor(db: SqlDatabase, schema: Schema, written: readonly Table[]) {
    this.#db = db
    for (const index of schema.objects) {
      if (index.type !== 'fts' || written.length === 0) continue
      const table = schema.table(index.table)
      if (table && !written.includes(table)) continue
      const triggers = schema.objects.filter((o) => o.type === 'trigger' && namesIn(o.sql).has(fold(index.name)))
      const follows = ['insert', 'update', 'delete'].every((verb) => triggers.some(({ sql }) => firesOn(sql, verb)))
      if (table?.rowid && follows && !namesIn(index.sql).has('languageid')) this.#following.push(index)
      else this.#stale.add(index)
    }
  }

  /** These will be filled whole at the end. */
  rebuildLater(indexes: Iterable<SchemaObject>): void {
    for (const index of indexes) this.#stale.add(index)
  }

  /** Call before the row goes, since FTS4 reads it to know which words to remove. */
  remove(table: Table, rowid: Cell | undefined): void {
    for (const { name } of this.#of(table)) {
      this.#db.run(`DELETE FROM main.${quoteName(name)} WHERE docid = ?`, [rowid ?? null])
    }
  }

  add(table: Table, rowid: () => Cell | undefined): void {
    for (const { name } of this.#of(table)) {
      const columns = this.#db.all('SELECT name FROM pragma_table_info(?)', [name]).map(([c]) => quoteName(c as string))
      const select = `SELECT _rowid_, ${columns.join(', ')} FROM main.${quoteName(table.name)} WHERE _rowid_ = ?`
      this.#db.run(`INSERT INTO main.${quoteName(name)} (docid, ${columns.join(', ')}) ${select}`, [rowid() ?? null])
    }
  }

  finish(): void {
    for (const { name } of this.#stale) {
      try {
        this.#db.exec(`INSERT INTO main.${quoteName(name)} (${quoteName(name)}) VALUES ('rebuild')`)
      } catch (error) {
        // SQLite lets an index outlive its table or columns. Queries on it fail; opening the database must not.
        if (!hasCode(error, 'SQL')) throw error
      }
    }
  }

  #of(table: Table): SchemaObject[] {
    return this.#following.filter((index) => fold(index.table) === fold(table.name) && !this.#stale.has(index))
  }
}

const firesOn = (trigger: string, verb: string) => namesIn(trigger.slice(0, trigger.search(/\bBEGIN\b/i))).has(verb)
