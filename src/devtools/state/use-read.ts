import { useEffect, useState } from 'react'
import { changes } from './changes.ts'
import { useSignal } from './signal.ts'
import { toError } from './use-action.ts'

export interface Loaded<T> {
  /** While a new `load` runs, this is still the last one's value, so nothing flickers. */
  readonly value?: T
  readonly error?: Error
  readonly loading: boolean
  /** Also true while the same `load` runs again. */
  readonly running: boolean
}

/** Runs `load` whenever it is a new function or `version` changes. */
export function useLoad<T>(load: () => Promise<T>, version = 0): Loaded<T> {
  const [last, setLast] = useState<{ load: unknown; version: number; value?: T; error?: Error }>()
  useEffect(() => {
    let current = true
    load().then(
      (value) => current && setLast({ load, version, value }),
      (error) => current && setLast({ load, version, error: toError(error) }),
    )
    return () => {
      current = false
    }
  }, [load, version])
  const loading = last?.load !== load
  return {
    value: last?.value,
    error: loading ? undefined : last.error,
    loading,
    running: loading || last.version !== version,
  }
}

/** Like a live query, for what SQL cannot ask: logs, branches, statuses. */
export const useRead = <T>(read: () => Promise<T>): Loaded<T> => useLoad(read, useSignal(changes))
