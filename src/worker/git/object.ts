import { sha1 } from '@noble/hashes/legacy.js'
import { toBytes, toHex } from './bytes.ts'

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

export function hashObject(type: ObjectType, bytes: Uint8Array): Oid {
  return toHex(
    sha1
      .create()
      .update(toBytes(`${type} ${bytes.length}\0`))
      .update(bytes)
      .digest(),
  )
}
