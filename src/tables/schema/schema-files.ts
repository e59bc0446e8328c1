import { messageOf, OffshootError } from '../../api/error.ts'
import type { Oid } from '../../git/formats/object.ts'
import type { Draft } from '../../git/repo/draft.ts'
import type { Objects } from '../../git/repo/objects.ts'
import { fileNode, folderAt, isFile, type Node, type PathEdit } from '../../git/repo/paths.ts'
import { toBytes } from '../../primitives/bytes.ts'
import { decodeHandText } from '../../primitives/hand-text.ts'
import { Lru } from '../../primitives/lru.ts'
import { withDatabase } from '../sql/database.ts'
import type { Sqlite } from '../sql/sqlite.ts'
import { decodeIdentities, type Identities } from './identity.ts'
import { introspect } from './introspect.ts'
import { Schema } from './schema.ts'
import { declareSchema } from './schema-text.ts'

export const SCHEMA_FOLDER = 'schema'
export const SCHEMA_SQL = 'schema.sql'
export const SCHEMA_JSON = 'tables.json'

/** Reads the schema of a tree, and keeps the recent ones. */
export class SchemaFiles {
  readonly #sqlite: Sqlite
  readonly #cache = new Lru<string, Schema>(32)

  constructor(sqlite: Sqlite) {
    this.#sqlite = sqlite
  }

  async read(objects: Objects, root: Oid): Promise<Schema> {
    const folder = await objects.tree(await folderAt(objects, root, [SCHEMA_FOLDER]))
    const [sql, json] = [folder.get(SCHEMA_SQL), folder.get(SCHEMA_JSON)]
    if (!sql && !json) return Schema.empty
    const key = `${sql?.oid} ${json?.oid}`
    const known = this.#cache.get(key)
    if (known) return known
    const text = (await parse(objects, sql, SCHEMA_SQL, withUnixLines)) ?? ''
    return this.#cache.set(
      key,
      buildSchema(this.#sqlite, text, await parse(objects, json, SCHEMA_JSON, decodeIdentities)),
    )
  }
}

export function buildSchema(sqlite: Sqlite, sql: string, identities: Identities | undefined): Schema {
  return withDatabase(sqlite.open(), (db) => {
    declareSchema(db, sql)
    return new Schema(introspect(db), identities)
  })
}

export function schemaEdits(draft: Draft, { sql, json }: Schema): PathEdit[] {
  const file = (text: string | undefined) => fileNode(text ? draft.addBlob(toBytes(text)) : undefined)
  return [
    [[SCHEMA_FOLDER, SCHEMA_SQL], file(sql)],
    [[SCHEMA_FOLDER, SCHEMA_JSON], file(json)],
  ]
}

/** Offshoot ends the file with a bare line feed, so CRLF there means that an editor changed every line. */
const withUnixLines = (text: string) => (text.endsWith('\r\n') ? text.replaceAll('\r\n', '\n') : text)

async function parse<T>(objects: Objects, node: Node | undefined, name: string, read: (text: string) => T) {
  if (!isFile(node)) return undefined
  const bytes = await objects.blob(node.oid)
  try {
    return read(decodeHandText(bytes))
  } catch (error) {
    const file = `${SCHEMA_FOLDER}/${name}`
    throw new OffshootError('CORRUPT', `${file} cannot be read: ${messageOf(error)}`, { file })
  }
}
