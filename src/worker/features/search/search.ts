import type { Calls } from '../../../api/connection.ts'
import { invalid, OffshootError } from '../../../api/error.ts'
import type { Replica } from '../../../tables/replica/replica.ts'
import { TableSql } from '../../../tables/replica/table-sql.ts'
import type { Schema } from '../../../tables/schema/schema.ts'
import type { Table } from '../../../tables/schema/table.ts'
import { fold, normalize, quoteName } from '../../../tables/sql/tokens.ts'
import { type Caller, perStore, type Served } from '../../core/store.ts'
import { readerOf, shownReplica } from '../../session/run.ts'
import { change } from '../schema/run-change.ts'
import { indexInfo } from '../schema/schema-info.ts'
import { Source } from '../sql/record-sql.ts'
import { WordIndex } from './word-index.ts'

/**
 * The schema holds only the choice of columns, as an ordinary index that covers no row. So SQLite carries it through
 * renames and drops it with its table, and a version of Offshoot that has no search is not disturbed by it.
 */
const MARK = "WHERE 'search' IS NULL"

const MOST_INDEXES = 16

/** The one used longest ago comes first. */
const indexes = perStore((store) => {
  const open = new Map<string, { definition: string; index: WordIndex }>()
  const closeAll = async () => {
    for (const { index } of open.values()) index.close()
    open.clear()
  }
  store.closing.addEventListener('abort', () => store.queue.background(closeAll).catch(() => {}))
  return open
})

const declarations = (schema: Schema, table: Table) =>
  schema.objects
    .filter(({ type, table: on }) => type === 'index' && fold(on) === fold(table.name))
    .filter(({ sql }) => normalize(sql).endsWith(normalize(MARK)))
    .map(indexInfo)

const searchedColumns = (schema: Schema, table: Table) => declarations(schema, table).flatMap(({ columns }) => columns)

export const searching: Served<Calls['searching']> = {
  createSearchIndex: (caller, name, columns) =>
    change(caller, (session) => {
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
      const keys = (await indexOf(caller, replica, table, searchedColumns(schema, table))).find(text)
      const sql = TableSql.of(table)
      const select = replica.db.prepare(`SELECT * FROM ${sql.name} WHERE ${sql.hasKey}`)
      return keys.slice(0, limit).flatMap((key) => select.objects(key))
    })
  },
}

/** The index of what `replica` holds. The first search makes it, and later ones take in what has changed. */
async function indexOf(
  { store, scope }: Caller,
  replica: Replica,
  table: Table,
  columns: string[],
): Promise<WordIndex> {
  if (columns.length === 0) throw noIndex(table)
  const open = indexes(store)
  const place = JSON.stringify([scope.at === undefined && scope.branch, scope.tenant, table.name])
  const definition = JSON.stringify([table.id, table.sql, table.fields, columns])
  const known = open.get(place)
  open.delete(place)
  let index = known?.index
  // The commit that it held may have been dropped since.
  const followed =
    known?.definition === definition &&
    (await index?.follow(replica).then(
      () => true,
      () => false,
    ))
  if (!index || !followed) {
    index?.close()
    const fresh = new WordIndex(store.sqlite.open(), table, [...new Set(columns)])
    await fresh.follow(replica).catch((error) => {
      fresh.close()
      throw error
    })
    index = fresh
  }
  open.set(place, { definition, index })
  for (const [other, entry] of [...open].slice(0, -MOST_INDEXES)) {
    entry.index.close()
    open.delete(other)
  }
  return index
}

function noIndex({ name }: Table): OffshootError {
  const message = `"${name}" has no search index. Make one with db.schema.createSearchIndex(), also after a rebuild.`
  return new OffshootError('NOT_FOUND', message, { table: name })
}
