import { isPlainObject } from '../../../primitives/plain-object.ts'
import { type Cell, WholeReal } from '../../../tables/sql/cell.ts'
import { toCell } from '../rows/to-cell.ts'
import type { Definition } from './definitions.ts'
import { fault, type Mapping, mapping } from './folder.ts'
import { type Entry, ID_FIELD } from './records.ts'

const isInteger = (value: unknown) => typeof value === 'bigint' || Number.isInteger(value)
const TEXT = { sql: 'TEXT', fits: (value: unknown) => typeof value === 'string' || isInteger(value) }
const NESTED = { sql: 'TEXT', fits: (value: unknown) => Array.isArray(value) || isPlainObject(value) }

const TYPES = new Map<string, { sql: string; fits(value: unknown): boolean }>([
  ['string', TEXT],
  ['date', TEXT],
  ['time', TEXT],
  ['datetime', TEXT],
  ['int', { sql: 'INTEGER', fits: (value) => isInteger(value) || value instanceof WholeReal }],
  [
    'float',
    { sql: 'REAL', fits: (value) => typeof value === 'number' || isInteger(value) || value instanceof WholeReal },
  ],
  ['bool', { sql: 'BOOLEAN', fits: (value) => typeof value === 'boolean' }],
])

export interface Column {
  readonly name: string
  readonly sqlType: string
  readonly required: boolean
  /** A collection's id, as the definition gives it. */
  readonly references: string | undefined
  /** Rejects a value that the definition does not allow. */
  cellOf(entry: Entry): Cell
}

/** The declared columns in their order, and then any other field that a record has, so that none is lost. */
export function columnsOf({ settings, file }: Definition, entries: readonly Entry[]): Column[] {
  const declared = mapping(settings.columns, file, 'columns')
  const order = Array.isArray(settings.columns_order) ? settings.columns_order.map(String) : []
  const names = new Set([...order.filter((name) => Object.hasOwn(declared, name)), ...Object.keys(declared)])
  for (const { fields } of entries) for (const name of Object.keys(fields)) names.add(name)
  names.delete(ID_FIELD)
  return Array.from(names, (name) => column(name, mapping(own(declared, name), file, `the column "${name}"`)))
}

export const own = (map: Mapping, name: string): unknown => (Object.hasOwn(map, name) ? map[name] : undefined)

function column(name: string, { type = 'any', required, foreign_key: references, locale }: Mapping): Column {
  const kind = /^(map)?\[/.test(String(type)) ? NESTED : TYPES.get(String(type))
  return {
    name,
    sqlType: kind?.sql ?? '',
    required: required === true,
    references: typeof references === 'string' ? references : undefined,
    cellOf({ fields, file, keys }) {
      // With a locale, `title` is stored as one entry of `titles`.
      const all = locale === undefined ? undefined : own(fields, `${name}s`)
      const value = own(fields, name) ?? (isPlainObject(all) ? own(all, String(locale)) : undefined) ?? null
      const record = `the record "${keys.at(-1)}"`
      if (value === null && required === true) throw fault(file, `${record} lacks the required column "${name}"`)
      if (value !== null && kind?.fits(value) === false) {
        throw fault(file, `in ${record}, "${name}" is not of type ${type}`)
      }
      return toCell(value)
    },
  }
}
