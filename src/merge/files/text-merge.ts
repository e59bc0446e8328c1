import { diffIndices } from 'node-diff3'
import { toBytes } from '../../primitives/bytes.ts'

/** Finding the common lines is quadratic at worst, so texts that differ over more than this count as one change. */
const MOST_PAIRS = 25_000_000

interface Hunk {
  readonly start: number
  readonly end: number
  readonly lines: readonly string[]
}

/** Merges by line. Unlike git, it also takes edits of neighbouring lines. Undefined if both changed the same line. */
export function mergeText(base: string, ours: string, theirs: string): string | undefined {
  const lines = base.split('\n')
  const [left, right] = [hunksOf(lines, ours.split('\n')), hunksOf(lines, theirs.split('\n'))]
  const merged: (readonly string[])[] = []
  let last: Hunk = { start: -1, end: 0, lines: [] }
  for (const hunk of [...left, ...right].sort((a, b) => a.start - b.start || a.end - b.end)) {
    const samePlace = hunk.start === last.start && hunk.end === last.end
    if (samePlace && JSON.stringify(hunk.lines) === JSON.stringify(last.lines)) continue
    if (samePlace || hunk.start < last.end) return undefined
    merged.push(lines.slice(last.end, hunk.start), hunk.lines)
    last = hunk
  }
  return [...merged, lines.slice(last.end)].flat().join('\n')
}

export function hunksOf(from: readonly string[], to: readonly string[]): Hunk[] {
  const shorter = Math.min(from.length, to.length)
  let [head, tail] = [0, 0]
  while (head < shorter && from[head] === to[head]) head++
  while (tail < shorter - head && from.at(-1 - tail) === to.at(-1 - tail)) tail++
  const [a, b] = [from.slice(head, from.length - tail), to.slice(head, to.length - tail)]
  const counts = new Map<string, number>()
  for (const line of b) counts.set(line, (counts.get(line) ?? 0) + 1)
  if (a.reduce((pairs, line) => pairs + (counts.get(line) ?? 0), 0) > MOST_PAIRS)
    return [{ start: head, end: head + a.length, lines: b }]
  return diffIndices(a, b).map(({ buffer1: [start, length], buffer2Content }) => ({
    start: head + start,
    end: head + start + length,
    lines: buffer2Content,
  }))
}

/** Merges three versions of a file by line, if all are text. */
export function mergeTextFiles(base: Uint8Array, ours: Uint8Array, theirs: Uint8Array): Uint8Array | undefined {
  if ([base, ours, theirs].some((bytes) => bytes.includes(0))) return undefined
  const decoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true })
  try {
    const merged = mergeText(decoder.decode(base), decoder.decode(ours), decoder.decode(theirs))
    return merged === undefined ? undefined : toBytes(merged)
  } catch {
    return undefined
  }
}
