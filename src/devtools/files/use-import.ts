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

/** Each file is a commit of its own, so a bad one costs the others nothing. `onTable` hears where its rows went. */
export function useImport(db: Database, onTable: (name: string) => void) {
  const [attempts, setAttempts] = useState<readonly Attempt[]>([])
  const [dryRun, setDryRun] = useState(false)

  async function attempt(file: File, options: ImportOptions) {
    const report = (state: Partial<Attempt>) =>
      setAttempts((all) => all.map((other) => (other.file === file ? { file, options, ...state } : other)))
    report({})
    try {
      const result = await db.import(file, { ...options, onProgress: (progress) => report({ progress }) })
      report({ result })
      const [table] = Object.keys(result.tables)
      if (table !== undefined && result.commit) onTable(table)
    } catch (error) {
      report({ error: toError(error) })
    }
    announceChange()
  }

  async function start(files: readonly File[]) {
    // A SQLite file's log is part of that file.
    const logOf = ({ name }: File) => files.find((other) => other.name === `${name}-wal`)
    const isLogOrIndex = (file: File) => files.some(({ name }) => [`${name}-wal`, `${name}-shm`].includes(file.name))
    const waiting = files
      .filter((file) => !isLogOrIndex(file))
      .map((file) => ({ file, options: { dryRun, wal: logOf(file) } }))
    setAttempts((all) => [...all.filter(({ result, error }) => !result && !error), ...waiting])
    for (const { file, options } of waiting) await attempt(file, options)
  }

  const dismiss = (file: File) => setAttempts((all) => all.filter((other) => other.file !== file))

  return { attempts, start, attempt, dismiss, dryRun, setDryRun }
}
