import { sameBytes } from '../../primitives/bytes.ts'
import type { LocalChange } from './storage.ts'

/** Whether a key that holds `value` meets what `change` expects of it. */
export function meetsExpectation({ expected }: LocalChange, value: Uint8Array | undefined): boolean {
  if (expected === undefined) return true
  return expected === null ? value === undefined : value !== undefined && sameBytes(value, expected)
}
