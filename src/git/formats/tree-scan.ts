import { OffshootError } from '../../api/error.ts'
import { toHex } from '../../primitives/bytes.ts'
import { sharedPrefix } from './matches.ts'
import type { Oid } from './object.ts'

/** A folder or a file in a tree. */
export interface TreeLink {
  readonly type: 'tree' | 'blob'
  /** In UTF-8, since few callers need it as text. */
  readonly name: Uint8Array
  readonly oid: Oid
  /** What the other tree has under this name, if that is of the same type. */
  readonly previous: Oid | undefined
}

const NO_TREE = new Uint8Array(0)
const TYPE_BITS = 0o170000
const FOLDER = 0o040000
const SUBMODULE = 0o160000

/**
 * The entries of `tree` that `other` lacks, but for submodules. It compares bytes and decodes only what differs, so
 * it is much quicker than parsing both. An entry that is out of order may be listed although both have it.
 */
export function linksAdded(tree: Uint8Array, other: Uint8Array = NO_TREE): TreeLink[] {
  const links: TreeLink[] = []
  const ours = new Cursor(tree)
  const theirs = new Cursor(other)
  while (!ours.done) {
    const length = ours.end - ours.start
    if (
      theirs.end - theirs.start === length &&
      sharedPrefix(tree, ours.start, other, theirs.start, length) === length
    ) {
      ours.next()
      theirs.next()
      continue
    }
    const order = theirs.done ? -1 : ours.compare(theirs)
    if (order <= 0) {
      const { type } = ours
      const previous = order === 0 && theirs.type === type ? theirs.oid : undefined
      if (type) links.push({ type, name: ours.name, oid: ours.oid, previous })
      ours.next()
    }
    if (order >= 0) theirs.next()
  }
  return links
}

/** Steps through a tree's entries, each of which is `<octal mode> <name>\0<20 bytes>`. */
class Cursor {
  readonly #bytes: Uint8Array
  #mode = 0
  #nameAt = 0
  start = 0
  end = 0

  constructor(bytes: Uint8Array) {
    this.#bytes = bytes
    this.next()
  }

  get done(): boolean {
    return this.start === this.#bytes.length
  }

  get type(): TreeLink['type'] | undefined {
    const bits = this.#mode & TYPE_BITS
    return bits === FOLDER ? 'tree' : bits === SUBMODULE ? undefined : 'blob'
  }

  get name(): Uint8Array {
    return this.#bytes.subarray(this.#nameAt, this.end - 21)
  }

  get oid(): Oid {
    return toHex(this.#bytes, this.end - 20, this.end)
  }

  next(): void {
    const bytes = this.#bytes
    let at = this.end
    this.start = at
    if (at === bytes.length) return
    let mode = 0
    for (; at < bytes.length && ((bytes[at] as number) & 0xf8) === 48; at++) {
      mode = (mode << 3) | ((bytes[at] as number) & 7)
    }
    const digits = at - this.start
    const hasMode = bytes[at++] === 32 && (digits === 5 || digits === 6)
    this.#mode = mode
    this.#nameAt = at
    while (at < bytes.length && bytes[at] !== 0) at++
    this.end = at + 21
    if (!hasMode || at === this.#nameAt || this.end > bytes.length) {
      throw new OffshootError('CORRUPT', 'A git tree is cut short, or has an entry with no mode or name.')
    }
  }

  /** Git orders names by their bytes, with a slash after a folder's. */
  compare(other: Cursor): number {
    const max = Math.min(this.end - this.#nameAt, other.end - other.#nameAt) - 21
    const shared = sharedPrefix(this.#bytes, this.#nameAt, other.#bytes, other.#nameAt, max)
    return this.#nameByte(shared) - other.#nameByte(shared)
  }

  #nameByte(position: number): number {
    return this.#bytes[this.#nameAt + position] || (this.type === 'tree' ? 47 : 0)
  }
}
