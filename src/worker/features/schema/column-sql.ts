import { invalid } from '../../../api/error.ts'
import type { ColumnDefinition } from '../../../api/schema.ts'
import { checkName } from '../../../git/repo/names.ts'
import { toHex } from '../../../primitives/bytes.ts'
import { encodeCell } from '../../../tables/format/line.ts'
import { NOW } from '../../../tables/schema/updated-at.ts'
import { toCell } from '../../../tables/sql/params.ts'
import { fold, quoteName, quoteText } from '../../../tables/sql/tokens.ts'

const TYPE = /^[a-z]\w*( (precision|varying|character|int|big int))?( ?\(\d+(, ?\d+)?\))?$/i
const CONSTRAINT_WORDS = /^(as|check|collate|constraint|default|generated|not|null|primary|references|unique)\b/i
const ON_DELETE = ['cascade', 'set null', 'restrict']

export function nameSql(name: string, what: string): string {
  checkName(name, `The name of the ${what}`)
  return quoteName(name)
}

/** A column's definition. Nothing in it reaches SQL unquoted but its type, which must look like one. */
export function columnSql(column: ColumnDefinition): string {
  const { name, type, nullable = true, unique, references, primaryKey } = column ?? {}
  const parts = [nameSql(name, 'column'), type]
  if (typeof type !== 'string' || !TYPE.test(type) || CONSTRAINT_WORDS.test(type)) {
    throw invalid(`The column "${name}" needs a type such as TEXT, INTEGER, REAL or BLOB.`)
  }
  if (!nullable || primaryKey) parts.push('NOT NULL')
  if (unique) parts.push('UNIQUE')
  if (column.default !== undefined) parts.push(`DEFAULT ${literal(column.default, name)}`)
  if (references !== undefined) {
    const { table, column: target, onDelete } = referenceOf(references)
    parts.push(`REFERENCES ${nameSql(table, 'table')}${target === undefined ? '' : ` (${nameSql(target, 'column')})`}`)
    if (onDelete !== undefined && !ON_DELETE.includes(onDelete)) {
      throw invalid(`onDelete is one of: ${ON_DELETE.join(', ')}.`)
    }
    if (onDelete) parts.push(`ON DELETE ${onDelete.toUpperCase()}`)
  }
  return parts.join(' ')
}

type Reference = Exclude<ColumnDefinition['references'], string | undefined>

export const referenceOf = (given: string | Reference): Reference =>
  typeof given === 'string' ? { table: given } : given

function literal(value: unknown, column: string): string {
  const cell = toCell(value, `The default of "${column}"`)
  if (typeof cell === 'string') return quoteText(cell)
  return cell instanceof Uint8Array ? `x'${toHex(cell)}'` : encodeCell(cell)
}

/** A table with no primary key of its own gets an id, and times that `timeTrigger` keeps. */
export function tableSql(name: string, columns: readonly ColumnDefinition[]): string {
  if (!Array.isArray(columns)) throw invalid('The columns must be an array of { name, type }.')
  const items = columns.map(columnSql)
  const create = (all: string[]) => `CREATE TABLE ${nameSql(name, 'table')} (\n  ${all.join(',\n  ')}\n)`
  const key = columns.filter(({ primaryKey }) => primaryKey).map((column) => quoteName(column.name))
  if (key.length > 0) return create([...items, `PRIMARY KEY (${key.join(', ')})`])
  const own = columns.find((column) => ['id', 'created_at', 'updated_at'].includes(fold(column.name)))
  if (own) throw invalid(`The column "${own.name}" is added by itself. Leave it out, or mark a column as primaryKey.`)
  const time = (column: string) => `${column} TEXT NOT NULL DEFAULT (${NOW})`
  return create(['id TEXT NOT NULL PRIMARY KEY DEFAULT (uuid7())', ...items, time('created_at'), time('updated_at')])
}

export const timeTrigger = (trigger: string, table: string): string =>
  `CREATE TRIGGER ${quoteName(trigger)} AFTER UPDATE ON ${quoteName(table)}
WHEN NEW.updated_at IS OLD.updated_at AND OLD.updated_at IS NOT ${NOW}
BEGIN UPDATE ${quoteName(table)} SET updated_at = ${NOW} WHERE id = NEW.id; END`
