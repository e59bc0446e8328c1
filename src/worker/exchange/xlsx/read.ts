import { fold } from '../../../tables/sql/tokens.ts'
import { tableNameOf } from '../detect.ts'
import { badFile, inSheet } from '../faults.ts'
import { gridSheet } from '../grid/grid-sheet.ts'
import type { Job } from '../job.ts'
import { LeftOutLines } from '../left-out.ts'
import type { Sheet } from '../rows/sheet.ts'
import { bytesOf } from '../text.ts'
import { Archive } from './archive.ts'
import { openWorkbook } from './workbook.ts'
import { readRows, type WorksheetRow } from './worksheet.ts'

const SAMPLE_ROWS = 200
const BATCH_ROWS = 2000
/** Sheet1, Tabelle1, Feuil1. */
const DEFAULT_NAME = /^\p{L}+ ?1$/u

/** Each worksheet that holds something is a table. */
export async function readWorkbook(job: Job): Promise<Sheet[]> {
  const { options } = job
  const archive = new Archive(await bytesOf(job.file), () => job.advance('scanning', 0))
  const book = await openWorkbook(archive)
  const wanted = book.sheets.find(({ name }) => fold(name) === fold(options.sheet ?? options.table ?? ''))
  const whichSheet = (cause: string) => {
    const names = book.sheets.map(({ name }) => `"${name}"`).join(', ')
    return badFile(`${cause}. Set the option sheet to one of ${names}.`, { option: 'sheet' })
  }
  if (options.sheet && !wanted) throw whichSheet(`the workbook has no sheet "${options.sheet}"`)

  const filled: { name: string; rows: WorksheetRow[] }[] = []
  for (const sheet of book.sheets) {
    const { name, path } = sheet
    const isPassed = wanted && sheet !== wanted
    const lost = new LeftOutLines({ name, unit: 'Row' })
    const rows = path && !isPassed ? await readRows(archive, book, path, lost) : []
    job.leftOut.push(...lost.parts)
    if (rows.length > 0) filled.push({ name, rows })
    else job.leftOut.push({ what: `The sheet "${name}"`, why: isPassed ? 'not asked for' : 'empty', table: name })
  }
  if (filled.length === 0) throw badFile(wanted ? `the sheet "${wanted.name}" is empty.` : 'the workbook is empty.')
  const { table, headerLine, firstLine, lastLine, columns, primaryKey } = options
  if (filled.length > 1 && (table ?? headerLine ?? firstLine ?? lastLine ?? columns ?? primaryKey)) {
    throw whichSheet('the options are for one table, and the workbook has several')
  }

  const sheets: Sheet[] = []
  for (const { name, rows } of filled) {
    const byFile = filled.length === 1 && DEFAULT_NAME.test(name) ? tableNameOf(options.name) : undefined
    sheets.push({ ...(await sheetOf(job, name, rows)), table: table ?? byFile })
  }
  return sheets
}

async function sheetOf(job: Job, name: string, rows: readonly WorksheetRow[]): Promise<Sheet> {
  const { headerLine, columns, firstLine, decimal } = job.options
  const from = headerLine ?? (columns && firstLine) ?? 1
  const origin = { name, unit: 'Row' } as const
  try {
    return await gridSheet<WorksheetRow>(job, {
      ...origin,
      notation: { untyped: false, prefersPoint: false, decimal },
      sample: rows.filter(({ line, cells }) => line >= from && cells.some(Boolean)).slice(0, SAMPLE_ROWS),
      async *batches() {
        for (let at = 0; at < rows.length; at += BATCH_ROWS) {
          const done = Math.min((at + BATCH_ROWS) / rows.length, 1)
          yield { rows: rows.slice(at, at + BATCH_ROWS), loaded: Math.round(done * job.file.size) }
        }
      },
      valuesUnder: () => (row, i) => row.values[i] ?? null,
    })
  } catch (error) {
    throw inSheet(error, origin)
  }
}
