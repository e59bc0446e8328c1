const BLOCK = 16
const MULTIPLIER = 0x01000193
/** The weight of a block's first byte in its rolling hash. */
const FIRST_WEIGHT = Array.from({ length: BLOCK - 1 }).reduce<number>((power) => Math.imul(power, MULTIPLIER), 1)

/** How many bytes are the same from `a[i]` and `b[j]` on, up to `max`. */
export function sharedPrefix(a: Uint8Array, i: number, b: Uint8Array, j: number, max: number): number {
  let count = 0
  while (count < max && a[i + count] === b[j + count]) count++
  return count
}

/** How many bytes are the same just before `a[i]` and `b[j]`, up to `max`. */
export function sharedSuffix(a: Uint8Array, i: number, b: Uint8Array, j: number, max: number): number {
  let count = 0
  while (count < max && a[i - count - 1] === b[j - count - 1]) count++
  return count
}

/** Reports runs of `target` that `base` has too, in order and without overlap, in linear time. */
export function findMatches(
  base: Uint8Array,
  target: Uint8Array,
  onMatch: (inBase: number, inTarget: number, length: number) => void,
): void {
  if (base.length < BLOCK) return
  const shift = Math.clz32(base.length / BLOCK) - 1
  const slotOf = (hash: number) => Math.imul(hash, 0x9e3779b1) >>> shift
  const blocks = new Uint32Array(2 ** (32 - shift))
  for (let at = 0; at + BLOCK <= base.length; at += BLOCK) blocks[slotOf(hashBlock(base, at))] ||= at + 1

  let matched = 0
  let hash = hashBlock(target, 0)
  for (let at = 0; at + BLOCK <= target.length; ) {
    const from = (blocks[slotOf(hash)] as number) - 1
    const ahead = from < 0 ? 0 : sharedPrefix(base, from, target, at, Math.min(base.length - from, target.length - at))
    if (ahead < BLOCK) {
      hash =
        (Math.imul(hash - Math.imul(target[at] as number, FIRST_WEIGHT), MULTIPLIER) + (target[at + BLOCK] ?? 0)) | 0
      at++
      continue
    }
    const behind = sharedSuffix(base, from, target, at, Math.min(from, at - matched))
    onMatch(from - behind, at - behind, behind + ahead)
    matched = at += ahead
    hash = hashBlock(target, at)
  }
}

function hashBlock(bytes: Uint8Array, start: number): number {
  const end = Math.min(start + BLOCK, bytes.length)
  let hash = 0
  for (let at = start; at < end; at++) hash = (Math.imul(hash, MULTIPLIER) + (bytes[at] as number)) | 0
  return hash
}
