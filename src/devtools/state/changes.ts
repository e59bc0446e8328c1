import type { Database } from 'offshoot'
import { Signal } from './signal.ts'

/** Counts the moments when any store may have changed, so that what was read from one is read again. */
export const changes = new Signal(0)

export const announceChange = (): void => changes.set(changes.get() + 1)

const BURST_MS = 100

/** Announces a store's commits, a burst of them at once, so that a busy app is not slowed by reads. */
export function followCommits(db: Database): () => void {
  let timer: ReturnType<typeof setTimeout> | undefined
  const stop = db.tenant('main').watch(() => {
    timer ??= setTimeout(() => {
      timer = undefined
      announceChange()
    }, BURST_MS)
  })
  return () => {
    clearTimeout(timer)
    stop()
  }
}
