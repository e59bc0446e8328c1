import type { Database, ImportProgress } from 'offshoot'
import { useState } from 'react'
import { toError } from '../state/use-action.ts'
import { Button } from '../ui/button.tsx'
import { Notice } from '../ui/notice.tsx'
import { ProgressBar } from '../ui/progress-bar.tsx'
import { count } from '../ui/wording.ts'

interface Outcome {
  readonly tone: 'good' | 'bad'
  readonly text: string
}

/** Each file is a commit of its own, so a bad one costs the others nothing. */
export function useImport(db: Database) {
  const [current, setCurrent] = useState<{ name: string; progress?: ImportProgress }>()
  const [outcomes, setOutcomes] = useState<ReadonlyMap<string, Outcome>>(new Map())

  async function importFile(file: File): Promise<Outcome> {
    const { name } = file
    setCurrent({ name })
    try {
      const { commit, tables } = await db.import(file, { onProgress: (progress) => setCurrent({ name, progress }) })
      const parts = Object.entries(tables).map(([table, rows]) => `${count(rows, 'row')} into ${table}`)
      return { tone: 'good', text: commit ? `Imported ${parts.join(', ') || 'it'}.` : 'It held nothing new.' }
    } catch (error) {
      return { tone: 'bad', text: toError(error).message }
    } finally {
      setCurrent(undefined)
    }
  }

  const clear = () => setOutcomes(new Map())

  async function start(files: readonly File[]) {
    clear()
    for (const file of files) {
      const outcome = await importFile(file)
      setOutcomes((earlier) => new Map(earlier).set(file.name, outcome))
    }
  }

  return { current, outcomes, start, clear }
}

export function ImportStatus({ importer: { current, outcomes, clear } }: { importer: ReturnType<typeof useImport> }) {
  return (
    <>
      {Array.from(outcomes, ([name, { tone, text }]) => (
        <Notice key={name} tone={tone}>
          <div className="row spread">
            <p className="grow">
              <strong>{name}</strong> · {text}
            </p>
            <Button kind="quiet" onClick={clear}>
              Dismiss
            </Button>
          </div>
        </Notice>
      ))}
      {current && <ProgressBar label={`Importing ${current.name}`} progress={current.progress} />}
    </>
  )
}
