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

const CRC_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte
  for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? 0xedb88320 ^ (crc >>> 1) : crc >>> 1
  return crc
})

export function crc32(bytes: Uint8Array, start: number, end: number): number {
  let crc = -1
  for (let at = start; at < end; at++) crc = (CRC_TABLE[(crc ^ (bytes[at] as number)) & 255] as number) ^ (crc >>> 8)
  return ~crc
}
