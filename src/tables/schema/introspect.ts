import { OffshootError } from '../../api/error.ts'
import { byText } from '../../primitives/collections.ts'
import type { SqlDatabase } from '../sql/database.ts'
import { fold, namesIn, quoteName, splitList, tokenize } from '../sql/tokens.ts'
import { type Column, type ForeignKey, type KeyPart, ROWID, type TableStructure, type UniqueIndex } from './table.ts'

/** An index, view or trigger, or a full-text index over a table. */
export interface SchemaObject {
  readonly type: 'index' | 'view' | 'trigger' | 'fts'
  readonly name: string
  /** The table that it belongs to; a view's own name. */
  readonly table: string
  readonly sql: string
}

/** What SQLite says of a database's schema. */
export interface Structure {
  readonly tables: readonly TableStructure[]
  /** In an order that they can be created in, and that keeps the order in which triggers fire. */
  readonly objects: readonly SchemaObject[]
  readonly pragmas: Readonly<Record<StoredPragma, number>>
}

export const STORED_PRAGMAS = ['application_id', 'user_version'] as const
export type StoredPragma = (typeof STORED_PRAGMAS)[number]

/** An FTS4 table may read its columns from a view as it is made. */
export const ORDER = ['index', 'view', 'fts', 'trigger']

/** The tables in which FTS4 keeps an index. With `content=` there is no `_content`, so a user's table may have that name. */
const shadowsOf = ({ name, sql }: SchemaObject) =>
  ['segments', 'segdir', 'stat', ...(namesIn(sql).has('matchinfo') ? [] : ['docsize'])].map((end) => `${name}_${end}`)

type MasterRow = [type: string, name: string, table: string, sql: string]

/** Reads the main database's schema. Tables that are defined as in `known` are not looked at again. */
export function introspect(db: SqlDatabase, known?: Structure): Structure {
  const master = db.all(
    `SELECT type, name, tbl_name, sql FROM main.sqlite_master
     WHERE sql IS NOT NULL AND name NOT LIKE 'sqlite!_%' ESCAPE '!' ORDER BY rowid`,
  ) as MasterRow[]
  const objects: SchemaObject[] = []
  for (const [type, name, table, sql] of master) {
    if (type !== 'table') objects.push({ type: type as SchemaObject['type'], name, table, sql })
    else if (sql.startsWith('CREATE VIRTUAL')) objects.push({ type: 'fts', name, table: ftsContent(sql), sql })
  }
  const skipped = new Set(
    objects.flatMap((object) => (object.type === 'fts' ? [object.name, ...shadowsOf(object)] : [])),
  )
  const knownTables = new Map(known?.tables.map((table) => [table.sql + indexesOf(known.objects, table.name), table]))
  const tables = master
    .filter(([type, name]) => type === 'table' && !skipped.has(name))
    .map(([, name, , sql]) => knownTables.get(sql + indexesOf(objects, name)) ?? readTable(db, name, sql, objects))
    .sort((a, b) => byText(a.name, b.name))
  const label = ({ type, name, table }: SchemaObject) => (type === 'trigger' ? fold(table) : name)
  objects.sort((a, b) => ORDER.indexOf(a.type) - ORDER.indexOf(b.type) || byText(label(a), label(b)))
  const pragmas = Object.fromEntries(STORED_PRAGMAS.map((name) => [name, db.exec(`PRAGMA main.${name}`)[0]?.[0]]))
  return { tables, objects, pragmas: pragmas as Structure['pragmas'] }
}

/** The table that an FTS4 table indexes. Any other virtual table keeps data where no commit would see it. */
export function ftsContent(sql: string): string {
  const { before, items } = splitList(sql)
  const module = fold([...tokenize(before)].at(-1)?.value ?? '')
  const option = items.map((item) => [...tokenize(item)]).find(([a, b]) => a?.keyword === 'CONTENT' && b?.value === '=')
  if (module === 'fts4' && option?.[2]?.value) return option[2].value
  throw new OffshootError(
    'UNSUPPORTED',
    `This ${module} virtual table cannot be stored in git. Keep the data in an ordinary table; for full-text search, ` +
      'index that with CREATE VIRTUAL TABLE … USING fts4(content="the_table", …).',
    { sql },
  )
}

/** The SQL of a table's indexes, as one text to compare. */
export function indexesOf(objects: readonly SchemaObject[], table: string): string {
  const indexes = objects.filter((object) => object.type === 'index' && object.table === table)
  return indexes
    .map(({ sql }) => sql)
    .sort()
    .join()
}

