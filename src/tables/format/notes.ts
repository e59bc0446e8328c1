import { base64 } from '@scure/base'
import { OffshootError } from '../../api/error.ts'
import type { Conflict } from '../../api/merging.ts'
import type { Value } from '../../api/sql.ts'
import type { Commit } from '../../git/formats/commit.ts'
import { toBytes, toText } from '../../primitives/bytes.ts'
import type { Cipher } from './layout.ts'
import { decodeValue, encodeValue } from './typed-value.ts'

export const NOTES_HEADER = 'offshoot-notes'

export type Rowid = number | bigint

/** How one table's rowids differ between a commit and one of its parents. */
export interface Numbering {
  /** Ranges of rowids that SQLite picked. In a merge: of the rows that this parent does not have. */
  readonly picked?: readonly (readonly [Rowid, Rowid])[]
  /** Rows that the parent has under another rowid: from, to. */
  readonly moved?: readonly (readonly [Rowid, Rowid])[]
  /** Those targets of `moved` that the app chose, by changing the row's key. */
  readonly chosen?: readonly Rowid[]
  /** Set when a migration picked them. Equal seeds mean that the same migration ran on the same data. */
  readonly seed?: string
}

/** What a commit records of one tenant, beyond its rows. It is kept out of the tree, so equal rows give equal trees. */
export interface TenantNotes {
  /** For each parent in turn, by table id. */
  readonly rowids?: readonly (readonly (readonly [string, Numbering])[])[]
  /** Set if a merge took the tenant whole from this parent. It needs no key, and is never encrypted. */
  readonly takenFrom?: number
  /** In a replay, by table id: keys that a migration generated on one device, each with the key of the same row on another. */
  readonly aliases?: readonly (readonly [string, readonly (readonly [Value, Value])[]])[]
  /** In a replay, by table id: the ids of the columns in which the migration generates values. */
  readonly generated?: readonly (readonly [string, readonly string[]])[]
  /** In a prune's first commit, by table id: the highest rowid that was picked, and those that may have been picked twice. */
  readonly reused?: readonly (readonly [string, Rowid, readonly (readonly [rowid: Rowid, time: number])[]])[]
  readonly conflicts?: readonly StoredConflict[]
}

/** A conflict whose rows may lack long cells, which some commit has anyway. */
export interface StoredConflict extends Conflict {
  /** By row: all its columns in order, each with the commit that has its value, empty for this one, or else null. */
  readonly omitted?: Partial<
    Record<'base' | 'ours' | 'theirs' | 'resolved', readonly (readonly [string, string | null])[]>
  >
}

/** By tenant: notes as JSON, or for an encrypted tenant the key's id and the sealed JSON. */
export type Notes = [tenant: string, notes: unknown][]

export interface Sealed {
  readonly key: string
  readonly sealed: string
}

export const isSealed = (packed: unknown): packed is Sealed => typeof (packed as Sealed | null)?.sealed === 'string'

/** Makes plain JSON of `value`, which may hold bigints, bytes and infinities. */
export async function pack(value: unknown, cipher: Cipher): Promise<unknown> {
  const json = encodeValue(value)
  if (!cipher.id) return json
  const sealed = await cipher.encrypt('$notes', toBytes(JSON.stringify(json)))
  return { key: cipher.id, sealed: base64.encode(sealed) } satisfies Sealed
}

export async function unpack<T>(packed: unknown, cipher: Cipher): Promise<T> {
  const json = isSealed(packed)
    ? JSON.parse(toText(await cipher.decrypt('$notes', base64.decode(packed.sealed))))
    : packed
  return decodeValue(json) as T
}

export function readNotes(commit: Commit): Notes {
  const text = commit.headers[NOTES_HEADER]
  try {
    return text === undefined ? [] : [...new Map<string, unknown>(JSON.parse(text))]
  } catch {
    throw new OffshootError('CORRUPT', `A commit's ${NOTES_HEADER} header cannot be read.`)
  }
}

export function addToRanges(ranges: [Rowid, Rowid][], rowid: Rowid): void {
  const last = ranges.at(-1)
  if (last && typeof rowid === 'number' && last[1] === rowid - 1) last[1] = rowid
  else ranges.push([rowid, rowid])
}

export function* fromRanges(ranges: Numbering['picked'] = []): Generator<Rowid> {
  for (const [first, last] of ranges) {
    yield first
    if (typeof first === 'number') for (let rowid = first + 1; rowid <= last; rowid++) yield rowid
  }
}

export function toRanges(rowids: readonly Rowid[]): [Rowid, Rowid][] {
  const ranges: [Rowid, Rowid][] = []
  for (const rowid of rowids.toSorted((a, b) => Number(a > b) - Number(a < b))) addToRanges(ranges, rowid)
  return ranges
}
