import { sha1 } from '@noble/hashes/legacy.js'
import { MB } from '../../primitives/limits.ts'
import type { Pace } from '../../primitives/pace.ts'

const SLICE_BYTES = 64 * 1024
const MOST_COPIED = 32 * MB

/** The SHA-1 that ends a pack, an index or a commit-graph. */
export async function fileChecksum(bytes: Uint8Array, pace: Pace): Promise<Uint8Array> {
  // WebCrypto is several times quicker and leaves the thread free, but it works on a copy, and only https has it.
  if (bytes.length > SLICE_BYTES && bytes.length <= MOST_COPIED && globalThis.crypto?.subtle) {
    return new Uint8Array(await crypto.subtle.digest('SHA-1', bytes as Uint8Array<ArrayBuffer>))
  }
  const hash = sha1.create()
  for (let at = 0; at < bytes.length; at += SLICE_BYTES) {
    hash.update(bytes.subarray(at, at + SLICE_BYTES))
    await pace.breathe()
  }
  return hash.digest()
}

/** Four tables of 256, for a byte that has none, one, two or three bytes after it. */
const CRC_TABLES = Int32Array.from({ length: 1024 }, (_, i) => {
  let crc = i & 255
  for (let bit = 0; bit < 8 * (1 + (i >> 8)); bit++) crc = crc & 1 ? 0xedb88320 ^ (crc >>> 1) : crc >>> 1
  return crc
})

const step = (table: number, byte: number) => CRC_TABLES[(table << 8) | (byte & 255)] as number

export function crc32(bytes: Uint8Array, start: number, end: number): number {
  let crc = -1
  let at = start
  for (; at + 4 <= end; at += 4) {
    crc =
      step(3, crc ^ (bytes[at] as number)) ^
      step(2, (crc >>> 8) ^ (bytes[at + 1] as number)) ^
      step(1, (crc >>> 16) ^ (bytes[at + 2] as number)) ^
      step(0, (crc >>> 24) ^ (bytes[at + 3] as number))
  }
  for (; at < end; at++) crc = step(0, crc ^ (bytes[at] as number)) ^ (crc >>> 8)
  return ~crc
}
