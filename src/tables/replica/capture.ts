import { OffshootError } from '../../api/error.ts'
import { addToRanges, type Rowid } from '../format/notes.ts'
import type { Schema } from '../schema/schema.ts'
import type { Table } from '../schema/table.ts'
import { type Cell, sameCells } from '../sql/cell.ts'
import type { SqlDatabase } from '../sql/database.ts'
import { fold, quoteName } from '../sql/tokens.ts'
import { EVENTS, isForeseeable, temporaryTriggers, triggersOf } from './capture-triggers.ts'
import { highestRowid } from './counters.ts'

/** Past this many keys, which may be the same ones over and over, the whole table is read instead. */
const MOST_KEYS = 2_000_000

const REPLACE = /\bREPLACE\b(?!\s*\()/i

/** What a transaction may have changed in one table. Work that was rolled back stays listed, which does no harm. */
export interface Marks {
  /** Whether any row may have changed. */
  all: boolean
  readonly keys: Cell[][]
  /** Instead of `keys`, if the table is keyed by rowid. */
  readonly ranges: [Rowid, Rowid][]
  /** Rowids that hold new rows, if the table is not keyed by rowid. */
  readonly appended: [number, number][]
  /** The rowids that SQLite picked, as ranges. */
  readonly picked: [Rowid, Rowid][]
  picking: boolean
}

/**
 * Collects the keys of changed rows through temporary triggers. SQLite's update hook would miss WITHOUT ROWID tables
 * and a bare DELETE. The rows that REPLACE removes fire no trigger, so they are marked beforehand. Where the triggers
 * cannot be sure, the whole table is marked.
 */
export class Capture {
  /** Whether collections and materialized views may be written. */
  managing = false
  /** Why a statement was just stopped. */
  refusal: OffshootError | undefined
  readonly #db: SqlDatabase
  readonly #tables: Table[] = []
  #schema: Schema | undefined
  /** The tables in which REPLACE can remove a row that no trigger foresaw. */
  #unforeseeable = new Set<Table>()
  /** The tables with a TEMP trigger of the user's that can end a row's triggers before ours has run. */
  #overruled: Table[] = []
  #schemaReplaces = false
  #replacing = false
  #marks: Map<string, Marks> | undefined

  constructor(db: SqlDatabase) {
    this.#db = db
    db.define('offshoot_mark', -1, (args) => {
      const table = this.#tables[args[1] as number]
      if (this.#marks && table) this.#mark(args[0] as number, table, args.slice(2))
      return undefined
    })
  }

  start(): void {
    this.#marks = new Map()
  }

  /** Returns the marks by table id. */
  stop(): ReadonlyMap<string, Marks> {
    const marks = this.#marks ?? new Map()
    this.#marks = undefined
    return marks
  }

  /** Call before each statement that writes. */
  expect(sql: string): void {
    this.#replacing = this.#unforeseeable.size > 0 && (this.#schemaReplaces || REPLACE.test(sql))
    for (const table of this.#overruled) this.markAll(table)
  }

  markAll(table: Table): void {
    this.#marksOf(table).all = true
  }

  /**
   * For a long run of plain INSERTs into one table, which the triggers would make twice as slow. If no such INSERT can
   * change another row, the triggers are taken away, and the new rows are found by their rowids. The function that is
   * returned then must end the run, unless that is rolled back. It gives the first and last of those rowids.
   */
  appending(table: Table): (() => [number, number]) | undefined {
    const [db, schema] = [this.#db, this.#schema]
    const hasTriggers = schema?.objects.some(({ type }) => type === 'trigger') || temporaryTriggers(db, 'users').length
    const isManaged = table.collection || table.view
    if (!schema || !table.rowid || table.keyedByRowid || isManaged || hasTriggers || REPLACE.test(table.sql)) {
      return undefined
    }
    const [first, changes] = [Number(highestRowid(db, table)) + 1, db.value('SELECT total_changes()') as number]
    if (Math.abs(first) > 2 ** 52) return undefined
    this.release(table.name)
    return () => {
      const count = (db.value('SELECT total_changes()') as number) - changes
      const last = first + count - 1
      const within = `SELECT count(*) FROM main.${quoteName(table.name)} WHERE ${quoteName(table.rowid as string)} BETWEEN ? AND ?`
      // A row may have been given a rowid of its own.
      const inOrder = db.value(within, [first, last]) === count
      if (!inOrder) this.markAll(table)
      else if (count > 0) this.#marksOf(table).appended.push([first, last])
      this.install(schema)
      return [first, last]
    }
  }

  /** Call when triggers may have come or gone: after DDL, or a rollback of some. */
  forget(): void {
    this.#schema = undefined
  }

  /** Takes a table's triggers out of the way of an ALTER TABLE. */
  release(table: string): void {
    for (const { name, table: on } of temporaryTriggers(this.#db, 'ours')) {
      if (fold(on) === fold(table)) this.#drop(name)
    }
    this.forget()
  }

  install(schema: Schema): void {
    if (this.#schema === schema) return
    const wanted = new Map(schema.tables.flatMap((table) => triggersOf(table, this.#number(table))))
    for (const { name } of temporaryTriggers(this.#db, 'ours')) if (!wanted.delete(name)) this.#drop(name)
    for (const [name, body] of wanted) this.#db.exec(`CREATE TEMP TRIGGER ${quoteName(name)} ${body}`)
    this.#findBlindSpots(schema)
    this.#schema = schema
  }

  #findBlindSpots(schema: Schema): void {
    const temporary = temporaryTriggers(this.#db, 'users')
    const triggers = [...temporary, ...schema.objects.filter(({ type }) => type === 'trigger')]
    const on = (table: Table, some: typeof triggers) => some.filter((trigger) => schema.table(trigger.table) === table)
    // A BEFORE UPDATE trigger can change its own row after ours has looked.
    const meddles = ({ sql }: { sql: string }) =>
      /\bUPDATE\b/i.test(sql) && !/^(?:(?!\bBEGIN\b).)*\bAFTER\s+(INSERT|UPDATE|DELETE)\b/is.test(sql)
    const isBlind = (table: Table) =>
      table.uniques.some((index) => !isForeseeable(table, index) || on(table, triggers).some(meddles))
    this.#unforeseeable = new Set(schema.tables.filter(isBlind))
    this.#overruled = schema.tables.filter((table) => on(table, temporary).some(({ sql }) => /\bRAISE\b/i.test(sql)))
    this.#schemaReplaces = [...schema.tables, ...triggers].some(({ sql }) => REPLACE.test(sql))
  }

  #drop(name: string): void {
    this.#db.exec(`DROP TRIGGER temp.${quoteName(name)}`)
  }

  #number(table: Table): number {
    const known = this.#tables.findIndex(({ id }) => id === table.id)
    const number = known < 0 ? this.#tables.length : known
    // Marks outlive a rollback, after which a table of the same name may have another kind of key.
    const keyOf = ({ key, keyedByRowid, rowid }: Table = table) => JSON.stringify([key, keyedByRowid, !rowid])
    if (this.#marks?.has(table.id) && keyOf(this.#tables[number]) !== keyOf(table)) this.markAll(table)
    this.#tables[number] = table
    return number
  }

  #marksOf({ id }: Table): Marks {
    const marks = this.#marks?.get(id) ?? { all: false, keys: [], ranges: [], appended: [], picked: [], picking: false }
    this.#marks?.set(id, marks)
    return marks
  }

  #mark(event: number, table: Table, cells: Cell[]): void {
    if ((table.collection || table.view) && !this.managing) {
      this.refusal = managedError(table)
      throw this.refusal
    }
    const marks = this.#marksOf(table)
    if (event === EVENTS.inserting) {
      // Before an insert, the rowid reads as -1 if SQLite is about to pick it.
      marks.picking = cells[0] === -1
      return
    }
    if (event === EVENTS.inserted && marks.picking && cells[0] !== -1) addToRanges(marks.picked, cells[0] as Rowid)
    const old = event === EVENTS.updated ? cells.splice(0, table.key.length) : cells
    marks.all ||= marks.keys.length + marks.ranges.length > MOST_KEYS
    marks.all ||= this.#replacing && this.#unforeseeable.has(table)
    if (marks.all) return
    for (const key of sameCells(old, cells) ? [cells] : [old, cells]) {
      if (table.keyedByRowid) addToRanges(marks.ranges, key[0] as Rowid)
      else marks.keys.push(key)
    }
  }
}

export function managedError({ name, collection }: Table): OffshootError {
  const advice = collection
    ? 'a collection, which SQL can only read. Use db.collection() and db.collections'
    : 'a materialized view, which SQL can only read. Use db.schema.refreshView(), updateView() or dropView()'
  return new OffshootError('READ_ONLY', `"${name}" is ${advice}.`, { table: name })
}
