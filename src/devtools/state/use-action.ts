import { useState } from 'react'
import { announceChange } from './changes.ts'

export const toError = (error: unknown): Error => (error instanceof Error ? error : new Error(String(error)))

export interface Action<T> {
  readonly busy: boolean
  readonly result?: T
  readonly error?: Error
  run(work: () => Promise<T>): Promise<void>
}

/** Tracks something the user set off, and has the page read the stores again afterwards. */
export function useAction<T = unknown>(): Action<T> {
  const [state, setState] = useState<Omit<Action<T>, 'run'>>({ busy: false })
  async function run(work: () => Promise<T>) {
    setState({ busy: true })
    try {
      setState({ busy: false, result: await work() })
    } catch (error) {
      setState({ busy: false, error: toError(error) })
    }
    announceChange()
  }
  return { ...state, run }
}
