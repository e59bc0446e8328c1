import type { Value } from 'offshoot'
import { textOf } from './values.ts'

/** NULL and blobs are set apart, so that they cannot be taken for text that reads the same. */
export function CellValue({ value }: { value: Value | undefined }) {
  return value === null || value instanceof Uint8Array ? <i className="muted">{textOf(value)}</i> : textOf(value)
}
