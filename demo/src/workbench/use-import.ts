import type { Database, ImportOptions, ImportProgress, ImportResult } from 'offshoot'
import { useState } from 'react'
import { announceChange } from '../state/changes.ts'
import { toError } from '../state/use-action.ts'

export interface Attempt {
  readonly file: File
  readonly options: ImportOptions
  readonly progress?: ImportProgress
  readonly result?: ImportResult
  readonly error?: Error
}

export type Importer = ReturnType<typeof useImport>

/** Each file is a commit of its own, so a bad one costs the others nothing. */
export function useImport(db: Database) {
  const [attempts, setAttempts] = useState<readonly Attempt[]>([])

  async function attempt(file: File, options: ImportOptions) {
    const report = (state: Partial<Attempt>) =>
      setAttempts((all) => all.map((other) => (other.file === file ? { file, options, ...state } : other)))
    report({})
    try {
      report({ result: await db.import(file, { ...options, onProgress: (progress) => report({ progress }) }) })
    } catch (error) {
      report({ error: toError(error) })
    }
    announceChange()
  }

  async function start(files: readonly File[]) {
    const waiting = files.map((file) => ({ file, options: {} }))
    setAttempts((all) => [...all.filter(({ result, error }) => !result && !error), ...waiting])
    for (const file of files) await attempt(file, {})
  }

  const dismiss = (file: File) => setAttempts((all) => all.filter((other) => other.file !== file))

  return { attempts, start, attempt, dismiss }
}
