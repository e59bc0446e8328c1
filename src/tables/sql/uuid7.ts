import { sha256 } from '@noble/hashes/sha2.js'
import { toBytes, toHex } from '../../primitives/bytes.ts'

const random = new Uint8Array(4096)
let used = random.length
let lastTime = 0
let counter = 0

/** An RFC 9562 version 7 UUID. Those made in one thread sort in the order they were made. */
export function uuid7(): string {
  const now = Date.now()
  if (now > lastTime || ++counter > 0xfff) {
    lastTime = Math.max(now, lastTime + 1)
    counter = 0
  }
  if (used === random.length) {
    crypto.getRandomValues(random)
    used = 0
  }
  used += 8
  return format(lastTime, counter, random.subarray(used - 8, used))
}

/** UUIDs that depend on `seed` and `time` alone, for work that every device must repeat with the same result. */
export function seededUuid7(seed: string, time: number): () => string {
  let made = 0
  return () => {
    made++
    return format(time + (made >>> 12), made & 0xfff, sha256(toBytes(`${seed} ${made}`)))
  }
}

function format(time: number, sequence: number, noise: Uint8Array): string {
  const stamp = time.toString(16).padStart(12, '0')
  const variant = (0x80 | ((noise[0] as number) & 0x3f)).toString(16)
  const middle = (0x7000 | sequence).toString(16)
  return [stamp.slice(0, 8), stamp.slice(8), middle, variant + toHex(noise, 1, 2), toHex(noise, 2, 8)].join('-')
}
