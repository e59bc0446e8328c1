import { sameBytes } from '../../primitives/bytes.ts'
import type { LocalChange } from './storage.ts'

/** Whether a key that holds `value` meets what `change` expects of it. */
export function meetsExpectation({ expected }: LocalChange<unknown>, value: unknown): boolean {
  if (expected === undefined) return true
  return expected === null ? value === undefined : value instanceof Uint8Array && sameBytes(value, expected)
}
