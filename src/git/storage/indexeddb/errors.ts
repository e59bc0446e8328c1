import { messageOf, OffshootError } from '../../../api/error.ts'

/** Dexie keeps the browser's error as `inner`, and those of a bulk call as `failures`. */
function causesOf(error: unknown): Error[] {
  if (!(error instanceof Error)) return []
  const { inner, failures = [] } = error as { inner?: unknown; failures?: unknown[] }
  return [error, ...[inner, ...failures].flatMap(causesOf)]
}

export const isNamed = (error: unknown, ...names: string[]): boolean =>
  causesOf(error).some(({ name }) => names.includes(name))

const isFull = (error: unknown) =>
  causesOf(error).some(({ name, message }) => /quota|no.?space|disk.*full/i.test(`${name} ${message}`))

/** Whether a new connection may do better. */
export const isConnectionLost = (error: unknown): boolean =>
  !isFull(error) &&
  isNamed(error, 'InvalidStateError', 'DatabaseClosedError', 'UnknownError', 'AbortError', 'TransactionInactiveError')

/** Some browsers report a full disk as a bare `AbortError`, so one that outlasted the retries counts as that. */
export function toStorageError(error: unknown): OffshootError {
  const own = causesOf(error).find((cause) => cause instanceof OffshootError)
  if (own) return own
  const full = isFull(error) || causesOf(error).at(-1)?.name === 'AbortError'
  const message = full
    ? 'The browser has no room left for this site, so nothing was written. Free some space and try again.'
    : `The browser's storage failed: ${messageOf(error)}`
  return new OffshootError(full ? 'QUOTA' : 'STORAGE', message, {}, { cause: error })
}

/** IndexedDB waits for ever on a tab that does not answer. */
export function within<T>(ms: number, work: Promise<T>, message: string): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new OffshootError('STORAGE', message)), ms)
    work.then(resolve, reject).finally(() => clearTimeout(timer))
  })
}
