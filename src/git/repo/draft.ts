import { MB } from '../../primitives/limits.ts'
import { type Commit, encodeCommit, parseCommit } from '../formats/commit.ts'
import { type GitObject, hashObject, type NewObject, type ObjectType, type Oid } from '../formats/object.ts'
import { readContent } from '../formats/read-content.ts'
import { Tree } from '../formats/tree.ts'
import type { StagedPack, Turn } from '../storage/storage.ts'
import type { Objects, Parsed } from './objects.ts'

export type Base = NewObject['base']

/** How much a draft grows before its blobs are staged. */
const STAGE_BYTES = 8 * MB

type Entry =
  | { readonly object: NewObject; readonly parsed: Parsed; readonly pack?: undefined }
  | { readonly object?: undefined; readonly parsed?: undefined; readonly pack: StagedPack }

/** Objects that are not stored yet, read together with those that are. */
export class Draft implements Objects {
  readonly #below: Objects
  readonly #entries = new Map<Oid, Entry>()
  readonly #stage: Turn['stage']
  #bytes = 0
  #stageAt = STAGE_BYTES

  /** Without `stage`, it keeps all its objects in memory. */
  constructor(below: Objects, stage?: Turn['stage']) {
    this.#below = below
    this.#stage = stage
  }

  /** In the order they were added, but for those that are staged. */
  get objects(): NewObject[] {
    return [...this.#entries.values()].flatMap(({ object }) => object ?? [])
  }

  get staged(): StagedPack[] {
    return [...new Set([...this.#entries.values()].flatMap(({ pack }) => pack ?? []))]
  }

  get count(): number {
    return this.#entries.size
  }

  get bytes(): number {
    return this.#bytes
  }

  async read(oid: Oid): Promise<GitObject | undefined> {
    const entry = this.#entries.get(oid)
    return entry?.object ?? (entry?.pack ?? this.#below).read(oid)
  }

  blob(oid: Oid): Promise<Uint8Array> {
    if (this.#entries.get(oid)?.pack) return readContent(this, oid, 'blob')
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

  /** Call now and then while adding many blobs. Once there are enough, they leave memory. */
  async relieve(): Promise<void> {
    if (!this.#stage || this.#bytes < this.#stageAt) return
    this.#stageAt = this.#bytes + STAGE_BYTES
    const blobs = this.objects.filter(({ type }) => type === 'blob')
    const pack = await this.#stage(blobs)
    if (!pack) return
    const entry = { pack }
    for (const { oid } of blobs) this.#entries.set(oid, entry)
  }

  /** Takes in another draft's objects, so that what is added here may point to them. */
  adopt(other: Draft | undefined): void {
    if (other) for (const [oid, entry] of other.#entries) this.#keep(oid, entry)
  }

  /** Forgets all but the first `count` objects. */
  truncate(count: number): void {
    if (count === this.#entries.size) return
    for (const [oid, { object }] of [...this.#entries].slice(count)) {
      this.#entries.delete(oid)
      this.#bytes -= object?.bytes.length ?? 0
    }
  }

  /** Call once the objects are stored. Reads then pass through. */
  release(remember: (oid: Oid, object: GitObject, parsed: Parsed) => void): void {
    for (const { object, parsed } of this.#entries.values()) if (object) remember(object.oid, object, parsed)
    this.#entries.clear()
    this.#bytes = 0
  }

  #own<T extends Parsed>(oid: Oid | undefined, type: ObjectType): Promise<T> | undefined {
    const entry = this.#entries.get(oid as Oid)
    return entry?.object?.type === type ? Promise.resolve(entry.parsed as T) : undefined
  }

  #add(type: ObjectType, bytes: Uint8Array, parsed: Parsed, base: Base): Oid {
    const oid = hashObject(type, bytes)
    if (oid !== base?.oid) this.#keep(oid, { object: { oid, type, bytes, base }, parsed })
    return oid
  }

  #keep(oid: Oid, entry: Entry): void {
    if (this.#entries.has(oid)) return
    this.#entries.set(oid, entry)
    this.#bytes += entry.object?.bytes.length ?? 0
  }
}
