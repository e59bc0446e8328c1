import { invalid } from '../../api/error.ts'
import type { ImportOptions, ImportResult } from '../../api/exchange.ts'
import { checkWritable } from '../core/access.ts'
import { checkCommitOptions } from '../core/commit.ts'
import type { Caller } from '../core/store.ts'
import { restoreBundle } from './bundle/restore.ts'
import { readCsv } from './csv/read.ts'
import { declaredFormat, dumpFormat, guessFormat } from './detect.ts'
import { badFile } from './faults.ts'
import { Job } from './job.ts'
import { checkOptions } from './options.ts'
import { readJson, readJsonLines } from './rows/json.ts'
import { importSheets, loadSheets, tableFor } from './rows/load.ts'
import type { Sheet } from './rows/sheet.ts'
import { importDatabase } from './sqlite/import-database.ts'
import { importScript } from './sqlite/import-script.ts'
import { TextFile } from './text.ts'

export async function importFile(caller: Caller, data: unknown, given: ImportOptions): Promise<ImportResult> {
  checkWritable(caller)
  checkOptions(given)
  checkCommitOptions(given)
  const file = toBlob(data)
  const name = (given.name ?? (file as Partial<File>).name)?.replace(/.*[\\/]/s, '')
  const job = new Job(caller, file, { ...given, name })
  await job.advance('scanning', 0)
  const declared = await declaredFormat(file, name)
  const format = given.format ?? declared
  if (format === 'bundle') return restoreBundle(job)
  if (format === 'sqlite') return importDatabase(job)
  if (format === 'xlsx') return importSheets(job, await (await import('./xlsx/read.ts')).readWorkbook(job))

  const text = await TextFile.open(file, typeof data === 'string' ? 'utf-8' : given.encoding)
  const guessed = format ?? (await guessFormat(text))
  const mayBeDump = !given.format && (guessed === 'json' || guessed === 'jsonl')
  switch ((mayBeDump && (await dumpFormat(text))) || guessed) {
    case 'sql':
      return importScript(job, await text.text())
    case 'json':
      return importSheets(job, await readJson(job, await text.text()))
    case 'jsonl':
      if (/^\s*\[/.test(await text.text(1))) return importSheets(job, await readJson(job, await text.text()))
      return importLines(job, await readJsonLines(job, text))
    case 'yaml':
      return importSheets(job, await (await import('./rows/yaml.ts')).readYaml(job, await text.text()))
    case 'dexie':
      return importSheets(job, await (await import('./dexie/read.ts')).readDexie(job, await text.text()))
    case 'pouchdb':
      return (await import('./pouchdb/import.ts')).importDump(job, await text.text())
    default:
      return importSheets(job, [await readCsv(job, text)])
  }
}

/** An empty file is also the export of an empty table, so a table that exists takes it. */
function importLines(job: Job, sheet: Sheet): Promise<ImportResult> {
  return job.commit((session) => {
    if (sheet.columns.length === 0 && !session.schema.table(tableFor(job))) throw badFile('the file is empty.')
    return loadSheets(job, session, [sheet])
  })
}

function toBlob(data: unknown): Blob {
  if (data instanceof Blob) return data
  if (typeof data === 'string' || data instanceof ArrayBuffer || ArrayBuffer.isView(data)) {
    return new Blob([data as BlobPart])
  }
  throw invalid("import() takes a File, a Blob, bytes, or a file's text.")
}
