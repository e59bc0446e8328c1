import type { Oid } from '../../git/formats/object.ts'
import type { Draft } from '../../git/repo/draft.ts'
import type { Objects } from '../../git/repo/objects.ts'
import type { TreeFile } from '../../git/repo/paths.ts'
import type { Tuple } from '../schema/table.ts'

/** Sets the row with the key that `row` has, or removes it. */
export interface RowEdit {
  readonly row: Tuple
  readonly remove?: boolean
}

/**
 * How one table's rows lie in its folder. Whatever its files look like, a layout hands rows out as the lines of
 * `line.ts`, so commit, diff, merge and history are the same for tables, documents and attachments.
 */
export interface Layout {
  /** The rows in one file; none if it is not this layout's. */
  lines(objects: Objects, file: TreeFile): Promise<string[]>
  /** The row with the key that `row` has. */
  find(objects: Objects, tree: Oid | undefined, row: Tuple): Promise<string | undefined>
  /** Of several edits with one key, the last counts. */
  write(draft: Draft, tree: Oid | undefined, edits: Iterable<RowEdit>): Promise<Oid | undefined>
}

/** What stands between a tenant's data and its files: nothing, or encryption. */
export interface Cipher {
  /** Names the key; empty for none. */
  readonly id: string
  /** The key under which a row is sorted and its file is named. */
  hide(key: string): string
  /** `place` says where the file belongs; it opens nowhere else. */
  encrypt(place: string, bytes: Uint8Array): Promise<Uint8Array> | Uint8Array
  decrypt(place: string, bytes: Uint8Array): Promise<Uint8Array> | Uint8Array
}

export const PLAIN: Cipher = { id: '', hide: (key) => key, encrypt: (_, bytes) => bytes, decrypt: (_, bytes) => bytes }
