import { OffshootError, reworded } from '../../api/error.ts'
import type { ImportOptions } from '../../api/exchange.ts'

interface Cause {
  readonly line?: number | undefined
  /** The option that settles it. */
  readonly option?: keyof ImportOptions | undefined
  readonly column?: string
}

/** A file that cannot be read, or can be read in more than one way. */
export function badFile(message: string, cause: Cause = {}): OffshootError {
  const text = cause.line ? `Line ${cause.line}: ${message}` : message.charAt(0).toUpperCase() + message.slice(1)
  return new OffshootError('INVALID', text, { ...cause })
}

/** The same error, told with its place in the file. */
export function placed(error: unknown, place: string, details: Record<string, unknown>): unknown {
  if (!(error instanceof OffshootError) || error.code === 'ABORTED') return error
  return reworded(error, `${place}: ${error.message}`, details)
}

/** Says which sheet or table an error is about, where lines are counted in each anew. */
export function inSheet(
  error: unknown,
  { name, unit }: { name?: string | undefined; unit?: string | undefined },
): unknown {
  if (!unit || !(error instanceof OffshootError) || error.code === 'ABORTED' || 'table' in error.details) return error
  const place = name === undefined ? '' : ` of "${name}"`
  return reworded(error, error.message.replace(/^Line (\d+)/, `${unit} $1${place.replaceAll('$', '$$$$')}`), {
    sheet: name,
  })
}

/** A piece of the file, short enough for a message. */
export const shown = (text: string): string => JSON.stringify(text.length > 40 ? `${text.slice(0, 40)}…` : text)
