import { type Commit, encodeCommit, parseCommit } from '../formats/commit.ts'
import { type GitObject, hashObject, type NewObject, type ObjectType, type Oid } from '../formats/object.ts'
import { Tree } from '../formats/tree.ts'
import type { Objects, Parsed } from './objects.ts'

export type Base = NewObject['base']

interface Entry {
  readonly object: NewObject
  readonly parsed: Parsed
}

/** Objects that are not stored yet, read together with those that are. */
export class Draft implements Objects {
  readonly #below: Objects
  readonly #entries = new Map<Oid, Entry>()
  #bytes = 0

  constructor(below: Objects) {
    this.#below = below
  }

  /** In the order they were added. */
  get objects(): NewObject[] {
    return Array.from(this.#entries.values(), ({ object }) => object)
  }

  get count(): number {
    return this.#entries.size
  }

  get bytes(): number {
    return this.#bytes
  }

  async read(oid: Oid): Promise<GitObject | undefined> {
    return this.#entries.get(oid)?.object ?? this.#below.read(oid)
  }

  blob(oid: Oid): Promise<Uint8Array> {
    return this.#own<Uint8Array>(oid, 'blob') ?? this.#below.blob(oid)
  }

  tree(oid: Oid | undefined): Promise<Tree> {
    return this.#own<Tree>(oid, 'tree') ?? this.#below.tree(oid)
  }

  commit(oid: Oid): Promise<Commit> {
    return this.#own<Commit>(oid, 'commit') ?? this.#below.commit(oid)
  }

  addBlob(bytes: Uint8Array, base?: Base): Oid {
    return this.#add('blob', bytes, bytes, base)
  }

  addTree(tree: Tree, base?: Base): Oid {
    return this.#add('tree', tree.bytes, tree, base)
  }

  addCommit(commit: Commit): Oid {
    return this.#add('commit', encodeCommit(commit), commit, undefined)
  }

  addObject({ type, bytes }: GitObject): Oid {
    const parse = type === 'commit' ? parseCommit : type === 'tree' ? Tree.parse : undefined
    return this.#add(type, bytes, parse?.(bytes) ?? bytes, undefined)
  }

  /** Takes in another draft's objects, so that what is added here may point to them. */
  adopt(other: Draft | undefined): void {
    if (other) for (const entry of other.#entries.values()) this.#keep(entry)
  }

  /** Forgets all but the first `count` objects. */
  truncate(count: number): void {
    if (count === this.#entries.size) return
    for (const { oid, bytes } of this.objects.slice(count)) {
      this.#entries.delete(oid)
      this.#bytes -= bytes.length
    }
  }

  /** Call once the objects are stored. Reads then pass through. */
  release(remember: (oid: Oid, object: GitObject, parsed: Parsed) => void): void {
    for (const { object, parsed } of this.#entries.values()) remember(object.oid, object, parsed)
    this.#entries.clear()
    this.#bytes = 0
  }

  #own<T extends Parsed>(oid: Oid | undefined, type: ObjectType): Promise<T> | undefined {
    const entry = this.#entries.get(oid as Oid)
    return entry?.object.type === type ? Promise.resolve(entry.parsed as T) : undefined
  }

  #add(type: ObjectType, bytes: Uint8Array, parsed: Parsed, base: Base): Oid {
    const oid = hashObject(type, bytes)
    if (oid !== base?.oid) this.#keep({ object: { oid, type, bytes, base }, parsed })
    return oid
  }

  #keep(entry: Entry): void {
    if (this.#entries.has(entry.object.oid)) return
    this.#entries.set(entry.object.oid, entry)
    this.#bytes += entry.object.bytes.length
  }
}
