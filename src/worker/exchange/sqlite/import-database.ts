import { hasCode, OffshootError } from '../../../api/error.ts'
import type { ImportResult } from '../../../api/exchange.ts'
import { toText } from '../../../primitives/bytes.ts'
import { introspect, type SchemaObject, STORED_PRAGMAS } from '../../../tables/schema/introspect.ts'
import { Schema } from '../../../tables/schema/schema.ts'
import { ROWID, type Table } from '../../../tables/schema/table.ts'
import type { Cell } from '../../../tables/sql/cell.ts'
import type { SqlDatabase } from '../../../tables/sql/database.ts'
import { fold, quoteName } from '../../../tables/sql/tokens.ts'
import type { Session } from '../../session/session.ts'
import { badFile, placed } from '../faults.ts'
import type { Job } from '../job.ts'
import { Inserter } from '../rows/inserter.ts'
import { bytesOf } from '../text.ts'
import { fromPortable, rebuild, storedColumns } from './portable.ts'

/** Copies a SQLite file in. A table that exists is filled by column name, and keeps its own definition. */
export async function importDatabase(job: Job): Promise<ImportResult> {
  const bytes = await bytesOf(job.file)
  if (toText(bytes.subarray(0, 16)) !== 'SQLite format 3\0') {
    throw badFile('this is not a SQLite file, or it is encrypted. Set the option format.', { option: 'format' })
  }
  // These two bytes ask for a write-ahead log, which a lone file does not have.
  bytes.fill(1, 18, 20)
  let source: SqlDatabase | undefined
  try {
    const opened = job.caller.store.sqlite.open(bytes)
    source = opened
    const schema = readSchema(opened, job.options.table)
    return await job.commit((session) => copy(job, opened, schema, session))
  } catch (error) {
    throw hasCode(error, 'CORRUPT') && 'sqliteCode' in error.details ? placed(error, 'The file is damaged', {}) : error
  } finally {
    source?.close()
  }
}

function readSchema(source: SqlDatabase, only: string | undefined): Schema {
  if (only === undefined) return new Schema(introspect(source))
  // Virtual tables that cannot be stored must not stand in the way of a table that can.
  source.exec('PRAGMA writable_schema = ON')
  source.exec("DELETE FROM sqlite_master WHERE sql LIKE 'CREATE VIRTUAL%'")
  source.exec('PRAGMA writable_schema = RESET')
  const { tables, objects } = introspect(source)
  const table = tables.find(({ name }) => fold(name) === fold(only))
  if (!table) {
    const message = `The file has no table "${only}", only ${tables.map(({ name }) => name).join(', ')}.`
    throw new OffshootError('NOT_FOUND', message, { option: 'table' })
  }
  const indexes = objects.filter((object) => object.type === 'index' && object.table === table.name)
  return new Schema({ tables: [table], objects: indexes, pragmas: Schema.empty.pragmas })
}

async function copy(job: Job, source: SqlDatabase, schema: Schema, session: Session): Promise<Map<string, number>> {
  const before = session.schema
  const counts = new Map<string, number>()
  const sizes = schema.tables.map(({ name }) => Number(source.value(`SELECT count(*) FROM ${quoteName(name)}`)))
  const total = sizes.reduce((sum, size) => sum + size, 0)
  let loaded = 0
  // Rows may come before their parents. The session checks them all at its end.
  session.exec('PRAGMA foreign_keys = OFF')
  for (const { name, sql } of schema.tables) if (!before.table(name)) session.exec(fromPortable(sql))
  for (const table of schema.tables) {
    const target = session.schema.requireTable(table.name)
    const columns = table.fieldNames.filter((name) => name !== ROWID)
    const inserter = new Inserter(session, target, columns, job.options)
    const add = before.table(table.name) ? (row: Cell[]) => inserter.add(row) : exactInsert(session, table)
    let count = 0
    for (const rows of pages(source, table)) {
      for (const row of rows) {
        try {
          count++
          add(row)
        } catch (error) {
          throw placed(error, `Row ${count} of "${table.name}"`, { table: table.name })
        }
      }
      loaded += rows.length
      await job.advance('importing', loaded, total)
    }
    counts.set(target.name, before.table(table.name) ? inserter.count : count)
    if (table.autoincrement && target.autoincrement) raiseCounter(source, session, table.name, target.name)
  }
  const isNew = ({ name, type }: SchemaObject) => !before.object(name, type)
  for (const { sql } of schema.objects.filter(isNew)) session.exec(fromPortable(sql))
  for (const index of schema.objects) {
    if (index.type === 'fts' && schema.table(index.table)) session.exec(rebuild(index))
  }
  for (const name of STORED_PRAGMAS) {
    if (before.pragmas[name] === 0 && schema.pragmas[name] !== 0) {
      session.exec(`PRAGMA ${name} = ${schema.pragmas[name]}`)
    }
  }
  session.exec('PRAGMA foreign_keys = ON')
  return counts
}

function exactInsert({ db }: Session, table: Table): (row: Cell[]) => void {
  const columns = storedColumns(table)
  const sql = `INSERT OR ABORT INTO main.${quoteName(table.name)} (${columns.join()}) VALUES (${columns.map(() => '?').join()})`
  return (row) => db.run(sql, row)
}

const PAGE_ROWS = 1000

/** A table's rows in pieces, between which the thread can do other work. */
function* pages(source: SqlDatabase, table: Table): Generator<Cell[][]> {
  const select = `SELECT ${storedColumns(table).join()}`
  const from = `FROM ${quoteName(table.name)}`
  if (!table.rowid) return yield source.exec(`${select} ${from}`)
  const rowid = quoteName(table.rowid)
  for (let last: Cell = Number.NEGATIVE_INFINITY; ; ) {
    const sql = `${select}, ${rowid} ${from} WHERE ${rowid} > ? ORDER BY ${rowid} LIMIT ${PAGE_ROWS}`
    const rows = source.all(sql, [last])
    for (const row of rows) last = row.pop() as Cell
    yield rows
    if (rows.length < PAGE_ROWS) return
  }
}

function raiseCounter(source: SqlDatabase, { db }: Session, from: string, to: string): void {
  const counter = source.value('SELECT seq FROM sqlite_sequence WHERE name = ?', [from])
  if (!counter) return
  db.run('UPDATE main.sqlite_sequence SET seq = max(seq, ?2) WHERE name = ?1', [to, counter])
  if (db.changes === 0) db.run('INSERT INTO main.sqlite_sequence VALUES (?, ?)', [to, counter])
}
