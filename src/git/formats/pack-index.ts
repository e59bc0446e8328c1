import { OffshootError } from '../../api/error.ts'
import { sameBytes, toHex } from '../../primitives/bytes.ts'
import type { Pace } from '../../primitives/pace.ts'
import { crc32, fileChecksum } from './checksums.ts'
import type { Oid } from './object.ts'
import { FANOUT_BYTES, OID_BYTES, OidTable, viewOf, writeOidTable } from './oid-table.ts'

const HEADER = Uint8Array.of(255, 116, 79, 99, 0, 0, 0, 2)
const OIDS_AT = HEADER.length + FANOUT_BYTES
const TRAILER_BYTES = 2 * OID_BYTES
/** An offset with this bit set is a position in the table of 64-bit offsets. */
const LARGE = 0x80000000

const crcsAt = (count: number) => OIDS_AT + count * OID_BYTES
const offsetsAt = (count: number) => crcsAt(count) + count * 4
const largeOffsetsAt = (count: number) => offsetsAt(count) + count * 4

/** A version 2 pack index, searched in place. */
export class PackIndex {
  readonly count: number
  /** The trailer of the pack that this describes, in hex. */
  readonly checksum: string
  readonly #view: DataView
  readonly #table: OidTable

  constructor(bytes: Uint8Array) {
    if (!sameBytes(bytes.subarray(0, HEADER.length), HEADER)) throw malformed('is not of version 2')
    const table = OidTable.parse(bytes.subarray(HEADER.length, OIDS_AT), bytes.subarray(OIDS_AT))
    if (!table || bytes.length < largeOffsetsAt(table.count) + TRAILER_BYTES) throw malformed('is cut short or damaged')
    this.count = table.count
    this.checksum = toHex(bytes, bytes.length - TRAILER_BYTES, bytes.length - OID_BYTES)
    this.#view = viewOf(bytes)
    this.#table = table
  }

  offsetOf(oid: Oid): number | undefined {
    const position = this.#table.positionOf(oid)
    if (position === undefined) return undefined
    const offset = this.#view.getUint32(offsetsAt(this.count) + position * 4)
    if (offset < LARGE) return offset
    const at = largeOffsetsAt(this.count) + (offset - LARGE) * 8
    if (at + 8 > this.#view.byteLength - TRAILER_BYTES) throw malformed('has an invalid offset')
    return Number(this.#view.getBigUint64(at))
  }

  /** The ids are sorted. */
  oidAt(position: number): Oid {
    return this.#table.oidAt(position)
  }

  /** The ids that begin with `prefix`. */
  expand(prefix: string): Oid[] {
    return this.#table.expand(prefix)
  }
}

/** Where an object's entry lies in its pack. */
export interface IndexEntry {
  readonly oid: Oid
  readonly offset: number
  readonly end: number
}

/** `LIMITS.packBytes` keeps every offset within 31 bits. */
export async function writePackIndex(
  pack: Uint8Array,
  entries: readonly IndexEntry[],
  pace: Pace,
): Promise<Uint8Array> {
  const count = entries.length
  const index = new Uint8Array(largeOffsetsAt(count) + TRAILER_BYTES)
  const view = viewOf(index)
  index.set(HEADER)
  const sorted = await writeOidTable(entries, index.subarray(HEADER.length), pace)
  for (const [position, { offset, end }] of sorted.entries()) {
    view.setInt32(crcsAt(count) + position * 4, crc32(pack, offset, end))
    view.setUint32(offsetsAt(count) + position * 4, offset)
    if (pace.due) await pace.breathe()
  }
  index.set(pack.subarray(-OID_BYTES), index.length - TRAILER_BYTES)
  index.set(await fileChecksum(index.subarray(0, -OID_BYTES), pace), index.length - OID_BYTES)
  return index
}

const malformed = (why: string) => new OffshootError('CORRUPT', `A git pack index ${why}.`)
