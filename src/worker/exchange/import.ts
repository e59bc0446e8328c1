import { invalid } from '../../api/error.ts'
import type { ImportOptions, ImportResult } from '../../api/exchange.ts'
import { checkWritable } from '../core/access.ts'
import { checkCommitOptions } from '../core/commit.ts'
import type { Caller } from '../core/store.ts'
import { restoreBundle } from './bundle/restore.ts'
import { readCsv } from './csv/read.ts'
import { declaredFormat, guessFormat } from './detect.ts'
import { Job } from './job.ts'
import { checkOptions } from './options.ts'
import { readJson, readJsonLines } from './rows/json.ts'
import { importSheets } from './rows/load.ts'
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

  const text = await TextFile.open(file, typeof data === 'string' ? 'utf-8' : given.encoding)
  switch (format ?? (await guessFormat(text))) {
    case 'sql':
      return importScript(job, await text.text())
    case 'json':
      return importSheets(job, await readJson(job, text))
    case 'jsonl':
      if (/^\s*\[/.test(await text.text(1))) return importSheets(job, await readJson(job, text))
      return importSheets(job, [await readJsonLines(job, text)])
    case 'yaml':
      return importSheets(job, await (await import('./rows/yaml.ts')).readYaml(job, await text.text()))
    default:
      return importSheets(job, [await readCsv(job, text)])
  }
}

function toBlob(data: unknown): Blob {
  if (data instanceof Blob) return data
  if (typeof data === 'string' || data instanceof ArrayBuffer || ArrayBuffer.isView(data)) {
    return new Blob([data as BlobPart])
  }
  throw invalid("import() takes a File, a Blob, bytes, or a file's text.")
}
