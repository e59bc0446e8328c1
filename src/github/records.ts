import type { Key } from '../api/records.ts'
import type { Row } from '../api/sql.ts'
import type { RowEdit } from '../tables/format/layout.ts'
import { fitsInteger, integer, sameCells } from '../tables/sql/cell.ts'
import { fold, quoteName } from '../tables/sql/tokens.ts'
import { checkChange, checkWritable } from './checks.ts'
import { needsClone, type Rows } from './rows.ts'

export interface Outcome<T> {
  readonly value: T
  readonly edits: readonly RowEdit[]
}

export async function getRow(rows: Rows, key: Key): Promise<Row | undefined> {
  return (await loaded(rows, key))?.shown
}

export async function insertRow(rows: Rows, row: unknown): Promise<Outcome<Row>> {
  const { table, source, db } = rows
  checkWritable(rows, 'INSERT')
  const [{ columns = [], values = [] } = {}] = source.batches([row])
  const rowid = quoteName(table.rowid ?? '')
  const given = columns.findIndex((column) => fold(column) === fold(rowid))
  if (table.keyedByRowid && (values[given] ?? null) === null) {
    const next = BigInt((await rows.lastRowid()) ?? 0) + 1n
    if (!fitsInteger(next)) throw needsClone(`"${table.name}" has used its highest rowid`)
    const at = given < 0 ? columns.push(rowid) - 1 : given
    values[at] = integer(next)
  }
  const list = columns.length > 0 ? `(${columns.join()}) VALUES (${columns.map(() => '?').join()})` : 'DEFAULT VALUES'
  db.run(`INSERT OR ABORT INTO ${source.sql} ${list}`, values)
  const after = rows.current()
  await checkChange(rows, undefined, after)
  return { value: after.shown, edits: [{ row: after.stored }] }
}

export async function updateRow(rows: Rows, key: Key, patch: unknown): Promise<Outcome<Row>> {
  const { source, db } = rows
  checkWritable(rows, 'UPDATE')
  const set = source.set(patch)
  const before = await loaded(rows, key)
  if (!before) throw source.noRow(key)
  if (set) db.run(`UPDATE OR ABORT ${source.sql}${set.sql}`, set.values)
  const after = rows.current()
  if (sameCells(before.stored, after.stored)) return { value: after.shown, edits: [] }
  await checkChange(rows, before, after)
  return { value: after.shown, edits: [{ row: before.stored, remove: true }, { row: after.stored }] }
}

export async function deleteRow(rows: Rows, key: Key): Promise<Outcome<number>> {
  checkWritable(rows, 'DELETE')
  const before = await loaded(rows, key)
  if (!before) return { value: 0, edits: [] }
  await checkChange(rows, before, undefined)
  return { value: 1, edits: [{ row: before.stored, remove: true }] }
}

async function loaded(rows: Rows, key: Key) {
  const row = await rows.find(key)
  if (!row) return undefined
  rows.load(row)
  return rows.current()
}
