import {
  Z_BUF_ERROR,
  Z_DEFAULT_STRATEGY,
  Z_FINISH,
  Z_NO_FLUSH,
  Z_STREAM_END,
  ZStream,
  zlibDeflate,
  zlibDeflateInit2,
  zlibDeflateReset,
  zlibInflate,
  zlibInflateInit,
} from 'pako'
import { OffshootError } from '../../api/error.ts'
import type { ByteSink } from '../../primitives/byte-sink.ts'
import { newBytes } from '../../primitives/bytes.ts'
import type { Pace } from '../../primitives/pace.ts'

// Setting up a stream costs more than a small object does, so streams are reused.
const inflater = new ZStream()
zlibInflateInit(inflater)
// pako's own reset allocates new code tables, which takes longer than inflating a delta.
const FRESH_STATE: object = { ...inflater.state }
const deflaters = new Map<number, ZStream>()

const NOTHING = new Uint8Array(0)
const BEST_RATIO = 1032
const DEFLATED = 8
const WINDOW_BITS = 15
/** Up to this size, compressing saves a few bytes at best, and building its codes takes most of a pack's time. */
const TINY_BYTES = 48
const POOL_BYTES = 8192
const SLICE_BYTES = 64 * 1024

export interface Inflated {
  readonly bytes: Uint8Array
  /** Where the stream ends in the input. */
  readonly end: number
}

let pool = NOTHING

/**
 * A buffer of its own costs more to make and to collect than a small delta does to inflate. These bytes share theirs with
 * others, and keep it alive for as long as they are held.
 */
export function pooled(size: number): Uint8Array<ArrayBuffer> {
  if (size > POOL_BYTES / 8) return new Uint8Array(size)
  if (size > pool.length) pool = new Uint8Array(POOL_BYTES)
  const bytes = pool.subarray(0, size)
  pool = pool.subarray(size)
  return bytes
}

/** Inflates the stream at `start`, which must hold exactly `size` bytes. Undefined means that `input` ends too soon. */
export function inflateAt(input: Uint8Array, start: number, size: number, allocate = newBytes): Inflated | undefined {
  const available = input.length - start
  if (available <= 0 || size > available * BEST_RATIO) return undefined
  const bytes = allocate(size)
  Object.assign(inflater.state, FRESH_STATE)
  inflater.msg = ''
  inflater.input = input
  inflater.next_in = start
  inflater.avail_in = available
  inflater.output = bytes
  inflater.next_out = 0
  inflater.avail_out = size
  const status = zlibInflate(inflater, Z_FINISH)
  inflater.input = inflater.output = NOTHING
  if (status === Z_STREAM_END && inflater.avail_out === 0) return { bytes, end: inflater.next_in }
  if (status === Z_BUF_ERROR && inflater.avail_in === 0) return undefined
  throw new OffshootError('CORRUPT', `A git object cannot be inflated: ${inflater.msg || 'its size is wrong'}.`)
}

/** Appends `bytes` to `sink` as a zlib stream. */
export async function deflateInto(sink: ByteSink, bytes: Uint8Array, level: number, pace: Pace): Promise<void> {
  if (bytes.length <= TINY_BYTES || (level === 0 && bytes.length < SLICE_BYTES)) return store(sink, bytes)
  if (bytes.length <= SLICE_BYTES) return pump(sharedDeflater(level, bytes.length), bytes, sink, true)
  const stream = newDeflater(level, 8)
  for (let at = 0; at < bytes.length; at += SLICE_BYTES) {
    pump(stream, bytes.subarray(at, at + SLICE_BYTES), sink, at + SLICE_BYTES >= bytes.length)
    await pace.breathe()
  }
}

/** A stream of one uncompressed block. pako would first clear its tables and copy the bytes through its window. */
function store(sink: ByteSink, bytes: Uint8Array): void {
  const size = bytes.length
  for (const byte of [0x78, 0x01, 1, size & 255, size >>> 8, ~size & 255, (~size >>> 8) & 255]) sink.byte(byte)
  sink.write(bytes)
  let [low, high] = [1, 0]
  // Adler-32, reduced just often enough for the sums to stay small integers.
  for (let at = 0; at < size; low %= 65521, high %= 65521) {
    for (const end = Math.min(size, at + 2000); at < end; at++) {
      low += bytes[at] as number
      high += low
    }
  }
  for (const byte of [high >>> 8, high & 255, low >>> 8, low & 255]) sink.byte(byte)
}

// A reset clears the hash table, so a small input gets a small one.
function sharedDeflater(level: number, size: number): ZStream {
  const memory = size < 512 ? 3 : size < 8192 ? 6 : 8
  const key = level * 10 + memory
  const stream = deflaters.get(key) ?? newDeflater(level, memory)
  deflaters.set(key, stream)
  zlibDeflateReset(stream)
  return stream
}

function newDeflater(level: number, memory: number): ZStream {
  const stream = new ZStream()
  zlibDeflateInit2(stream, level, DEFLATED, WINDOW_BITS, memory, Z_DEFAULT_STRATEGY, true)
  return stream
}

function pump(stream: ZStream, input: Uint8Array, sink: ByteSink, last: boolean): void {
  stream.input = input
  stream.next_in = 0
  stream.avail_in = input.length
  do {
    stream.output = sink.reserve(input.length + 64)
    stream.next_out = sink.length
    stream.avail_out = stream.output.length - sink.length
    const status = zlibDeflate(stream, last ? Z_FINISH : Z_NO_FLUSH)
    sink.length = stream.next_out
    if (status === Z_STREAM_END) break
  } while (stream.avail_out === 0)
  stream.input = stream.output = NOTHING
}
