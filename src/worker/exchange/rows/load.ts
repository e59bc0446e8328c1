import type { ImportResult } from '../../../api/exchange.ts'
import type { Table } from '../../../tables/schema/table.ts'
import { fold } from '../../../tables/sql/tokens.ts'
import type { Session } from '../../session/session.ts'
import { tableNameOf } from '../detect.ts'
import { badFile, inSheet, placed } from '../faults.ts'
import type { Job } from '../job.ts'
import { LeftOutLines, placeOf } from '../left-out.ts'
import type { Filled } from '../preview.ts'
import { createTable } from './create-table.ts'
import { Inserter } from './inserter.ts'
import type { Sheet } from './sheet.ts'

export function importSheets(job: Job, sheets: readonly Sheet[]): Promise<ImportResult> {
  return job.commit((session) => loadSheets(job, session, sheets))
}

/** The table for rows that the file calls `name`, or leaves unnamed. */
export function tableFor({ options }: Job, name?: string): string {
  const table = options.table ?? name ?? tableNameOf(options.name)
  if (table) return table
  throw badFile('nothing says which table the rows are for. Set the option table.', { option: 'table' })
}

/** Fills a table from each sheet, and makes the tables that are missing. */
export async function loadSheets(job: Job, session: Session, sheets: readonly Sheet[]): Promise<Map<string, Filled>> {
  const filled = new Map<string, Filled>()
  for (const sheet of sheets) {
    const name = sheet.table ?? tableFor(job, sheet.name)
    if (sheet.columns.length === 0 && !session.schema.table(name)) {
      job.leftOut.push({ what: `The table "${name}"`, why: 'empty, with no columns to make it from', table: name })
      continue
    }
    // Of several sheets, each takes the types that are given for its own columns.
    const own = Object.entries(job.options.types ?? {}).filter(([column]) => {
      const has = ({ columns }: Sheet) => columns.some((other) => fold(other.name) === fold(column))
      return has(sheet) || !sheets.some(has)
    })
    try {
      const options = { ...job.options, types: Object.fromEntries(own) }
      const table = session.schema.table(name) ?? (await createTable(session, name, sheet, options))
      // Otherwise each row is checked at once, so that a failure can name its line.
      const refersAhead = table.foreignKeys.some(({ parent }) => sheets.length > 1 || fold(parent) === fold(name))
      if (refersAhead) session.exec('PRAGMA defer_foreign_keys = ON')
      const { count, firstRows } = await fill(job, session, table, sheet)
      filled.set(table.name, { count: count + (filled.get(table.name)?.count ?? 0), firstRows })
    } catch (error) {
      throw inSheet(error, sheet)
    }
  }
  return filled
}

/** Puts a sheet's rows into a table that exists. */
export async function fill(job: Job, session: Session, table: Table, sheet: Sheet): Promise<Filled> {
  const inserter = new Inserter(session, table, sheet, job.options)
  const skipped = new LeftOutLines(sheet)
  const end = job.options.onConflict === 'update' ? undefined : session.replica.capture.appending(table)
  await sheet.each((row, line) => {
    try {
      if (!inserter.add(row)) skipped.add('skipped, as the table has that key or ignores the row', line)
    } catch (error) {
      throw placed(error, placeOf(sheet, line), { line, table: table.name })
    }
  }, 'importing')
  end?.()
  for (const name of inserter.generated) {
    job.leftOut.push({ what: `The column "${name}"`, why: 'the table computes it', table: table.name })
  }
  job.leftOut.push(...skipped.parts)
  return inserter
}