type ColumnRow = [number, name: string, type: string, notNull: number, value: string | null, pk: number, hidden: number]
type IndexRow = [number, name: string, unique: number, origin: string]
type TermRow = [number, column: number, name: string | null, descending: number, collation: string, isKey: number]
type ForeignKeyRow = [
  id: number,
  number,
  parent: string,
  from: string,
  to: string | null,
  onUpdate: string,
  onDelete: string,
]

const pragma = <R>(db: SqlDatabase, name: string, of: string) => db.exec(`PRAGMA main.${name}(${quoteName(of)})`) as R[]

function readTable(db: SqlDatabase, name: string, sql: string, objects: readonly SchemaObject[]): TableStructure {
  const columns = pragma<ColumnRow>(db, 'table_xinfo', name).map(
    ([, column, type, notNull, value, pk, hidden]): Column => ({
      name: column,
      type,
      notNull: notNull > 0,
      default: value,
      generated: hidden > 1,
      primaryKey: pk > 0,
    }),
  )
  const indexes = pragma<IndexRow>(db, 'index_list', name).filter(([, , unique]) => unique)
  const termsOf = (index: string) => pragma<TermRow>(db, 'index_xinfo', index).filter((term) => term[5])
  const options = namesIn(splitList(sql).after)
  const fieldNames = columns.filter((column) => !column.generated).map((column) => column.name)
  const taken = new Set(columns.map((column) => fold(column.name)))
  const keyIndex = indexes.find(([, , , origin]) => origin === 'pk')
  const keyColumns = columns.filter((column) => column.primaryKey)
  const alias = keyIndex ? undefined : keyColumns[0]?.name
  const rowid = options.has('without') ? undefined : (alias ?? ['rowid', '_rowid_', 'oid'].find((n) => !taken.has(n)))

  const part = (column: string | null, collation = 'BINARY'): KeyPart => ({
    position: fieldNames.indexOf(column as string),
    collation: collation.toUpperCase(),
  })
  const key = keyIndex
    ? termsOf(keyIndex[1]).map((term) => part(term[2], term[4]))
    : alias === undefined
      ? []
      : [part(alias)]
  // Outside WITHOUT ROWID and STRICT tables, SQLite lets any number of rows have NULL in such a key.
  const needsRowid = keyIndex ? keyColumns.some((column) => !column.notNull) : alias === undefined
  if (taken.has(ROWID) || name.startsWith('$') || (needsRowid && !rowid)) {
    throw new OffshootError(
      'UNSUPPORTED',
      `The table "${name}" cannot be stored: table names that begin with $ and the column name $rowid are reserved, ` +
        'and a table with columns named rowid, _rowid_ and oid needs a NOT NULL primary key. Use another name.',
    )
  }
  if (needsRowid) key.push({ position: fieldNames.push(ROWID) - 1, collation: 'BINARY' })

  const uniques = indexes
    .filter((index) => index !== keyIndex)
    .map(([, index]) => readUnique(index, termsOf(index), objects.find((o) => o.name === index)?.sql, columns))
  return {
    name,
    sql,
    columns,
    fieldNames,
    key,
    rowid,
    keyedByRowid: !keyIndex,
    strict: options.has('strict'),
    autoincrement: [...tokenize(sql)].some(({ keyword }) => keyword === 'AUTOINCREMENT'),
    uniques,
    foreignKeys: readForeignKeys(pragma<ForeignKeyRow>(db, 'foreign_key_list', name)),
  }
}

function readUnique(name: string, rows: TermRow[], sql: string | undefined, columns: readonly Column[]): UniqueIndex {
  const { items, after } = splitList(sql ?? '')
  const terms = rows.map(([position, , column, , collation]) => ({
    sql: column === null ? withoutDirection(items[position] as string) : quoteName(column),
    column: column ?? undefined,
    collation: collation.toUpperCase(),
  }))
  const [keyword, ...condition] = tokenize(after)
  const where = keyword && after.slice(keyword.end, condition.at(-1)?.end)
  const read = namesIn([...terms.map((term) => term.sql), where].join(' '))
  return { name, terms, where, columns: columns.map((column) => column.name).filter((n) => read.has(fold(n))) }
}

function withoutDirection(term: string): string {
  const tokens = [...tokenize(term)]
  return /^(ASC|DESC)$/.test(tokens.at(-1)?.keyword ?? '') ? term.slice(0, tokens.at(-2)?.end) : term
}

function readForeignKeys(rows: ForeignKeyRow[]): ForeignKey[] {
  const keys = new Map<number, { parent: string; from: string[]; to: string[]; cascades: boolean }>()
  for (const [id, , parent, from, to, , onDelete] of rows) {
    const key = keys.get(id) ?? { parent, from: [], to: [], cascades: /^(CASCADE|SET)/.test(onDelete) }
    key.from.push(from)
    if (to !== null) key.to.push(to)
    keys.set(id, key)
  }
  return [...keys.values()]
}
