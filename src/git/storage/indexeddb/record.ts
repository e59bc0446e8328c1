import { OffshootError } from '../../../api/error.ts'
import { ByteSink } from '../../../primitives/byte-sink.ts'
import { fromHex, toBytes, toHex, toText } from '../../../primitives/bytes.ts'
import { isPlainObject } from '../../../primitives/plain-object.ts'
import type { ObjectType, Oid } from '../../formats/object.ts'
import { OID_BYTES } from '../../formats/oid-table.ts'
import { addChecksum, verified } from '../checksum.ts'
import type { WriteSet } from '../storage.ts'

export interface RecordHeader {
  /** The handle that wrote it. A marker has none. */
  readonly writer?: string
  readonly refs?: readonly (readonly [name: string, to: Oid | null])[]
  readonly shallow?: WriteSet['shallow']
  /** Packs were stored with it. */
  readonly packs?: true
}

export interface RecordObject {
  readonly oid: Oid
  readonly type: ObjectType
  /** If set, `data` is a delta on this object, which was stored earlier. */
  readonly base: Oid | undefined
  readonly data: Uint8Array
}

export interface JournalRecord {
  readonly header: RecordHeader
  readonly objects: readonly RecordObject[]
  /** Its size when stored. */
  readonly size: number
}

const TYPES: readonly ObjectType[] = ['commit', 'tree', 'blob', 'tag']
const DELTA = 0x80

export function encodeRecord(seq: number, header: RecordHeader, objects: readonly RecordObject[]): Uint8Array {
  const json = toBytes(JSON.stringify(header))
  const sink = new ByteSink(objects.reduce((size, { data }) => size + data.length + 46, json.length + 5))
  const writeOid = (oid: Oid) => {
    fromHex(oid, sink.reserve(OID_BYTES), sink.length)
    sink.length += OID_BYTES
  }
  sink.varint(json.length)
  sink.write(json)
  for (const { oid, type, base, data } of objects) {
    sink.byte((TYPES.indexOf(type) + 1) | (base ? DELTA : 0))
    writeOid(oid)
    if (base) writeOid(base)
    sink.varint(data.length)
    sink.write(data)
  }
  return addChecksum(sink.bytes, seq)
}

/** A record that upkeep leaves on top, so that the next number of every other tab is taken. */
export const encodeMarker = (seq: number, shallow?: WriteSet['shallow']): Uint8Array =>
  encodeRecord(seq, { shallow }, [])

export function parseRecord(seq: number, value: unknown): JournalRecord {
  const bytes = verified(value, `record ${seq} of the journal`, seq)
  const malformed = () =>
    new OffshootError(
      'CORRUPT',
      `In the store, record ${seq} of the journal is malformed. Restore the store from a remote or a backup.`,
    )
  let at = 0
  const take = (size: number) => {
    at += size
    if (!(at <= bytes.length)) throw malformed()
    return at - size
  }
  const readOid = () => toHex(bytes, take(OID_BYTES), at)
  const readSized = () => {
    let size = 0
    for (let scale = 1, byte = 128; byte > 127; scale *= 128) {
      byte = bytes[at++] ?? 0
      size += (byte & 127) * scale
    }
    return bytes.subarray(take(size), at)
  }
  const header = parseHeader(toText(readSized()))
  if (!header) throw malformed()
  const objects: RecordObject[] = []
  while (at < bytes.length) {
    const flags = bytes[at++] as number
    const type = TYPES[(flags & ~DELTA) - 1]
    if (!type) throw malformed()
    objects.push({ type, oid: readOid(), base: flags & DELTA ? readOid() : undefined, data: readSized() })
  }
  return { header, objects, size: bytes.length }
}

function parseHeader(json: string): RecordHeader | undefined {
  const isRef = (ref: unknown) =>
    Array.isArray(ref) && typeof ref[0] === 'string' && (ref[1] === null || typeof ref[1] === 'string')
  try {
    const header: unknown = JSON.parse(json)
    if (!isPlainObject(header)) return undefined
    const { refs = [] } = header
    return Array.isArray(refs) && refs.every(isRef) ? header : undefined
  } catch {
    return undefined
  }
}
