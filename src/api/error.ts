export type ErrorCode =
  | 'SQL'
  | 'CONSTRAINT'
  | 'INVALID'
  | 'NOT_FOUND'
  | 'EXISTS'
  | 'READ_ONLY'
  | 'UNSUPPORTED'
  | 'LIMIT'
  | 'CONFLICT'
  | 'NETWORK'
  | 'AUTH'
  | 'REJECTED'
  | 'REWRITTEN'
  | 'CORRUPT'
  | 'FORMAT'
  | 'OUTDATED'
  | 'QUOTA'
  | 'STORAGE'
  | 'LOCKED'
  | 'ABORTED'
  | 'CLOSED'

/** Every rejection. `code` is for programs, `message` for people, and `details` holds plain data about the cause. */
export class OffshootError extends Error {
  override readonly name = 'OffshootError'
  readonly code: ErrorCode
  readonly details: Record<string, unknown>

  constructor(code: ErrorCode, message: string, details: Record<string, unknown> = {}, options?: ErrorOptions) {
    super(message, options)
    this.code = code
    this.details = details
  }
}

export const invalid = (message: string): OffshootError => new OffshootError('INVALID', message)

export const closedError = (): OffshootError =>
  new OffshootError('CLOSED', 'This database was closed. Call open() again to use it.')

export const transactionEnded = (): OffshootError =>
  new OffshootError('CLOSED', 'This transaction has ended. Use tx only in its callback.')

/** The same failure, told with more of its context. */
export const reworded = (error: OffshootError, message: string, details: Record<string, unknown> = {}): OffshootError =>
  new OffshootError(error.code, message, { ...error.details, ...details }, { cause: error })

export function hasCode(error: unknown, ...codes: ErrorCode[]): error is OffshootError {
  return error instanceof OffshootError && codes.includes(error.code)
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error)
}

/** Passes an `OffshootError` through, and wraps anything else under `code`. */
export function toOffshootError(error: unknown, code: ErrorCode): OffshootError {
  return error instanceof OffshootError ? error : new OffshootError(code, messageOf(error), {}, { cause: error })
}
