import { existsSync, utimesSync } from 'node:fs'
import { join } from 'node:path'
import { deflateSync, inflateSync } from 'node:zlib'
import { OffshootError } from '../../../api/error.ts'
import { concat, toBytes, toText } from '../../../primitives/bytes.ts'
import { checkLimit, LIMITS } from '../../../primitives/limits.ts'
import { type GitObject, isOid, type NewObject, type ObjectType, type Oid } from '../../formats/object.ts'
import { entriesOf, failedWith, plain, readBytes, writeDurably } from './disk.ts'

const HEADER_BYTES = 32

/** Each loose object costs a file and two syncs, so more than this go in a pack. */
export const MAX_LOOSE = 32

export const loosePath = (folder: string, oid: Oid): string => join(folder, oid.slice(0, 2), oid.slice(2))

export const hasLoose = (folder: string, oid: Oid): boolean => isOid(oid) && existsSync(loosePath(folder, oid))

export function listLoose(folder: string, prefix = ''): Oid[] {
  const fans = prefix.length >= 2 ? [prefix.slice(0, 2)] : entriesOf(folder).map(({ name }) => name)
  return fans
    .filter((fan) => /^[0-9a-f]{2}$/.test(fan))
    .flatMap((fan) => entriesOf(join(folder, fan)).map(({ name }) => fan + name))
    .filter((oid) => isOid(oid) && oid.startsWith(prefix))
}

export function readLoose(folder: string, oid: Oid): GitObject | undefined {
  const stored = isOid(oid) && readBytes(loosePath(folder, oid))
  if (!stored) return undefined
  const damaged = (cause?: unknown) =>
    new OffshootError('CORRUPT', `The file ${loosePath(folder, oid)} is damaged.`, { oid }, { cause })
  let whole: Uint8Array
  try {
    whole = inflateSync(stored, { maxOutputLength: LIMITS.objectBytes + HEADER_BYTES })
  } catch (error) {
    if (failedWith(error, 'ERR_BUFFER_TOO_LARGE')) checkLimit('objectBytes', LIMITS.objectBytes + 1, 'A git object')
    throw damaged(error)
  }
  const [header, type, size] = /^(blob|tree|commit|tag) (\d+)\0/.exec(toText(whole.subarray(0, HEADER_BYTES))) ?? []
  if (!header || whole.length !== header.length + Number(size)) throw damaged()
  // A small result lies in a buffer of 16 kB, which a cache would keep alive.
  const bytes = whole.subarray(header.length)
  return { type: type as ObjectType, bytes: bytes.length < 16_384 ? new Uint8Array(bytes) : plain(bytes) }
}

export async function writeLoose(folder: string, { oid, type, bytes }: NewObject): Promise<void> {
  checkLimit('objectBytes', bytes.length, 'A git object')
  const path = loosePath(folder, oid)
  try {
    // `git gc` spares what was touched lately.
    utimesSync(path, new Date(), new Date())
  } catch {
    await writeDurably(path, deflateSync(concat([toBytes(`${type} ${bytes.length}\0`), bytes]), { level: 1 }), 0o444)
  }
}
