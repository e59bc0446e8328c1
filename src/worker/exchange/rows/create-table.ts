import type { ImportOptions } from '../../../api/exchange.ts'
import type { Table } from '../../../tables/schema/table.ts'
import type { Cell } from '../../../tables/sql/cell.ts'
import { fold, quoteName, quoteText } from '../../../tables/sql/tokens.ts'
import type { Session } from '../../session/session.ts'
import { badFile } from '../faults.ts'
import { findName } from './inserter.ts'
import type { Sheet } from './sheet.ts'

/** Makes a table that keeps all of a sheet's values. */
export async function createTable(
  session: Session,
  name: string,
  sheet: Sheet,
  options: ImportOptions,
): Promise<Table> {
  const { columns, headerLine: line } = sheet
  sheet.checkNames?.()
  const names = columns.map((column) => column.name)
  const twice = names.find((column, i) => names.findIndex((other) => fold(other) === fold(column)) < i)
  if (twice !== undefined) {
    const advice = `Rename one, or set the option columns, with headerLine ${line ?? 1}`
    throw badFile(`the column "${twice}" is named twice. ${advice}.`, { line, option: 'columns' })
  }
  const positionOf = (column: string, option: keyof ImportOptions) => {
    const position = findName(names, column)
    if (position >= 0) return position
    throw badFile(`the option ${option} names "${column}", but the file has only ${names.join(', ')}.`, { option })
  }
  const wanted: string[] = []
  for (const [column, type] of Object.entries(options.types ?? {})) {
    wanted[positionOf(column, 'types')] = type.toUpperCase()
  }
  const types = columns.map((column, i) => wanted[i] ?? column.type(columns))
  const primaryKey = options.primaryKey ?? sheet.key
  const key = primaryKey
    ? [primaryKey].flat().map((column) => positionOf(column, 'primaryKey'))
    : await idColumn(sheet, types)
  const [first = -1] = key
  const counts = sheet.autoIncrement && !options.primaryKey && (types[first] === 'INTEGER' || columns[first]?.isEmpty)
  const definitions = names.map((column, i) => {
    if (counts && i === first) return `${quoteName(column)} INTEGER PRIMARY KEY AUTOINCREMENT`
    return `${quoteName(column)} ${types[i]}${key.includes(i) ? ' NOT NULL' : ''}`.trim()
  })
  const keyNames = key.map((i) => quoteName(names[i] as string))
  if (key.length > 0 && !counts) definitions.push(`PRIMARY KEY (${keyNames.join(', ')})`)
  session.exec(`CREATE TABLE ${quoteName(name)} (\n  ${definitions.join(',\n  ')}\n)`)
  for (const { fields, unique } of sheet.indexes ?? []) {
    const terms = fields.map((field) => termOf(field, names)).join(', ')
    const index = quoteName(`${name}:${fields.join('+')}`)
    session.exec(`CREATE ${unique ? 'UNIQUE ' : ''}INDEX ${index} ON ${quoteName(name)} (${terms})`)
  }
  return session.schema.requireTable(name)
}

function termOf(field: string, names: readonly string[]): string {
  if (names.some((name) => fold(name) === fold(field))) return quoteName(field)
  const [column = '', ...path] = field.split('.')
  return `json_extract(${quoteName(column)}, ${quoteText(`$.${path.join('.')}`)})`
}

/** The position of the column `id`, if it tells every row from the others. */
async function idColumn(sheet: Sheet, types: readonly string[]): Promise<number[]> {
  const position = sheet.columns.findIndex(({ name }) => fold(name) === 'id')
  const [column, type] = [sheet.columns[position], types[position]]
  if (!column || (type !== 'INTEGER' && type !== 'TEXT')) return []
  const read = column.reader({ affinity: type, type, takesText: true })
  const eachId = (visit: (id: Cell) => void) => sheet.each((row) => visit(read(row[position] ?? null)), 'scanning')
  // A set of a million ids would outweigh the file, so ids are compared only where their hashes are equal.
  const hashes: number[] = []
  let distinct = true
  await eachId((id) => {
    distinct &&= id !== null
    if (distinct) hashes.push(hashOf(String(id)))
  })
  const suspects = new Set(
    Float64Array.from(hashes)
      .sort()
      .filter((hash, i, all) => hash === all[i + 1]),
  )
  if (distinct && suspects.size > 0) {
    const ids = new Set<Cell>()
    await eachId((id) => {
      if (distinct && suspects.has(hashOf(String(id)))) distinct = ids.size < ids.add(id).size
    })
  }
  return distinct ? [position] : []
}

/** 53 bits. */
function hashOf(text: string): number {
  let [a, b] = [1, 1]
  for (let i = 0; i < text.length; i++) {
    a = Math.imul(a ^ text.charCodeAt(i), 0x01000193)
    b = Math.imul(b ^ (b >>> 15) ^ text.charCodeAt(i), 0x5bd1e995)
  }
  return (a >>> 0) * 2 ** 21 + (b >>> 11)
}
