import { sha1 } from '@noble/hashes/legacy.js'
import { toHex } from '../../primitives/bytes.ts'

/** An object's id: 40 lowercase hex digits. */
export type Oid = string

export type ObjectType = 'blob' | 'tree' | 'commit' | 'tag'

/** `bytes` is the content, without git's header. Nobody may change it. */
export interface GitObject {
  readonly type: ObjectType
  readonly bytes: Uint8Array
}

export interface NewObject extends GitObject {
  readonly oid: Oid
  /** The version that this object replaces, which is a good base for a delta. */
  readonly base?: { readonly oid: Oid; readonly bytes: Uint8Array }
}

export interface ObjectSource {
  read(oid: Oid): Promise<GitObject | undefined>
}

export const EMPTY_TREE: Oid = '4b825dc642cb6eb9a060e54bf8d69288fbee4904'

export const isOid = (text: string): boolean => /^[0-9a-f]{40}$/.test(text)

// Most objects are so small that allocating these would cost as much as hashing.
const header = new Uint8Array(32)
const digest = new Uint8Array(20)
const [blank, hash] = [sha1.create(), sha1.create()]

export function hashObject(type: ObjectType, bytes: Uint8Array): Oid {
  const text = `${type} ${bytes.length}\0`
  for (let i = 0; i < text.length; i++) header[i] = text.charCodeAt(i)
  blank._cloneInto(hash).update(header.subarray(0, text.length)).update(bytes).digestInto(digest)
  return toHex(digest)
}
