import { OffshootError } from '../../api/error.ts'
import { managedError } from '../../tables/replica/capture.ts'
import { ftsContent } from '../../tables/schema/introspect.ts'
import type { Schema } from '../../tables/schema/schema.ts'
import { ROWID } from '../../tables/schema/table.ts'
import type { Command } from '../../tables/sql/command.ts'
import type { SqlDatabase } from '../../tables/sql/database.ts'
import { quoteName } from '../../tables/sql/tokens.ts'

const unsupported = (message: string) => new OffshootError('UNSUPPORTED', message)

/** Refuses, before it runs, what could not be stored or would reach outside the tenant. */
export function guard({ sql, action }: Command, db: SqlDatabase, schema: Schema, managing: boolean): void {
  if (action.kind === 'attach' && !action.inMemory) {
    throw unsupported('ATTACH of a file is not possible. Use db.import() to copy it in, or db.shares.add() to join it.')
  }
  if (action.kind === 'vacuum' && action.into) {
    throw unsupported("VACUUM INTO has no file to write to. Use db.export({ format: 'sqlite' }).")
  }
  if (action.kind === 'detach') {
    if (action.name === undefined) throw unsupported('DETACH takes a plain name here, not an expression.')
    const file = 'SELECT file FROM pragma_database_list WHERE name = ? COLLATE NOCASE AND seq > 1'
    if (db.value(file, [action.name])) {
      throw unsupported(`"${action.name}" is a share. Remove it with db.shares.remove().`)
    }
  }
  if (action.kind !== 'ddl' || (action.schema ?? 'main') !== 'main') return
  if (action.virtual && /^(RTREE|GEOPOLY)/.test(action.rest[1]?.keyword ?? '')) {
    throw unsupported(
      'This build of SQLite has no R*Tree. Keep the bounds in an ordinary table with an index on them, such as ' +
        '(min_x, max_x), and select with BETWEEN.',
    )
  }
  if (action.virtual) ftsContent(sql)
  const table = action.object === 'TABLE' && action.verb !== 'CREATE' ? schema.table(action.name) : undefined
  if ((table?.collection || table?.view) && !managing) throw managedError(table)
}

/**
 * Newer versions of `sqlite3 .dump` make the schema writable only to declare `sqlite_sequence`, which exists here
 * whenever a table needs it.
 */
export function withoutDumpNoise(commands: readonly Command[]): readonly Command[] {
  const declares = (command: Command | undefined) =>
    command?.action.kind === 'ddl' && command.action.verb === 'CREATE' && command.action.name === 'sqlite_sequence'
  const opens = ({ action }: Command) => action.kind === 'pragma' && action.name === 'writable_schema'
  return commands.filter(
    (command, i) => !(opens(command) && declares(commands[i + 1])) && !(i > 0 && declares(command)),
  )
}

/** VACUUM renumbers the rows of a table that has no index, but here those rowids are what identifies its rows. */
export function vacuum(db: SqlDatabase, schema: Schema): void {
  const keyless = schema.tables.filter(({ fieldNames }) => fieldNames.includes(ROWID))
  const index = (i: number) => `main."offshoot vacuum ${i}"`
  try {
    for (const [i, { name, columns }] of keyless.entries()) {
      db.exec(`CREATE INDEX ${index(i)} ON ${quoteName(name)} (${quoteName(columns[0]?.name as string)}) WHERE 0`)
    }
    db.exec('VACUUM main')
  } finally {
    for (const i of keyless.keys()) db.exec(`DROP INDEX IF EXISTS ${index(i)}`)
  }
}
