import { MB } from '../../primitives/limits.ts'
import { Lru } from '../../primitives/lru.ts'
import { type Commit, parseCommit, parseTagTarget } from '../formats/commit.ts'
import { EMPTY_TREE, type GitObject, type ObjectSource, type ObjectType, type Oid } from '../formats/object.ts'
import { readContent } from '../formats/read-content.ts'
import { Tree } from '../formats/tree.ts'

/** Parsed git objects. One that is missing, or of another type, is `CORRUPT`. */
export interface Objects extends ObjectSource {
  blob(oid: Oid): Promise<Uint8Array>
  /** No id stands for the empty tree. */
  tree(oid: Oid | undefined): Promise<Tree>
  commit(oid: Oid): Promise<Commit>
}

export type Parsed = Uint8Array | Tree | Commit

const CACHE_BYTES = 24 * MB

/** Reads objects from a source, and keeps the recent ones parsed. */
export class ObjectCache implements Objects {
  readonly #source: ObjectSource
  readonly #cache = new Lru<Oid, { type: ObjectType; parsed: Parsed }>(CACHE_BYTES)

  constructor(source: ObjectSource) {
    this.#source = source
  }

  read(oid: Oid): Promise<GitObject | undefined> {
    return this.#source.read(oid)
  }

  blob(oid: Oid): Promise<Uint8Array> {
    return this.#load(oid, 'blob', (bytes) => bytes)
  }

  async tree(oid: Oid | undefined): Promise<Tree> {
    return oid === undefined || oid === EMPTY_TREE ? Tree.empty : this.#load(oid, 'tree', Tree.parse)
  }

  commit(oid: Oid): Promise<Commit> {
    return this.#load(oid, 'commit', parseCommit)
  }

  remember(oid: Oid, { type, bytes }: GitObject, parsed: Parsed): void {
    this.#cache.set(oid, { type, parsed }, 200 + bytes.length * (type === 'blob' ? 1 : 3))
  }

  async #load<T extends Parsed>(oid: Oid, type: ObjectType, parse: (bytes: Uint8Array) => T): Promise<T> {
    const cached = this.#cache.get(oid)
    if (cached?.type === type) return cached.parsed as T
    const bytes = await readContent(this.#source, oid, type)
    const parsed = parse(bytes)
    this.remember(oid, { type, bytes }, parsed)
    return parsed
  }
}

/** Follows annotated tags to what they name. */
export async function peel(objects: ObjectSource, oid: Oid): Promise<Oid> {
  const object = await objects.read(oid)
  return object?.type === 'tag' ? peel(objects, parseTagTarget(object.bytes)) : oid
}
