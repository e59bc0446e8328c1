import { hasCode, invalid, OffshootError } from '../../../api/error.ts'
import type { ColumnDefinition, SchemaEditor } from '../../../api/schema.ts'
import type { SchemaObject } from '../../../tables/schema/introspect.ts'
import { fold, quoteName, splitList } from '../../../tables/sql/tokens.ts'
import type { Served } from '../../core/store.ts'
import { rulesFor } from '../../session/final-schema.ts'
import type { Session } from '../../session/session.ts'
import { Source } from '../sql/record-sql.ts'
import { columnSql, nameSql, referenceOf, tableSql, timeTrigger } from './column-sql.ts'
import { change, changeAndFill } from './run-change.ts'
import { indexInfo } from './schema-info.ts'
import { setMerge } from './set-merge.ts'
import { views } from './views.ts'

export const schemaEditor: Served<SchemaEditor> = {
  ...views,

  createTable: (caller, name, columns) =>
    change(caller, (session) => {
      session.exec(tableSql(name, columns))
      for (const column of columns) checkReference(session, column)
      if (!columns.some(({ primaryKey }) => primaryKey)) keepTime(session, name)
      for (const column of columns) if (column.merge !== undefined) setMerge(session, name, column.name, column.merge)
    }),

  dropTable: (caller, name) => change(caller, (session) => session.exec(`DROP TABLE ${tableOf(session, name)}`)),

  renameTable: (caller, from, to) =>
    change(caller, (session) =>
      session.exec(`ALTER TABLE ${tableOf(session, from)} RENAME TO ${nameSql(to, 'table')}`),
    ),

  copyTable: (caller, from, to, { rows = true } = {}) =>
    changeAndFill(caller, rows, `Copy table ${from} to ${to}`, (session) => {
      const original = session.schema.requireTable(from)
      const { name, sql, columns } = original
      const copy = nameSql(to, 'table')
      session.exec(`CREATE TABLE ${copy} ${fromList(sql)}`)
      const stored = columns.flatMap((column) => (column.generated ? [] : quoteName(column.name))).join(', ')
      if (rows) session.exec(`INSERT INTO ${copy} (${stored}) SELECT ${stored} FROM ${quoteName(name)}`)
      for (const index of objectsOn(session, name, 'index').map(indexInfo)) {
        addIndex(session, freeName(session, `${to}_${index.name}`), index.unique, `${copy} ${fromList(index.sql)}`)
      }
      if (timeTriggerOn(session, name)) keepTime(session, to)
      session.setIdentity(to, { merge: rulesFor(session.schema.requireTable(to), original) })
    }),

  addColumn: (caller, table, column) =>
    change(caller, (session) => {
      const target = tableOf(session, table)
      // SQLite cannot add a UNIQUE column, but an index does the same.
      const definition = columnSql({ ...column, unique: false })
      if (column.primaryKey) throw invalid('A primary key cannot be added to a table. Rebuild it with db.migrate().')
      session.exec(`ALTER TABLE ${target} ADD COLUMN ${definition}`)
      checkReference(session, column)
      if (column.unique) {
        addIndex(session, freeName(session, `${table}_${column.name}`), true, `${target} (${quoteName(column.name)})`)
      }
      if (column.merge !== undefined) setMerge(session, table, column.name, column.merge)
    }),

  dropColumn: (caller, table, column) =>
    change(caller, (session) => {
      const quoted = columnOf(session, table, column)
      for (const { name, columns } of objectsOn(session, table, 'index').map(indexInfo)) {
        if (columns.every((other) => fold(other) === fold(column))) session.exec(`DROP INDEX ${quoteName(name)}`)
      }
      const trigger = fold(column) === 'updated_at' && timeTriggerOn(session, table)
      if (trigger) session.exec(`DROP TRIGGER ${quoteName(trigger.name)}`)
      session.exec(`ALTER TABLE ${tableOf(session, table)} DROP COLUMN ${quoted}`)
    }),

  renameColumn: (caller, table, from, to) =>
    change(caller, (session) => {
      const column = columnOf(session, table, from)
      session.exec(`ALTER TABLE ${tableOf(session, table)} RENAME COLUMN ${column} TO ${nameSql(to, 'column')}`)
    }),

  setMerge: (caller, table, column, rule) => change(caller, (session) => setMerge(session, table, column, rule)),

  async createIndex(caller, table, columns, { name, unique = false } = {}) {
    const list = [columns].flat()
    if (list.length === 0) throw invalid('An index needs at least one column.')
    const index = name ?? `${table}_${list.join('_')}`
    await change(caller, (session) => {
      const terms = list.map((column) => columnOf(session, table, column)).join(', ')
      addIndex(session, index, unique, `${tableOf(session, table)} (${terms})`)
    })
    return index
  },

  dropIndex: (caller, name) => change(caller, (session) => session.exec(`DROP INDEX ${nameSql(name, 'index')}`)),
}

const tableOf = (session: Session, name: string) => quoteName(session.schema.requireTable(name).name)

function columnOf(session: Session, table: string, name: string): string {
  try {
    return new Source(session, table).column(String(name))
  } catch (error) {
    throw hasCode(error, 'INVALID') ? new OffshootError('NOT_FOUND', error.message, error.details) : error
  }
}

/** SQLite would accept a reference to nothing, and then refuse every write to the table. */
function checkReference(session: Session, { references }: ColumnDefinition): void {
  if (references === undefined) return
  const { table, column } = referenceOf(references)
  tableOf(session, table)
  if (column !== undefined) columnOf(session, table, column)
}

/** A definition from its opening parenthesis on. */
const fromList = (sql: string) => sql.slice(splitList(sql).before.length)

const objectsOn = ({ schema }: Session, table: string, type: SchemaObject['type']) =>
  schema.objects.filter((object) => object.type === type && fold(object.table) === fold(table))

/** A renamed table keeps the names of its indexes and triggers, so the obvious name may be taken. */
function freeName({ schema }: Session, wanted: string): string {
  const taken = new Set([...schema.tables, ...schema.objects].map(({ name }) => fold(name)))
  let name = wanted
  for (let n = 2; taken.has(fold(name)); n++) name = `${wanted}_${n}`
  return name
}

const addIndex = (session: Session, name: string, unique: boolean, on: string) =>
  session.exec(`CREATE ${unique ? 'UNIQUE ' : ''}INDEX ${nameSql(name, 'index')} ON ${on}`)

const keepTime = (session: Session, table: string) =>
  session.exec(timeTrigger(freeName(session, `${table}_updated_at`), table))

const timeTriggerOn = (session: Session, table: string) =>
  objectsOn(session, table, 'trigger').find(({ name, sql, table: on }) => sql === timeTrigger(name, on))
