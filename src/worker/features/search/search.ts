import type { Calls } from '../../../api/connection.ts'
import { invalid, OffshootError } from '../../../api/error.ts'
import { TableSql } from '../../../tables/replica/table-sql.ts'
import type { Schema } from '../../../tables/schema/schema.ts'
import type { Table } from '../../../tables/schema/table.ts'
import { fold, normalize, quoteName } from '../../../tables/sql/tokens.ts'
import type { Served } from '../../core/store.ts'
import { readerOf, shownReplica } from '../../session/run.ts'
import { change } from '../schema/run-change.ts'
import { indexInfo } from '../schema/schema-info.ts'
import { Source } from '../sql/record-sql.ts'

/**
 * The schema holds only the choice of columns, as an ordinary index that covers no row. So SQLite carries it through
 * renames and drops it with its table, and a version of Offshoot that has no search is not disturbed by it.
 */
const MARK = "WHERE 'search' IS NULL"

const loadIndexes = () => import('./word-indexes.ts')

const declarations = (schema: Schema, table: Table) =>
  schema.objects
    .filter(({ type, table: on }) => type === 'index' && fold(on) === fold(table.name))
    .filter(({ sql }) => normalize(sql).endsWith(normalize(MARK)))
    .map(indexInfo)

const searchedColumns = (schema: Schema, table: Table) => declarations(schema, table).flatMap(({ columns }) => columns)

export const searching: Served<Calls['searching']> = {
  createSearchIndex: (caller, name, columns) =>
    change(caller, (session) => {
      // An app that calls this as it starts can then search after the network has gone.
      loadIndexes().catch(() => {})
      const { schema } = session
      const source = new Source(session, name)
      const list = [columns ?? []].flat().map(String)
      if (list.length === 0) throw invalid('A search index needs at least one column.')
      const terms = list.map((column) => source.column(column)).join(', ')
      if (fold(searchedColumns(schema, source.table).map(quoteName).join(', ')) === fold(terms)) return
      for (const old of declarations(schema, source.table)) session.exec(`DROP INDEX ${quoteName(old.name)}`)
      // A renamed table keeps the name of its index.
      let index = `${source.name}_search_index`
      while (session.schema.object(index, 'index')) index += '_'
      session.exec(`CREATE INDEX ${quoteName(index)} ON ${quoteName(source.name)} (${terms}) ${MARK}`)
    }),

  dropSearchIndex: (caller, name) =>
    change(caller, (session) => {
      const table = session.schema.requireTable(name)
      const found = declarations(session.schema, table)
      if (found.length === 0) throw noIndex(table)
      for (const index of found) session.exec(`DROP INDEX ${quoteName(index.name)}`)
    }),

  async search(caller, name, text, options) {
    const limit = options?.limit
    if (typeof text !== 'string') throw invalid('search takes the text to look for, as a string.')
    if (limit !== undefined && !(Number.isSafeInteger(limit) && limit >= 0)) {
      throw invalid('limit must be a whole number, 0 or more.')
    }
    return caller.store.queue.read(async () => {
      const replica = await shownReplica(caller)
      const { schema } = readerOf(caller.store, replica)
      const table = schema.requireTable(name)
      const columns = searchedColumns(schema, table)
      if (columns.length === 0) throw noIndex(table)
      const { indexOf } = await loadIndexes()
      const keys = (await indexOf(caller, replica, table, columns)).find(text)
      const sql = TableSql.of(table)
      const select = replica.db.prepare(`SELECT * FROM ${sql.name} WHERE ${sql.hasKey}`)
      return keys.slice(0, limit).flatMap((key) => select.objects(key))
    })
  },
}

function noIndex({ name }: Table): OffshootError {
  const message = `"${name}" has no search index. Make one with db.schema.createSearchIndex(), also after a rebuild.`
  return new OffshootError('NOT_FOUND', message, { table: name })
}
