import type { ImportResult } from 'offshoot'
import { Button } from '../ui/button.tsx'
import { Notice } from '../ui/notice.tsx'
import { ProgressBar } from '../ui/progress-bar.tsx'
import { count } from '../ui/wording.ts'
import { ImportRetry } from './import-retry.tsx'
import type { Attempt, Importer } from './use-import.ts'

function summary({ commit, tables, branches }: ImportResult): string {
  if (branches) return `Its branches are here as ${Object.values(branches).join(', ')}.`
  const parts = Object.entries(tables).map(([table, rows]) => `${count(rows, 'row')} into ${table}`)
  return commit ? `Imported ${parts.join(', ') || 'it'}.` : 'It held nothing new.'
}

export function ImportStatus({ attempt, importer }: { attempt: Attempt; importer: Importer }) {
  const { file, options, progress, result, error } = attempt
  if (!result && !error) return <ProgressBar label={`Importing ${file.name}`} progress={progress} />
  return (
    <Notice tone={error ? 'bad' : 'good'}>
      <div className="row spread">
        <p className="grow">
          <strong>{file.name}</strong> · {result ? summary(result) : error?.message.replace(`${file.name}: `, '')}
        </p>
        <Button kind="quiet" onClick={() => importer.dismiss(file)}>
          Dismiss
        </Button>
      </div>
      {error && <ImportRetry error={error} onRetry={(more) => importer.attempt(file, { ...options, ...more })} />}
    </Notice>
  )
}
