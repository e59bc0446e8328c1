import { OffshootError } from '../../api/error.ts'
import { viewOf } from '../formats/oid-table.ts'

const CHECKSUM_BYTES = 4

/** A copy of `bytes` with a checksum after it. `place` tells apart values that could be taken for each other. */
export function addChecksum(bytes: Uint8Array, place = 0): Uint8Array {
  const stored = new Uint8Array(bytes.length + CHECKSUM_BYTES)
  writeChecksum(bytes, stored, place)
  return stored
}

/** As `addChecksum`, into `stored`. */
export function writeChecksum(bytes: Uint8Array, stored: Uint8Array, place: number): void {
  stored.set(bytes)
  viewOf(stored).setInt32(bytes.length, checksum(stored.subarray(0, bytes.length), place), true)
}

/** Undefined if the value is missing or damaged. */
export function tryVerified(stored: unknown, place = 0): Uint8Array | undefined {
  if (!(stored instanceof Uint8Array) || stored.length < CHECKSUM_BYTES) return undefined
  const bytes = stored.subarray(0, -CHECKSUM_BYTES)
  return viewOf(stored).getInt32(bytes.length, true) === checksum(bytes, place) ? bytes : undefined
}

export function verified(stored: unknown, what: string, place = 0): Uint8Array {
  const bytes = tryVerified(stored, place)
  if (bytes) return bytes
  throw new OffshootError(
    'CORRUPT',
    `In the store, ${what} is missing or damaged. Restore the store from a remote or a backup.`,
  )
}

// Every step can be undone, so damage to one word always shows. It is many times quicker than a CRC in JavaScript.
function checksum(bytes: Uint8Array, place: number): number {
  const view = viewOf(bytes)
  const words = bytes.length - 3
  let sum = mix(mix(1, place), bytes.length)
  let at = 0
  for (; at < words; at += 4) sum = mix(sum, view.getInt32(at, true))
  for (; at < bytes.length; at++) sum = mix(sum, view.getUint8(at))
  return sum
}

function mix(sum: number, word: number): number {
  const product = Math.imul(sum ^ word, 0x9e3779b1)
  return (product << 13) | (product >>> 19)
}
