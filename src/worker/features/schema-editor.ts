import { hasCode, OffshootError } from '../../api/error.ts'
import type { SchemaEditor } from '../../api/schema.ts'
import { commitEdit } from '../core/commit.ts'
import type { Caller, Served } from '../core/store.ts'
import { endStatement } from '../schema/schema-text.ts'
import { isRead, onlyCommand } from '../session/reader.ts'
import { writing } from '../session/run.ts'
import type { Session } from '../session/session.ts'
import { quoteName, splitList } from '../sql/tokens.ts'
import { columnSql, nameSql, tableStatements } from './column-sql.ts'
import { invalid } from './conditions.ts'
import { onTenants } from './migrating.ts'
import { Source } from './record-sql.ts'

export const schemaEditor: Served<SchemaEditor> = {
  createTable: (caller, name, columns) =>
    change(caller, (session) => session.exec(tableStatements(name, columns).join(';\n'))),

  dropTable: (caller, name) => change(caller, (session) => session.exec(`DROP TABLE ${tableOf(session, name)}`)),

  renameTable: (caller, from, to) =>
    change(caller, (session) =>
      session.exec(`ALTER TABLE ${tableOf(session, from)} RENAME TO ${nameSql(to, 'table')}`),
    ),

  copyTable: (caller, from, to, { rows = true } = {}) =>
    everywhere(caller, rows, `Copy table ${from} to ${to}`, (session) => {
      const table = session.schema.requireTable(from)
      session.exec(`CREATE TABLE ${nameSql(to, 'table')} ${table.sql.slice(splitList(table.sql).before.length)}`)
      const columns = table.columns
        .filter(({ generated }) => !generated)
        .map(({ name }) => quoteName(name))
        .join(', ')
      if (rows)
        session.exec(`INSERT INTO ${quoteName(to)} (${columns}) SELECT ${columns} FROM ${quoteName(table.name)}`)
    }),

  addColumn: (caller, table, column) =>
    change(caller, (session) =>
      session.exec(
        `ALTER TABLE ${tableOf(session, table)} ADD COLUMN ${columnSql({ ...column, unique: false })};${uniqueIndex(table, column)}`,
      ),
    ),

  dropColumn: (caller, table, column) =>
    change(caller, (session) =>
      session.exec(`ALTER TABLE ${tableOf(session, table)} DROP COLUMN ${columnOf(session, table, column)}`),
    ),

  renameColumn: (caller, table, from, to) =>
    change(caller, (session) =>
      session.exec(
        `ALTER TABLE ${tableOf(session, table)} RENAME COLUMN ${columnOf(session, table, from)} TO ${nameSql(to, 'column')}`,
      ),
    ),

  async createIndex(caller, table, columns, { name, unique = false } = {}) {
    const list = [columns].flat()
    if (list.length === 0) throw invalid('An index needs at least one column.')
    const index = name ?? `${table}_${list.join('_')}`
    await change(caller, (session) => {
      const terms = list.map((column) => columnOf(session, table, column)).join(', ')
      session.exec(
        `CREATE ${unique ? 'UNIQUE ' : ''}INDEX ${nameSql(index, 'index')} ON ${tableOf(session, table)} (${terms})`,
      )
    })
    return index
  },

  dropIndex: (caller, name) => change(caller, (session) => session.exec(`DROP INDEX ${nameSql(name, 'index')}`)),

  createView: (caller, name, sql, { materialized = false } = {}) =>
    everywhere(caller, materialized, `Create view ${name}`, (session) => createView(session, name, sql, materialized)),

  async updateView(caller, name, sql) {
    const { value: materialized } = await writing(
      caller,
      (session) => session.schema.table(String(name))?.view !== undefined,
    )
    await everywhere(caller, materialized, `Update view ${name}`, (session) => {
      dropView(session, name)
      createView(session, name, sql, materialized)
    })
  },

  refreshView: (caller, name) =>
    change(
      caller,
      (session) => {
        const table = session.schema.table(String(name))
        if (!table?.view)
          throw new OffshootError('NOT_FOUND', `There is no materialized view "${name}".`, { view: name })
        session.managing(() =>
          session.exec(`DELETE FROM ${quoteName(table.name)}; INSERT INTO ${quoteName(table.name)} ${table.view}`),
        )
      },
      `Refresh view ${name}`,
    ),

  dropView: (caller, name) => change(caller, (session) => dropView(session, name), `Drop view ${name}`),
}

export async function change(caller: Caller, work: (session: Session) => unknown, message?: string): Promise<void> {
  await writing(caller, (session) => withCodes(() => work(session)), { message })
}

async function everywhere(
  caller: Caller,
  every: boolean,
  message: string,
  work: (session: Session) => unknown,
): Promise<void> {
  await commitEdit(caller, async (edit) => {
    await onTenants(caller, edit, every, (session) => withCodes(() => work(session)))
    return message.replaceAll('\0', '')
  })
}

/** SQLite has one code for all that is wrong with a name. */
function withCodes(work: () => unknown): void {
  try {
    work()
  } catch (error) {
    if (!hasCode(error, 'SQL')) throw error
    const code = /already|^duplicate column/.test(error.message)
      ? 'EXISTS'
      : /^no such (index|view)/.test(error.message)
        ? 'NOT_FOUND'
        : 'SQL'
    throw new OffshootError(code, error.message, error.details)
  }
}

const tableOf = (session: Session, name: string) => quoteName(session.schema.requireTable(name).name)

function columnOf(session: Session, table: string, name: string): string {
  try {
    return new Source(session, table).column(String(name))
  } catch (error) {
    throw hasCode(error, 'INVALID') ? new OffshootError('NOT_FOUND', error.message, error.details) : error
  }
}

/** SQLite cannot add a UNIQUE column, but an index does the same. */
const uniqueIndex = (table: string, { name, unique }: { name: string; unique?: boolean }) =>
  unique ? `CREATE UNIQUE INDEX ${quoteName(`${table}_${name}`)} ON ${quoteName(table)} (${quoteName(name)})` : ''

function createView(session: Session, name: string, sql: string, materialized: boolean): void {
  const command = onlyCommand(sql)
  if (!isRead(command) || command.action.kind !== 'read') throw invalid("A view's SQL must be one SELECT statement.")
  const query = endStatement(command.sql).slice(0, -2)
  // SQLite would accept a view that names a table or column which does not exist.
  session.query(`SELECT * FROM (${query}) LIMIT 0`)
  session.exec(`CREATE ${materialized ? 'TABLE' : 'VIEW'} ${nameSql(name, 'view')} AS ${query}`)
  if (materialized) session.describeAsView(name, query)
}

function dropView(session: Session, name: string): void {
  const view = nameSql(name, 'view')
  if (session.schema.table(name)?.view) session.managing(() => session.exec(`DROP TABLE ${view}`))
  else session.exec(`DROP VIEW ${view}`)
}
