import { invalid } from '../api/error.ts'
import type { TableInfo } from '../api/schema.ts'
import { type Affinity, typeAffinity } from '../tables/schema/column.ts'
import { fitsInteger } from '../tables/sql/cell.ts'
import { fold } from '../tables/sql/tokens.ts'
import { parseFields } from './input.ts'
import type { Fields } from './output/table.ts'

export interface Address {
  readonly table: string
  readonly key: string | undefined
}

/** Parts `TABLE/KEY`. A slash in the table's name is written `\/`. */
export function parseAddress(text: string): Address {
  const [, table = '', key] = /^((?:\\\/|[^/])*)(?:\/(.*))?$/s.exec(text) ?? []
  return { table: table.replaceAll('\\/', '/'), key }
}

const affinityIn = ({ columns }: TableInfo, name: string) =>
  typeAffinity(columns.find((column) => fold(column.name) === fold(name))?.type ?? 'INTEGER', true)

export function keyColumns({ primaryKey, columns }: TableInfo): string[] {
  if (primaryKey.length > 0) return primaryKey
  return ['rowid', '_rowid_', 'oid'].filter((alias) => columns.every(({ name }) => fold(name) !== alias)).slice(0, 1)
}

export const parseRow = (table: TableInfo, text: string, what: string): Promise<Fields> =>
  parseFields(text, what, (name) => affinityIn(table, name) === 'TEXT')

/** Reads a key by column: its values with slashes between them, or a YAML map. */
export async function parseKey(table: TableInfo, text: string): Promise<Fields> {
  const names = keyColumns(table)
  const map = text.startsWith('{') ? await parseRow(table, text, 'The key').catch(() => undefined) : undefined
  if (map && names.every((name) => Object.hasOwn(map, name))) return map
  const parts = names.length === 1 ? [text] : text.split('/')
  if (parts.length !== names.length) {
    const forms = `${table.name}/${names.join('/')} or '${table.name}/{${names.map((name) => `${name}: …`).join(', ')}}'`
    throw invalid(`The key of "${table.name}" has ${names.length} columns. Write ${forms}.`)
  }
  return Object.fromEntries(names.map((name, i) => [name, keyValue(parts[i] as string, affinityIn(table, name))]))
}

function keyValue(text: string, affinity: Affinity): unknown {
  if (affinity === 'TEXT') return text
  const hex = /^x'((?:[0-9a-f]{2})*)'$/i.exec(text)?.[1]
  if (hex !== undefined) return Uint8Array.from(Buffer.from(hex, 'hex'))
  const isInteger = /^(0|-?[1-9]\d*)$/.test(text) && fitsInteger(BigInt(text))
  return isInteger ? BigInt(text) : text
}
