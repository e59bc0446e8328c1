import { sha256 } from '@noble/hashes/sha2.js'
import { bech32 } from '@scure/base'
import type { Collection, Collections, Document } from '../../../api/documents.ts'
import { invalid, OffshootError } from '../../../api/error.ts'
import { caseSafeName, checkName } from '../../../git/repo/names.ts'
import { concat, toBytes } from '../../../primitives/bytes.ts'
import { checkLimit } from '../../../primitives/limits.ts'
import { isPlainObject } from '../../../primitives/plain-object.ts'
import { oneLine } from '../../../primitives/printable.ts'
import { randomBytes } from '../../../tables/crypto/cipher.ts'
import { documentText, EXTENSIONS, type Fields } from '../../../tables/format/document.ts'
import { documentFault } from '../../../tables/schema/document-check.ts'
import type { CollectionSettings, Table } from '../../../tables/schema/table.ts'
import { toJson } from '../../../tables/sql/params.ts'
import { quoteName, quoteText } from '../../../tables/sql/tokens.ts'
import { shownState } from '../../core/access.ts'
import type { Caller, Served } from '../../core/store.ts'
import type { Runner } from '../../session/reader.ts'
import { reading, writing } from '../../session/run.ts'
import type { Session } from '../../session/session.ts'
import { nameSql } from '../schema/column-sql.ts'
import { change } from '../schema/run-change.ts'
import { whereClause } from '../sql/conditions.ts'

export const collections: Served<Collections> = {
  async create(caller, name, { schema, format = 'json' } = {}) {
    if (!Object.hasOwn(EXTENSIONS, format)) throw invalid("A collection's format is 'json', 'yaml' or 'markdown'.")
    if (schema !== undefined && !isPlainObject(schema)) throw invalid("A collection's schema is a JSON Schema object.")
    const collection: CollectionSettings = {
      format,
      ...(schema && { schema: JSON.parse(toJson(schema, 'The schema')) }),
    }
    const work = async (session: Session) => {
      if (collection.schema) (await documentFault(collection.schema))('{}')
      if (session.schema.table(String(name))) {
        throw new OffshootError('EXISTS', `There is already a table or collection "${name}".`)
      }
      session.exec(`CREATE TABLE ${nameSql(name, 'collection')} (id TEXT NOT NULL PRIMARY KEY, doc TEXT NOT NULL)`)
      session.setIdentity(name, { collection })
    }
    await writing(caller, work, { message: `Create collection ${oneLine(JSON.stringify(String(name)))}` })
  },

  list: (caller) =>
    caller.store.queue.read(async () =>
      (await shownState(caller)).schema.tables.flatMap(({ name, collection }) =>
        collection ? [{ name, ...structuredClone(collection) }] : [],
      ),
    ),

  drop: (caller, name) =>
    change(caller, (session) =>
      session.managing(() => session.exec(`DROP TABLE ${quoteName(tableOf(session, name).name)}`)),
    ),
}

export const collection: Served<Collection> = {
  insert: (caller, doc) =>
    edit(caller, async (session, table) => {
      const fields = documentFields(doc)
      const id = fields.id ?? newId(fields, caller.store.now())
      checkName(id, "A document's id")
      if (findDocument(session, table, id)) {
        throw new OffshootError('EXISTS', `"${table.name}" already has a document with that id.`, { id })
      }
      return storeDocument(session, table, id, fields)
    }),

  get: (caller, id) => reading(caller, (runner) => findDocument(runner, tableOf(runner, caller.scope.collection), id)),

  update: (caller, id, patch) =>
    edit(caller, (session, table) => {
      const old = findDocument(session, table, id)
      if (!old) throw new OffshootError('NOT_FOUND', `"${table.name}" has no document with that id.`, { id })
      if ((documentFields(patch).id ?? id) !== id) {
        throw invalid("A document's id cannot be changed. Insert it anew and delete the old one.")
      }
      return storeDocument(session, table, id, documentFields({ ...old, ...patch }))
    }),

  delete: (caller, id) =>
    edit(caller, (session, table) =>
      session.managing(() => session.exec(`DELETE FROM ${quoteName(table.name)} WHERE id = ?`, [idOf(id)]).changes > 0),
    ),

  find: (caller, where) =>
    reading(caller, (runner) => {
      const { sql, values } = whereClause(where ?? {}, fieldSql)
      const rows = runner.query(
        `SELECT doc FROM ${quoteName(tableOf(runner, caller.scope.collection).name)}${sql} ORDER BY +id`,
        values,
      )
      return rows.map(({ doc }) => JSON.parse(doc as string))
    }),

  createIndex: (caller, field) =>
    change(caller, (session) => {
      const { name } = tableOf(session, caller.scope.collection)
      const term = fieldSql(field)
      session.exec(
        `CREATE INDEX IF NOT EXISTS ${quoteName(`${name}:${caseSafeName(field)}`)} ON ${quoteName(name)} (${term})`,
      )
    }),
}

