export const LARGEST_INPUT = 1024 * 1024

const EDGE_BYTES = [0, 1, 0x0a, 0x20, 0x7f, 0x80, 0xfe, 0xff]

/** Whole numbers below a bound, the same ones for the same seed (mulberry32). */
export function seeded(seed: number): (bound: number) => number {
  let state = seed
  return (bound) => {
    state = (state + 0x6d2b79f5) | 0
    let mixed = Math.imul(state ^ (state >>> 15), state | 1)
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61)
    return ((mixed ^ (mixed >>> 14)) >>> 0) % bound
  }
}

/** One of `corpus` with a few edits. A piece that is repeated many times shows work that is not linear, and recursion. */
export function mutate(corpus: Uint8Array[], words: string[], below: (bound: number) => number): Buffer {
  const pick = (items) => items[below(items.length)]
  const pieceOf = (bytes, longest) => bytes.subarray(below(bytes.length + 1)).subarray(0, 1 + below(longest))
  const word = () => Buffer.from(pick(words), 'latin1')
  const repeated = (piece) =>
    Buffer.alloc(piece.length * 2 ** below(below(100) === 0 ? 19 : 6), piece.length ? piece : 0)
  let input = Buffer.from(pick(corpus))
  for (let edits = 1 + below(4); edits > 0; edits--) {
    const at = below(input.length + 1)
    const [cut, added] = pick([
      () => [1, Uint8Array.of(input[at] ^ (1 << below(8)))],
      () => [below(2), Uint8Array.of(below(256))],
      () => [below(2), Uint8Array.of(pick(EDGE_BYTES))],
      () => [below(2) ? below(9) : input.length, Uint8Array.of()],
      () => [below(4), word()],
      () => [below(4), pieceOf(pick(corpus), 64)],
      () => [0, repeated(below(2) ? word() : pieceOf(input, 8))],
    ])()
    input = Buffer.concat([input.subarray(0, at), added, input.subarray(at + cut)]).subarray(0, LARGEST_INPUT)
  }
  return input
}
