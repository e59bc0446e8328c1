import { OffshootError } from '../api/error.ts'

export const MB = 1024 * 1024

/** Set above real use, so that bad input fails quickly instead of exhausting memory. */
export const LIMITS = {
  rowBytes: 32 * MB,
  /** GitHub refuses files of 100 MB. */
  fileBytes: 95 * MB,
  objectBytes: 128 * MB,
  packBytes: 1024 * MB,
  /** The most that native git writes. */
  deltaDepth: 4095,
  treeDepth: 64,
  /** SQLite's own. */
  jsonDepth: 1000,
} as const

export function checkLimit(limit: keyof typeof LIMITS, value: number, what: string): void {
  const max = LIMITS[limit]
  if (value <= max) return
  const show = (n: number) => (limit.endsWith('Bytes') ? `${Math.ceil(n / MB)} MB` : String(n))
  throw new OffshootError('LIMIT', `${what} is ${show(value)}, over the limit of ${show(max)}.`, { limit, value, max })
}
