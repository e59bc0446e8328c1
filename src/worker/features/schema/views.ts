import { invalid, OffshootError } from '../../../api/error.ts'
import type { SchemaEditor } from '../../../api/schema.ts'
import { endStatement } from '../../../tables/schema/schema-text.ts'
import { quoteName } from '../../../tables/sql/tokens.ts'
import type { Served } from '../../core/store.ts'
import { onlyCommand } from '../../session/reader.ts'
import { reading } from '../../session/run.ts'
import type { Session } from '../../session/session.ts'
import { nameSql } from './column-sql.ts'
import { change, changeAndFill } from './run-change.ts'

export const views: Served<Pick<SchemaEditor, 'createView' | 'updateView' | 'refreshView' | 'dropView'>> = {
  createView: (caller, name, sql, { materialized = false } = {}) =>
    changeAndFill(caller, materialized, `Create view ${name}`, (session) => create(session, name, sql, materialized)),

  async updateView(caller, name, sql) {
    const materialized = await reading(caller, ({ schema }) => schema.table(String(name))?.view !== undefined)
    await changeAndFill(caller, materialized, `Update view ${name}`, (session) => {
      drop(session, name)
      create(session, name, sql, materialized)
    })
  },

  refreshView: (caller, name) => change(caller, (session) => refresh(session, name), `Refresh view ${name}`),

  dropView: (caller, name) => change(caller, (session) => drop(session, name), `Drop view ${name}`),
}

function create(session: Session, name: string, sql: string, materialized: boolean): void {
  const command = onlyCommand(sql)
  if (command.action.kind !== 'read') throw invalid("A view's SQL must be one SELECT statement.")
  const query = endStatement(command.sql).slice(0, -2)
  // SQLite would accept a view that names a table or column which does not exist.
  session.query(`SELECT * FROM (${query}) LIMIT 0`)
  session.exec(`CREATE ${materialized ? 'TABLE' : 'VIEW'} ${nameSql(name, 'view')} AS ${query}`)
  if (materialized) session.describeAsView(name, query)
}

function refresh(session: Session, name: string): void {
  const table = session.schema.table(String(name))
  if (!table?.view) throw new OffshootError('NOT_FOUND', `There is no materialized view "${name}".`, { view: name })
  const target = quoteName(table.name)
  // A * in the query may stand for more columns by now.
  const columns = table.columns.map((column) => `q.${quoteName(column.name)}`).join(', ')
  session.managing(() =>
    session.exec(`DELETE FROM ${target}; INSERT INTO ${target} SELECT ${columns} FROM (${table.view}) q`),
  )
}

function drop(session: Session, name: string): void {
  const view = nameSql(name, 'view')
  if (session.schema.table(name)?.view) session.managing(() => session.exec(`DROP TABLE ${view}`))
  else session.exec(`DROP VIEW ${view}`)
}
