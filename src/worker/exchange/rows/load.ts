import type { ImportOptions, ImportResult } from '../../../api/exchange.ts'
import type { Table } from '../../../tables/schema/table.ts'
import { fold, quoteName } from '../../../tables/sql/tokens.ts'
import type { Session } from '../../session/session.ts'
import { tableNameOf } from '../detect.ts'
import { badFile, placed } from '../faults.ts'
import type { Job } from '../job.ts'
import { findName, Inserter } from './inserter.ts'
import type { Sheet } from './sheet.ts'

/** Fills a table from each sheet, and makes the tables that are missing. */
export function importSheets(job: Job, sheets: readonly Sheet[]): Promise<ImportResult> {
  return job.commit(async (session) => {
    const counts = new Map<string, number>()
    for (const sheet of sheets) {
      const name = job.options.table ?? sheet.name ?? tableNameOf(job.options.name)
      if (!name) throw badFile('nothing says which table the rows are for. Set the option table.', { option: 'table' })
      if (sheet.columns.length === 0 && !session.schema.table(name)) continue
      const table = session.schema.table(name) ?? (await createTable(job, session, name, sheet))
      // Otherwise each row is checked at once, so that a failure can name its line.
      const refersAhead = table.foreignKeys.some(({ parent }) => sheets.length > 1 || fold(parent) === fold(name))
      if (refersAhead) session.exec('PRAGMA defer_foreign_keys = ON')
      const inserter = new Inserter(session, table, sheet.columns, job.options, sheet.headerLine)
      await sheet.each(
        inserter.targets,
        (line, read) => {
          try {
            inserter.add(read())
          } catch (error) {
            throw placed(error, `Line ${line}`, { line, table: table.name })
          }
        },
        'importing',
      )
      counts.set(table.name, inserter.count)
    }
    return counts
  })
}

async function createTable(job: Job, session: Session, name: string, sheet: Sheet): Promise<Table> {
  const { columns, headerLine: line } = sheet
  const twice = columns.find((column, i) => columns.findIndex((other) => fold(other) === fold(column)) < i)
  if (twice !== undefined) {
    const advice = `Rename one, or set the option columns, with headerLine ${line ?? 1}`
    throw badFile(`the column "${twice}" is named twice. ${advice}.`, { line, option: 'columns' })
  }
  const positionOf = (column: string, option: keyof ImportOptions) => {
    const position = findName(columns, column)
    if (position >= 0) return position
    throw badFile(`the option ${option} names "${column}", but the file has only ${columns.join(', ')}.`, { option })
  }
  const { types: given = {}, primaryKey } = job.options
  const wanted: string[] = []
  for (const [column, type] of Object.entries(given)) wanted[positionOf(column, 'types')] = type.toUpperCase()
  const types = sheet.types(wanted)
  const key = primaryKey
    ? [primaryKey].flat().map((column) => positionOf(column, 'primaryKey'))
    : await idColumn(sheet, types)
  const definitions = columns.map((column, i) =>
    `${quoteName(column)} ${types[i]}${key.includes(i) ? ' NOT NULL' : ''}`.trim(),
  )
  if (key.length > 0) definitions.push(`PRIMARY KEY (${key.map((i) => quoteName(columns[i] as string)).join(', ')})`)
  session.exec(`CREATE TABLE ${quoteName(name)} (\n  ${definitions.join(',\n  ')}\n)`)
  return session.schema.requireTable(name)
}

/** The position of the column `id`, if it tells every row from the others. */
async function idColumn(sheet: Sheet, types: readonly string[]): Promise<number[]> {
  const position = sheet.columns.findIndex((column) => fold(column) === 'id')
  const type = types[position]
  if (type !== 'INTEGER' && type !== 'TEXT') return []
  const ids = new Set<unknown>()
  let rows = 0
  const targets = types.map((_, i) => (i === position ? { affinity: type, type } : undefined))
  await sheet.each(
    targets,
    (_, read) => {
      const id = read()[position]
      rows++
      if (id !== null && id !== undefined) ids.add(id)
    },
    'scanning',
  )
  return ids.size === rows ? [position] : []
}
