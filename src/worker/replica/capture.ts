import { OffshootError } from '../../api/error.ts'
import { digest } from '../format/names.ts'
import { addToRanges, type Rowid } from '../format/notes.ts'
import type { Schema } from '../schema/schema.ts'
import type { Table } from '../schema/table.ts'
import { type Cell, sameCells } from '../sql/cell.ts'
import type { SqlDatabase } from '../sql/database.ts'
import { fold, quoteName } from '../sql/tokens.ts'
import { TableSql } from './table-sql.ts'

export const CAPTURE_PREFIX = 'offshoot:'

/** Past this many keys, which may be the same ones over and over, the whole table is read instead. */
const MOST_KEYS = 2_000_000

const [TOUCHED, UPDATED, INSERTING, INSERTED] = [0, 1, 2, 3]

/** What a transaction may have changed in one table. Work that was rolled back stays listed, which does no harm. */
export interface Marks {
  /** Whether any row may have changed. */
  all: boolean
  readonly keys: Cell[][]
  /** Instead of `keys`, if the table is keyed by rowid. */
  readonly ranges: [Rowid, Rowid][]
  /** The rowids that SQLite picked, as ranges. */
  readonly picked: [Rowid, Rowid][]
  picking: boolean
}

/**
 * Collects the keys of changed rows through temporary triggers. SQLite's update hook would miss WITHOUT ROWID tables
 * and a bare DELETE. The rows that REPLACE removes fire no trigger, so they are marked beforehand.
 */
export class Capture {
  /** Whether collections and materialized views may be written. */
  managing = false
  /** Why a statement was just stopped. */
  refusal: OffshootError | undefined
  readonly #db: SqlDatabase
  readonly #tables: Table[] = []
  #schema: Schema | undefined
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

  markAll(table: Table): void {
    this.#marksOf(table).all = true
  }

  /** Call when triggers may have come or gone: after DDL, or a rollback of some. */
  forget(): void {
    this.#schema = undefined
  }

  /** Takes a table's triggers out of the way of an ALTER TABLE. */
  release(table: string): void {
    for (const [name, on] of this.#installed()) if (fold(on) === fold(table)) this.#drop(name)
    this.forget()
  }

  install(schema: Schema): void {
    if (this.#schema === schema) return
    const wanted = new Map(schema.tables.flatMap((table) => triggersOf(table, this.#number(table))))
    for (const [name] of this.#installed()) if (!wanted.delete(name)) this.#drop(name)
    for (const [name, body] of wanted) this.#db.exec(`CREATE TEMP TRIGGER ${quoteName(name)} ${body}`)
    this.#schema = schema
  }

  #installed(): [string, string][] {
    const sql = `SELECT name, tbl_name FROM temp.sqlite_master WHERE type = 'trigger' AND name GLOB '${CAPTURE_PREFIX}*'`
    return this.#db.all(sql) as [string, string][]
  }

  #drop(name: string): void {
    this.#db.exec(`DROP TRIGGER temp.${quoteName(name)}`)
  }

  #number(table: Table): number {
    const known = this.#tables.findIndex(({ id }) => id === table.id)
    const number = known < 0 ? this.#tables.length : known
    this.#tables[number] = table
    return number
  }

  #marksOf({ id }: Table): Marks {
    const marks = this.#marks?.get(id) ?? { all: false, keys: [], ranges: [], picked: [], picking: false }
    this.#marks?.set(id, marks)
    return marks
  }

  #mark(event: number, table: Table, cells: Cell[]): void {
    if ((table.collection || table.view) && !this.managing) {
      this.refusal = managedError(table)
      throw this.refusal
    }
    const marks = this.#marksOf(table)
    if (event === INSERTING) {
      // Before an insert, the rowid reads as -1 if SQLite is about to pick it.
      marks.picking = cells[0] === -1
      return
    }
    if (event === INSERTED && marks.picking && cells[0] !== -1) addToRanges(marks.picked, cells[0] as Rowid)
    const old = event === UPDATED ? cells.splice(0, table.key.length) : cells
    marks.all ||= marks.keys.length + marks.ranges.length > MOST_KEYS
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

const definitions = new WeakMap<Table, { number: number; triggers: [string, string][] }>()

/** Each trigger is named by its content, so what is installed can be compared with what is wanted. */
function triggersOf(table: Table, number: number): [string, string][] {
  const known = definitions.get(table)
  if (known?.number === number) return known.triggers
  const sql = TableSql.of(table)
  const mark = (event: number, ...cells: string[][]) =>
    `SELECT offshoot_mark(${[event, number, ...cells.flat()].join(', ')})`
  const clashes = table.uniques.map((index) => sql.clashesWithNew(index))
  const rowid = table.rowid && quoteName(table.rowid)
  const markClashes = (conditions: string[]) =>
    conditions.map((condition) => `${mark(TOUCHED, sql.keyFields())} FROM ${sql.name} WHERE ${condition}`)
  const takesRowid = (guard: string) => (rowid && !table.keyedByRowid ? [`${guard} AND ${rowid} = NEW.${rowid}`] : [])
  const bodies = {
    'BEFORE INSERT': [
      ...(table.keyedByRowid ? [mark(INSERTING, sql.keyFields('NEW.'))] : []),
      ...markClashes([...clashes, ...takesRowid('1')]),
    ],
    'BEFORE UPDATE': markClashes([...clashes, ...takesRowid(`NEW.${rowid} != OLD.${rowid}`)]),
    'AFTER INSERT': [mark(table.keyedByRowid ? INSERTED : TOUCHED, sql.keyFields('NEW.'))],
    'AFTER UPDATE': [mark(UPDATED, sql.keyFields('OLD.'), sql.keyFields('NEW.'))],
    'AFTER DELETE': [mark(TOUCHED, sql.keyFields('OLD.'))],
  }
  const triggers = Object.entries(bodies)
    .filter(([, statements]) => statements.length > 0)
    .map(([when, statements]): [string, string] => {
      const body = `${when} ON ${sql.name} BEGIN ${statements.join('; ')}; END`
      return [CAPTURE_PREFIX + digest(body, 16), body]
    })
  definitions.set(table, { number, triggers })
  return triggers
}
