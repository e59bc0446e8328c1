import type { Rowid } from '../format/notes.ts'
import type { Sequences } from '../format/sequences.ts'
import type { Schema } from '../schema/schema.ts'
import type { Table } from '../schema/table.ts'
import type { SqlDatabase } from '../sql/database.ts'
import { quoteName } from '../sql/tokens.ts'

export function highestRowid(db: SqlDatabase, { name, rowid }: Table): Rowid {
  return (db.value(`SELECT max(${quoteName(rowid as string)}) FROM main.${quoteName(name)}`) ?? 0) as Rowid
}

/** The AUTOINCREMENT counters that the rows do not imply. */
export function readCounters(db: SqlDatabase, schema: Schema): Sequences {
  const counters = new Map<string, Rowid>()
  if (!schema.tables.some(({ autoincrement }) => autoincrement)) return counters
  const rows = db.all('SELECT name, CAST(seq AS INTEGER) FROM main.sqlite_sequence') as [string, Rowid][]
  for (const [name, value] of rows) {
    const table = schema.table(String(name))
    if (table?.autoincrement && value > highestRowid(db, table) && value > 0) counters.set(table.id, value)
  }
  return counters
}

export function writeCounters(db: SqlDatabase, schema: Schema, counters: Sequences): void {
  const tables = schema.tables.filter(({ autoincrement }) => autoincrement)
  if (tables.length > 0) db.run('DELETE FROM main.sqlite_sequence')
  for (const table of tables) {
    const values = [table.name, counters.get(table.id) ?? 0, highestRowid(db, table)]
    db.run('INSERT INTO main.sqlite_sequence SELECT ?1, max(?2, ?3) WHERE max(?2, ?3) > 0', values)
  }
}
