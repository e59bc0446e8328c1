import type { Key, Records } from '../../../api/records.ts'
import type { Row, WriteOptions } from '../../../api/sql.ts'
import type { Cell } from '../../../tables/sql/cell.ts'
import { quoteName } from '../../../tables/sql/tokens.ts'
import type { Caller, Served } from '../../core/store.ts'
import type { Runner } from '../../session/reader.ts'
import { reading, writing } from '../../session/run.ts'
import type { Session } from '../../session/session.ts'
import type { Clause } from './conditions.ts'
import { Source } from './record-sql.ts'

/** From this many rows on, it pays to take the triggers that capture changes away. */
const MANY_ROWS = 1000

export const records: Served<Records> = {
  get: (caller, table, key) => reading(caller, (runner) => get(runner, new Source(runner, table), key)),

  find: (caller, table, where, options) =>
    reading(caller, (runner) => {
      const source = new Source(runner, table)
      return query(runner, `SELECT * FROM ${source.sql}`, source.where(where ?? {}), source.page(options ?? {}))
    }),

  insert: (caller, table, rows, options) => store(caller, table, rows, options, insert),

  upsert: (caller, table, rows, options) => store(caller, table, rows, options, upsert),

  update: (caller, table, key, patch, options) =>
    change(caller, table, options, (session, source) => {
      const set = source.set(patch)
      const [row] = set
        ? returning(session, source, `UPDATE ${source.sql}`, set, source.whereKey(key))
        : [get(session, source, key)]
      if (row) return row
      throw source.noRow(key)
    }),

  delete: (caller, table, ...keys) =>
    change(caller, table, {}, (session, source) =>
      session.atomically(() => {
        // A row may refer to another that goes in the same call.
        if (keys.length > 1 && !session.options.interactive) session.query('PRAGMA defer_foreign_keys = ON')
        return keys.reduce<number>(
          (sum, key) => sum + count(session, `DELETE FROM ${source.sql}`, source.whereKey(key)),
          0,
        )
      }),
    ),

  updateWhere: (caller, table, where, patch, options) =>
    change(caller, table, options, (session, source) => {
      const [set, condition] = [source.set(patch), source.where(where)]
      return set ? count(session, `UPDATE ${source.sql}`, set, condition) : 0
    }),

  deleteWhere: (caller, table, where, options) =>
    change(caller, table, options, (session, source) =>
      count(session, `DELETE FROM ${source.sql}`, source.where(where)),
    ),
}

async function change<T>(
  caller: Caller,
  table: string,
  options: WriteOptions | undefined,
  work: (session: Session, source: Source) => T,
): Promise<T> {
  return (await writing(caller, (session) => work(session, new Source(session, table)), options ?? {})).value
}

function query(runner: Runner, start: string, ...clauses: Clause[]): Row[] {
  const values = ([] as Cell[]).concat(...clauses.map((clause) => clause.values))
  return runner.query(start + clauses.map(({ sql }) => sql).join(''), values)
}

function count(session: Session, start: string, ...clauses: Clause[]): number {
  query(session, start, ...clauses)
  return session.db.changes
}

const get = (runner: Runner, source: Source, key: Key): Row | undefined =>
  query(runner, `SELECT * FROM ${source.sql}`, source.whereKey(key))[0]

/** The rows as they are stored, which RETURNING alone does not tell once a trigger has changed them. */
function returning(session: Session, source: Source, start: string, ...clauses: Clause[]): Row[] {
  if (!session.schema.objects.some(({ type }) => type === 'trigger') || !session.schema.table(source.name)) {
    return query(session, start, ...clauses, { sql: ' RETURNING *', values: [] })
  }
  const hidden = source.key.filter((name) => !source.table.columns.some((column) => column.name === name))
  const written = query(session, start, ...clauses, {
    sql: ` RETURNING ${['*', ...hidden.map(quoteName)].join()}`,
    values: [],
  })
  return written.map((row) => get(session, source, row) ?? row)
}

/** One row gives one row, and an array gives an array. */
function store(
  caller: Caller,
  table: string,
  rows: unknown,
  options: WriteOptions | undefined,
  write: Write,
): Promise<Row> {
  return change(caller, table, options, (session, source) => {
    const stored = Array.isArray(rows)
      ? session.atomically(() => write(session, source, rows))
      : write(session, source, [rows])[0]
    return stored as Row
  })
}

type Write = (session: Session, source: Source, rows: readonly unknown[]) => Row[]

/** Rows that give the same columns share a statement. RETURNING keeps their order, which a test pins. */
const insert: Write = (session, source, rows) => {
  const stored: Row[] = []
  const table = rows.length >= MANY_ROWS ? session.schema.table(source.name) : undefined
  const rowid = table?.rowid
  const end = rowid && !rows.some((row) => rowid in Object(row)) ? session.replica.capture.appending(table) : undefined
  for (const { columns, count, values } of source.batches(rows)) {
    const tuples = Array(count).fill(`(${columns.map(() => '?').join()})`)
    const sql = columns.length > 0 ? ` (${columns.join()}) VALUES ${tuples.join()}` : ' DEFAULT VALUES'
    if (end) query(session, `INSERT INTO ${source.sql}`, { sql, values })
    else stored.push(...returning(session, source, `INSERT INTO ${source.sql}`, { sql, values }))
  }
  if (!end) return stored
  const name = quoteName(rowid as string)
  return session.query(`SELECT * FROM ${source.sql} WHERE ${name} BETWEEN ? AND ? ORDER BY ${name}`, end())
}

/** An INSERT checks NOT NULL before it looks for a conflict, so ON CONFLICT could not patch some columns of a row. */
const upsert: Write = (session, source, rows) =>
  rows.flatMap((row) => {
    const set = source.set(row)
    const keyed = set && source.key.every((name) => ((row as Row)[name] ?? null) !== null)
    const updated = keyed ? returning(session, source, `UPDATE ${source.sql}`, set, source.whereKey(row as Row)) : []
    return updated.length > 0 ? updated : insert(session, source, [row])
  })
