import type { ImportResult } from 'offshoot'
import { Button } from '../ui/button.tsx'
import { Notice } from '../ui/notice.tsx'
import { ProgressBar } from '../ui/progress-bar.tsx'
import { count } from '../ui/wording.ts'
import { LeftOutList, TablePreviews } from './import-report.tsx'
import { ImportRetry } from './import-retry.tsx'
import type { Attempt, Importer } from './use-import.ts'

function summary({ commit, tables, branches, preview }: ImportResult): string {
  if (branches) return `Its branches are ${preview ? '' : 'here as '}${Object.values(branches).join(', ')}.`
  const parts = Object.entries(tables).map(([table, rows]) => `${count(rows, 'row')} into ${table}`)
  if (preview) return `It would put ${parts.join(', ') || 'no rows into any table'}. Nothing is stored yet.`
  return commit ? `Imported ${parts.join(', ') || 'it'}.` : 'It held nothing new.'
}

export function ImportStatus({ attempt, importer }: { attempt: Attempt; importer: Importer }) {
  const { file, options, progress, result, error } = attempt
  if (!result && !error)
    return <ProgressBar label={`${options.dryRun ? 'Reading' : 'Importing'} ${file.name}`} progress={progress} />
  return (
    <Notice tone={error ? 'bad' : result?.leftOut ? 'warn' : 'good'}>
      <div className="row spread">
        <p className="grow">
          <strong>{file.name}</strong> · {result ? summary(result) : error?.message.replace(`${file.name}: `, '')}
        </p>
        {result?.preview && (
          <Button kind="primary" onClick={() => importer.attempt(file, { ...options, dryRun: false })}>
            Import
          </Button>
        )}
        <Button kind="quiet" onClick={() => importer.dismiss(file)}>
          Dismiss
        </Button>
      </div>
      {result?.leftOut && <LeftOutList parts={result.leftOut} />}
      {result?.preview && <TablePreviews tables={result.preview} />}
      {error && <ImportRetry error={error} options={options} onRetry={(next) => importer.attempt(file, next)} />}
    </Notice>
  )
}
