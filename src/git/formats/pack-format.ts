import { OffshootError } from '../../api/error.ts'
import type { ByteSink } from '../../primitives/byte-sink.ts'
import { type Allocate, fromHex, toHex, toText } from '../../primitives/bytes.ts'
import { checkLimit } from '../../primitives/limits.ts'
import type { Pace } from '../../primitives/pace.ts'
import { fileChecksum } from './checksums.ts'
import type { ObjectType, Oid } from './object.ts'
import { OID_BYTES, viewOf } from './oid-table.ts'
import { type IndexEntry, writePackIndex } from './pack-index.ts'
import { inflateAt, pooled } from './zlib.ts'

export const PACK_HEADER_BYTES = 12

/** A pack that needs no object outside itself, unless it was written as thin, with its version 2 index. */
export interface IndexedPack {
  readonly pack: Uint8Array
  readonly index: Uint8Array
}

/** A whole object, a delta on the entry that starts `distance` bytes earlier, or a delta on the object `base`. */
export type EntryKind =
  | { readonly type: ObjectType }
  | { readonly type: 'ofs-delta'; readonly distance: number }
  | { readonly type: 'ref-delta'; readonly base: Oid }

export interface PackEntry {
  readonly kind: EntryKind
  /** The object's content, or the delta. */
  readonly bytes: Uint8Array
  readonly end: number
}

const TYPES = [undefined, 'commit', 'tree', 'blob', 'tag', undefined, 'ofs-delta', 'ref-delta'] as const

export const malformedPack = (why: string): OffshootError => new OffshootError('CORRUPT', `A git pack ${why}.`)

/** The number of objects that the pack declares. */
export function parsePackHeader(pack: Uint8Array): number {
  const version = viewOf(pack).getUint32(4)
  if (toText(pack.subarray(0, 4)) !== 'PACK' || (version !== 2 && version !== 3)) {
    throw malformedPack('does not begin as one')
  }
  return viewOf(pack).getUint32(8)
}

/** Undefined means that `input` ends before the entry does. `allocate` gives the room for a whole object. */
export function parseEntry(input: Uint8Array, start: number, allocate?: Allocate): PackEntry | undefined {
  if (start >= input.length) return undefined
  const { kind, size, dataAt } = parseEntryHeader(input, start)
  const inflated = inflateAt(input, dataAt, size, kind.type.endsWith('delta') ? pooled : allocate)
  return inflated && { kind, bytes: inflated.bytes, end: inflated.end }
}

/** The entry's `size` bytes lie deflated from `dataAt` on. */
export function parseEntryHeader(input: Uint8Array, start: number): { kind: EntryKind; size: number; dataAt: number } {
  let at = start
  let byte = input[at++] as number
  const type = TYPES[(byte >> 4) & 7]
  if (!type) throw malformedPack('has an object of no known type')
  let size = byte & 15
  for (let scale = 16; byte > 127; scale *= 128) {
    if (at - start > 9) throw malformedPack('has an object with no valid size')
    byte = input[at++] ?? 0
    size += (byte & 127) * scale
  }
  checkLimit('objectBytes', size, 'A git object')

  let kind: EntryKind
  if (type === 'ofs-delta') {
    let distance = -1
    do {
      if (distance > 2 ** 40) throw malformedPack('has a delta with no valid base')
      byte = input[at++] ?? 0
      distance = (distance + 1) * 128 + (byte & 127)
    } while (byte > 127)
    kind = { type, distance }
  } else if (type === 'ref-delta') {
    kind = { type, base: toHex(input, at, at + OID_BYTES) }
    at += OID_BYTES
  } else kind = { type }
  return { kind, size, dataAt: at }
}

/** Writes what precedes an entry's `size` bytes, which follow deflated. */
export function writeEntryHeader(pack: ByteSink, kind: EntryKind, size: number): void {
  pack.byte((size > 15 ? 128 : 0) | (TYPES.indexOf(kind.type) << 4) | (size & 15))
  if (size > 15) pack.varint(size >>> 4)
  if (kind.type === 'ref-delta') pack.write(fromHex(kind.base))
  if (kind.type !== 'ofs-delta') return
  const digits = [kind.distance & 127]
  for (let rest = kind.distance >>> 7; rest > 0; rest = (rest - 1) >>> 7) digits.unshift(((rest - 1) & 127) | 128)
  for (const digit of digits) pack.byte(digit)
}

/** Fills in the header, for which `sink` begins with room, and adds the checksum and the index. */
export async function finishPack(sink: ByteSink, entries: readonly IndexEntry[], pace: Pace): Promise<IndexedPack> {
  const view = viewOf(sink.bytes)
  view.setUint32(0, 0x5041434b)
  view.setUint32(4, 2)
  view.setUint32(8, entries.length)
  sink.write(await fileChecksum(sink.bytes, pace))
  const pack = sink.bytes
  return { pack, index: await writePackIndex(pack, entries, pace) }
}
