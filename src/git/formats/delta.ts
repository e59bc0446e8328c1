import { OffshootError } from '../../api/error.ts'
import { ByteSink } from '../../primitives/byte-sink.ts'
import { type Allocate, newBytes } from '../../primitives/bytes.ts'
import { checkLimit } from '../../primitives/limits.ts'
import { findMatches, sharedPrefix, sharedSuffix } from './matches.ts'

/** The longest chain of deltas that is written. It is git's own default, and bounds the work of a read. */
export const LONGEST_CHAIN = 50

/** A shorter run costs about as much to copy as to insert. */
const MIN_COPY = 8
/** Up to this size, what lies between the common start and end is inserted without a search. */
const SMALL_MIDDLE = 96
const MAX_COPY = 0x10000
const MAX_INSERT = 127

/** Describes `target` as copies from `base` and insertions, in git's delta format. */
export function makeDelta(base: Uint8Array, target: Uint8Array): Uint8Array {
  const shorter = Math.min(base.length, target.length)
  const prefix = sharedPrefix(base, 0, target, 0, shorter)
  const suffix = sharedSuffix(base, base.length, target, target.length, shorter - prefix)
  const delta = new ByteSink(64)
  delta.varint(base.length)
  delta.varint(target.length)
  let written = 0
  const copy = (from: number, to: number, length: number) => {
    if (length < MIN_COPY) return
    writeInsert(delta, target, written, to)
    writeCopy(delta, from, length)
    written = to + length
  }
  copy(0, 0, prefix)
  const baseMiddle = base.subarray(prefix, base.length - suffix)
  const targetMiddle = target.subarray(prefix, target.length - suffix)
  if (targetMiddle.length > SMALL_MIDDLE) {
    findMatches(baseMiddle, targetMiddle, (from, to, length) => copy(prefix + from, prefix + to, length))
  }
  copy(base.length - suffix, target.length - suffix, suffix)
  writeInsert(delta, target, written, target.length)
  return delta.finish()
}

function writeInsert(delta: ByteSink, target: Uint8Array, start: number, end: number): void {
  for (let at = start; at < end; at += MAX_INSERT) {
    const length = Math.min(MAX_INSERT, end - at)
    delta.byte(length)
    copyBytes(target, at, length, delta.reserve(length), delta.length)
    delta.length += length
  }
}

// The opcode's low seven bits say which bytes of the offset (four) and the length (three) are not zero.
function writeCopy(delta: ByteSink, from: number, length: number): void {
  for (let done = 0; done < length; done += MAX_COPY) {
    const size = Math.min(MAX_COPY, length - done) % MAX_COPY
    const buffer = delta.reserve(8)
    const opcodeAt = delta.length++
    let opcode = 128
    for (let bit = 0; bit < 7; bit++) {
      const byte = (bit < 4 ? (from + done) >>> (8 * bit) : size >>> (8 * (bit - 4))) & 255
      if (byte === 0) continue
      opcode |= 1 << bit
      buffer[delta.length++] = byte
    }
    buffer[opcodeAt] = opcode
  }
}

export function applyDelta(base: Uint8Array, delta: Uint8Array, allocate: Allocate = newBytes): Uint8Array {
  const [baseSize, next] = readSize(delta, 0)
  const [size, start] = readSize(delta, next)
  if (baseSize !== base.length) throw malformed('was made for another base')
  checkLimit('objectBytes', size, 'A git object')
  // A dry run, so that a false size allocates nothing.
  if (run(base, delta, start) !== size) throw malformed('does not give the size that it declares')
  const target = allocate(size)
  run(base, delta, start, target)
  return target
}

function readSize(delta: Uint8Array, start: number): [size: number, end: number] {
  let size = 0
  for (let at = start, scale = 1; at < delta.length && at < start + 10; at++, scale *= 128) {
    const byte = delta[at] as number
    size += (byte & 127) * scale
    if (byte < 128) return [size, at + 1]
  }
  throw malformed('has no valid size')
}

/** Carries out the instructions, and returns how many bytes they give. */
function run(base: Uint8Array, delta: Uint8Array, start: number, target?: Uint8Array): number {
  let written = 0
  for (let at = start; at < delta.length; ) {
    const opcode = delta[at++] as number
    let source = delta
    let from = at
    let length = opcode
    if (opcode < 128) at += length
    else {
      source = base
      from = length = 0
      for (let bit = 0; bit < 4; bit++) if (opcode & (1 << bit)) from |= (delta[at++] as number) << (8 * bit)
      for (let bit = 0; bit < 3; bit++) if (opcode & (16 << bit)) length |= (delta[at++] as number) << (8 * bit)
      length ||= MAX_COPY
    }
    if (opcode === 0 || at > delta.length || from < 0 || from + length > source.length) {
      throw malformed('has an invalid instruction')
    }
    if (target) copyBytes(source, from, length, target, written)
    written += length
  }
  return written
}

// Making a view costs more than a short loop, above all on a small array, which must first be given a buffer.
function copyBytes(source: Uint8Array, from: number, length: number, target: Uint8Array, to: number): void {
  if (length > MAX_INSERT) target.set(source.subarray(from, from + length), to)
  else for (let i = 0; i < length; i++) target[to + i] = source[from + i] as number
}

const malformed = (why: string) => new OffshootError('CORRUPT', `A git delta ${why}.`)
