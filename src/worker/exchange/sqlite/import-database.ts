import { hasCode, OffshootError } from '../../../api/error.ts'
import type { ImportProgress, ImportResult } from '../../../api/exchange.ts'
import { toText } from '../../../primitives/bytes.ts'
import { introspect, type SchemaObject, STORED_PRAGMAS } from '../../../tables/schema/introspect.ts'
import { Schema } from '../../../tables/schema/schema.ts'
import type { Table } from '../../../tables/schema/table.ts'
import type { Cell } from '../../../tables/sql/cell.ts'
import type { SqlDatabase } from '../../../tables/sql/database.ts'
import { fold, quoteName } from '../../../tables/sql/tokens.ts'
import type { Session } from '../../session/session.ts'
import { isNumeric } from '../csv/spelling.ts'
import { badFile, placed } from '../faults.ts'
import type { Job } from '../job.ts'
import type { Filled } from '../preview.ts'
import { FileColumn } from '../rows/column.ts'
import { fill } from '../rows/load.ts'
import type { Sheet } from '../rows/sheet.ts'
import { Verbatim } from '../rows/value.ts'
import { bytesOf } from '../text.ts'
import { fromPortable, rebuild, storedColumns } from './portable.ts'
import { Unstorable } from './unstorable.ts'
import { withWal } from './wal.ts'

/** Copies a SQLite file in. A table that exists is filled by column name, and keeps its own definition. */
export async function importDatabase(job: Job): Promise<ImportResult> {
  const file = await bytesOf(job.file)
  if (toText(file.subarray(0, 16)) !== 'SQLite format 3\0') {
    throw badFile('this is not a SQLite file, or it is encrypted. Set the option format.', { option: 'format' })
  }
  const { wal } = job.options
  const bytes = wal ? withWal(file, wal instanceof Blob ? await bytesOf(wal) : wal) : file
  // These two bytes ask for a write-ahead log, which a lone file does not have.
  bytes.fill(1, 18, 20)
  let source: SqlDatabase | undefined
  try {
    const opened = job.caller.store.sqlite.open(bytes)
    source = opened
    const schema = readSchema(job, opened)
    return await job.commit((session) => copy(job, opened, schema, session))
  } catch (error) {
    throw hasCode(error, 'CORRUPT') && 'sqliteCode' in error.details ? placed(error, 'The file is damaged', {}) : error
  } finally {
    source?.close()
  }
}

/** Takes what cannot be stored out of the file's schema, so that it does not stand in the way of the rest. */
function dropUnstorable(source: SqlDatabase, unstorable: Unstorable): void {
  const objects = source.all(
    `SELECT rowid, type, name, tbl_name, coalesce(sql, '') FROM sqlite_master
     ORDER BY sql LIKE 'CREATE VIRTUAL%' DESC, type = 'trigger', rowid`,
  ) as [rowid: number, type: string, name: string, table: string, sql: string][]
  source.exec('PRAGMA writable_schema = ON')
  for (const [rowid, type, name, table, sql] of objects) {
    const isDropped = (type === 'index' && unstorable.has(table)) || unstorable.excludes(type, name, sql)
    if (isDropped) source.run('DELETE FROM sqlite_master WHERE rowid = ?', [rowid])
  }
  source.exec('PRAGMA writable_schema = RESET')
}

function readSchema({ options, leftOut }: Job, source: SqlDatabase): Schema {
  const only = options.table
  dropUnstorable(source, new Unstorable(only === undefined ? leftOut : []))
  if (only === undefined) return new Schema(introspect(source))
  const { tables, objects } = introspect(source)
  const table = tables.find(({ name }) => fold(name) === fold(only))
  if (!table) {
    const message = `The file has no table "${only}", only ${tables.map(({ name }) => name).join(', ')}.`
    throw new OffshootError('NOT_FOUND', message, { option: 'table' })
  }
  for (const { name } of tables) {
    if (name !== table.name) leftOut.push({ what: `The table "${name}"`, why: 'not asked for', table: name })
  }
  const indexes = objects.filter((object) => object.type === 'index' && object.table === table.name)
  return new Schema({ tables: [table], objects: indexes, pragmas: Schema.empty.pragmas })
}

async function copy(job: Job, source: SqlDatabase, schema: Schema, session: Session): Promise<Map<string, Filled>> {
  const before = session.schema
  const filled = new Map<string, Filled>()
  const sizes = schema.tables.map(({ name }) => Number(source.value(`SELECT count(*) FROM ${quoteName(name)}`)))
  const total = sizes.reduce((sum, size) => sum + size, 0)
  let loaded = 0
  // Rows may come before their parents. The session checks them all at its end.
  session.exec('PRAGMA foreign_keys = OFF')
  for (const { name, sql } of schema.tables) if (!before.table(name)) session.exec(fromPortable(sql))
  for (const table of schema.tables) {
    const target = session.schema.requireTable(table.name)
    const each: EachRow = async (visit, phase) => {
      let count = 0
      for (const rows of pages(source, table)) {
        for (const row of rows) visit(row, ++count)
        if (phase === 'importing') loaded += rows.length
        await job.advance(phase, loaded, total)
      }
    }
    const result = before.table(table.name)
      ? await fill(job, session, target, await sheetOf(job, table, each))
      : await copyExactly(session, table, each)
    filled.set(target.name, result)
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
  return filled
}

type EachRow = (visit: (row: Cell[], count: number) => void, phase: ImportProgress['phase']) => Promise<void>

/** The rows of a table for one that has its own definition. Text that a column of numbers held is meant as text. */
async function sheetOf({ options }: Job, table: Table, eachRow: EachRow): Promise<Sheet> {
  const stored = table.columns.filter(({ name }) => table.fieldNames.includes(name))
  const notation = { untyped: false, prefersPoint: true, decimal: options.decimal }
  const columns = stored.map(({ name }) => new FileColumn(name, notation))
  const numeric = stored.map(({ type }) => isNumeric(type))
  const fileValue = (cell: Cell, i: number) => (numeric[i] && typeof cell === 'string' ? new Verbatim(cell) : cell)
  const each: Sheet['each'] = (visit, phase) => eachRow((row, count) => visit(row.map(fileValue), count), phase)
  await each((row, count) => {
    for (const [i, column] of columns.entries()) column.see(row[i] ?? null, count)
  }, 'scanning')
  return { name: table.name, unit: 'Row', columns, each }
}

async function copyExactly({ db }: Session, table: Table, eachRow: EachRow): Promise<Filled> {
  const columns = storedColumns(table)
  const sql = `INSERT OR ABORT INTO main.${quoteName(table.name)} (${columns.join()}) VALUES (${columns.map(() => '?').join()})`
  let count = 0
  await eachRow((row) => {
    try {
      count++
      db.run(sql, row)
    } catch (error) {
      throw placed(error, `Row ${count} of "${table.name}"`, { table: table.name })
    }
  }, 'importing')
  return { count }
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
