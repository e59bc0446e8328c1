import { messageOf, OffshootError } from '../../api/error.ts'
import { caseSafeName, digest, safeName } from '../../git/repo/names.ts'
import type { Path } from '../../git/repo/paths.ts'
import { withoutBom } from '../../primitives/bytes.ts'
import { Lru } from '../../primitives/lru.ts'
import { isPlainObject } from '../../primitives/plain-object.ts'
import type { Field, Table } from '../schema/table.ts'

export const MAIN = 'main'
export const TENANTS = 'tenants'

/** Whether a folder in `TENANTS` is one of those that tenants are spread over. */
export const isBucket = (name: string): boolean => /^[0-9a-f]{2}$/.test(name)
export const MANIFEST = 'tenant.json'

/**
 * The definition that a table's files were written under. It may be older than the schema: a change that cannot fail
 * leaves other tenants' files alone until they are next written.
 */
export interface Shape {
  readonly name: string
  readonly id: string
  readonly fields: readonly Field[]
  readonly collection: boolean
}

/** A data key, wrapped by a key that is derived from the user's. All bytes are base64. */
export interface Encryption {
  readonly id: string
  readonly kdf: 'PBKDF2-SHA256'
  readonly iterations: number
  readonly salt: string
  readonly wrapped: string
}

/** A tenant's `tenant.json`. */
export interface Manifest {
  readonly name: string
  /** The names it had before. */
  readonly was: readonly string[]
  readonly encryption: Encryption | undefined
  /** Of the tables that hold rows. */
  readonly shapes: readonly Shape[]
}

export const newManifest = (name: string): Manifest => ({ name, was: [], encryption: undefined, shapes: [] })

/** Every write asks for these paths. */
const tenantPaths = new Lru<string, Path>(1000)
const tableNames = new Lru<string, string>(1000)

export const tenantPath = (name: string): Path =>
  tenantPaths.get(name) ?? tenantPaths.set(name, [TENANTS, digest(name, 2), caseSafeName(name)])

export const shapeOf = ({ name, id, fields, collection }: Table): Shape => ({
  name,
  id,
  fields,
  collection: !!collection,
})

export const shapePath = ({ name, collection }: Shape): Path => [
  collection ? 'collections' : 'tables',
  tableNames.get(name) ?? tableNames.set(name, safeName(name)),
]

export function sameFields(a: readonly Field[], b: readonly Field[]): boolean {
  return a === b || (a.length === b.length && a.every(({ name, id }, i) => name === b[i]?.name && id === b[i].id))
}

interface StoredShape {
  name: string
  id?: string
  columns: string[]
  columnIds?: string[]
  collection?: true
}

export function encodeShape({ name, id, fields, collection }: Shape): string {
  const stored: StoredShape = {
    name,
    id: id === name ? undefined : id,
    columns: fields.map((field) => field.name),
    columnIds: fields.some((field) => field.id !== field.name) ? fields.map((field) => field.id) : undefined,
    collection: collection || undefined,
  }
  return JSON.stringify(stored)
}

export function encodeManifest({ name, was, encryption, shapes }: Manifest): string {
  const members = [`"name": ${JSON.stringify(name)}`]
  if (was.length > 0) members.push(`"was": ${JSON.stringify(was)}`)
  if (encryption) members.push(`"encryption": ${JSON.stringify(encryption)}`)
  members.push(`"tables": [${shapes.map((shape) => `\n    ${encodeShape(shape)}`).join()}\n  ]`)
  return `{\n  ${members.join(',\n  ')}\n}\n`
}

/** `file` names it in an error. */
export function decodeManifest(text: string, file: string): Manifest {
  try {
    const stored: unknown = JSON.parse(withoutBom(text))
    if (!isPlainObject(stored)) throw new Error('it must hold an object')
    const shapes = ((stored.tables ?? []) as StoredShape[]).map(
      ({ name, id = name, columns, columnIds, collection }) => ({
        name: String(name),
        id: String(id),
        fields: columns.map((column, i) => ({ name: String(column), id: String(columnIds?.[i] ?? column) })),
        collection: collection === true,
      }),
    )
    const was = ((stored.was ?? []) as unknown[]).map(String)
    const encryption = isPlainObject(stored.encryption) ? (stored.encryption as unknown as Encryption) : undefined
    return { name: String(stored.name ?? ''), was, encryption, shapes }
  } catch (error) {
    throw new OffshootError('CORRUPT', `${file} cannot be read: ${messageOf(error)}`, { file })
  }
}
