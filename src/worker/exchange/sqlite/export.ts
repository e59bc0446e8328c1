import { TableSql } from '../../../tables/replica/table-sql.ts'
import { STORED_PRAGMAS } from '../../../tables/schema/introspect.ts'
import { endStatement } from '../../../tables/schema/schema-text.ts'
import type { Cell } from '../../../tables/sql/cell.ts'
import { withDatabase } from '../../../tables/sql/database.ts'
import type { Sqlite } from '../../../tables/sql/sqlite.ts'
import { fold, quoteName, quoteText } from '../../../tables/sql/tokens.ts'
import type { Runner } from '../../session/reader.ts'
import type { Write } from '../rows/listing.ts'
import { literal } from './literal.ts'
import { rebuild, storedColumns, toPortable } from './portable.ts'

interface Output {
  run(sql: string): void
  /** `insert` ends with VALUES. */
  inserter(insert: string, count: number): (row: Cell[]) => void
}

/** The file is built afresh, since the free pages of the cached one may still hold deleted rows. */
export function exportDatabase(sqlite: Sqlite, runner: Runner, only: string | undefined): Uint8Array {
  return withDatabase(sqlite.open(), (db) => {
    db.exec('BEGIN')
    // This gives a file with no tables its header.
    db.exec('PRAGMA user_version = 0')
    copy(runner, only, {
      run: (sql) => db.exec(sql),
      inserter(insert, count) {
        const sql = `${insert} (${Array(count).fill('?').join()})`
        return (row) => db.run(sql, row)
      },
    })
    db.exec('COMMIT')
    return db.export()
  })
}

export function exportScript(runner: Runner, only: string | undefined, write: Write): void {
  write('PRAGMA foreign_keys = OFF;\nBEGIN TRANSACTION;\n')
  copy(runner, only, {
    run: (sql) => write(endStatement(sql)),
    inserter: (insert) => (row) => write(`${insert} (${row.map(literal).join(', ')});\n`),
  })
  write('COMMIT;\n')
}

/** Triggers come after the rows, so they do not fire again. One table goes with its indexes only. */
function copy({ db, schema }: Runner, only: string | undefined, output: Output): void {
  const tables = only === undefined ? schema.tables : [schema.requireTable(only)]
  for (const { sql } of tables) output.run(toPortable(sql))
  for (const table of tables) {
    const name = quoteName(table.name)
    const fields = storedColumns(table)
    const columns = fields.join(', ')
    const insert = output.inserter(`INSERT INTO ${name} (${columns}) VALUES`, fields.length)
    const select = `SELECT ${columns} FROM main.${name} ORDER BY ${TableSql.of(table).keyFields().join(', ')}`
    db.using(select, false, (rows) => rows.each([], insert))
    const counter = table.autoincrement && db.value('SELECT seq FROM main.sqlite_sequence WHERE name = ?', [table.name])
    if (!counter) continue
    output.run(`DELETE FROM sqlite_sequence WHERE name = ${quoteText(table.name)}`)
    output.run(`INSERT INTO sqlite_sequence VALUES (${quoteText(table.name)}, ${literal(counter)})`)
  }
  for (const object of schema.objects) {
    if (only !== undefined && (object.type !== 'index' || fold(object.table) !== fold(only))) continue
    output.run(toPortable(object.sql))
  }
  if (only !== undefined) return
  for (const index of schema.objects) {
    if (index.type === 'fts' && (schema.table(index.table) ?? schema.object(index.table, 'view'))) {
      output.run(rebuild(index))
    }
  }
  for (const name of STORED_PRAGMAS) {
    if (schema.pragmas[name] !== 0) output.run(`PRAGMA ${name} = ${schema.pragmas[name]}`)
  }
}