function tableOf({ schema }: Runner, name: string | undefined): Table {
  const table = schema.table(String(name))
  if (table?.collection) return table
  throw new OffshootError('NOT_FOUND', `There is no collection "${name}". Make it with db.collections.create().`, {
    collection: name,
  })
}

async function edit<T>(caller: Caller, work: (session: Session, table: Table) => T | Promise<T>): Promise<T> {
  return (await writing(caller, (session) => work(session, tableOf(session, caller.scope.collection)))).value
}

export function findDocument(runner: Runner, table: Table, id: string): Document | undefined {
  const [row] = runner.query(`SELECT doc FROM ${quoteName(table.name)} WHERE id = ?`, [idOf(id)])
  return row && JSON.parse(row.doc as string)
}

/** SQLite would take the number 1 for the id "1". */
function idOf(id: unknown): string {
  if (typeof id === 'string') return id
  throw invalid("A document's id is a string.")
}

export function documentFields(doc: unknown): Fields {
  if (!isPlainObject(doc)) throw invalid('A document must be a plain object.')
  checkDepth(doc)
  return JSON.parse(toJson(doc, 'The document'))
}

/** SQLite reads no deeper JSON, so one such document would fail every query on its collection. */
function checkDepth(value: unknown, above = new Set<unknown>()): void {
  if (typeof value !== 'object' || value === null || above.has(value) || ArrayBuffer.isView(value)) return
  checkLimit('jsonDepth', above.add(value).size, "The depth of the document's nesting")
  for (const item of Object.values(value)) checkDepth(item, above)
  above.delete(value)
}

export async function storeDocument(
  session: Session,
  { name, collection: settings }: Table,
  id: string,
  fields: Fields,
): Promise<Document> {
  const { format, schema } = settings as CollectionSettings
  if (format === 'markdown' && (typeof (fields.body ?? '') !== 'string' || /\p{Cs}/u.test(String(fields.body)))) {
    throw invalid("A Markdown document's body must be text.")
  }
  const text = documentText(format, id, fields)
  const fault = schema && (await documentFault(schema))(text)
  if (fault) throw new OffshootError('CONSTRAINT', `In "${name}", ${fault}.`, { collection: name })
  const upsert = `INSERT INTO ${quoteName(name)} VALUES (?, ?) ON CONFLICT (id) DO UPDATE SET doc = excluded.doc`
  session.managing(() => session.query(upsert, [id, text]))
  return JSON.parse(text)
}

function newId(fields: Fields, now: number): string {
  const hash = sha256(concat([toBytes(`${JSON.stringify(fields)} ${now} `), randomBytes(16)]))
  return bech32.encode('doc', bech32.toWords(hash.subarray(0, 20)))
}

/** The same text in an index and in a query, or SQLite would not use the index. */
function fieldSql(field: string): string {
  checkName(field, "A field's name")
  const steps = field.split('.').map((name) => (/^[a-z_]\w*$/i.test(name) ? name : JSON.stringify(name)))
  return field === 'id' ? 'id' : `json_extract(doc, ${quoteText(`$.${steps.join('.')}`)})`
}
