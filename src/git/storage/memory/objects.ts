import { MB } from '../../../primitives/limits.ts'
import { Lru } from '../../../primitives/lru.ts'
import { Pace } from '../../../primitives/pace.ts'
import type { GitObject, Oid } from '../../formats/object.ts'
import type { IndexedPack } from '../../formats/pack-format.ts'
import { type PackCache, PackReader } from '../../formats/pack-reader.ts'
import { checkObjects, checkPack } from '../check-objects.ts'
import { Garbage } from '../garbage.ts'
import { oidsOf, type StoredObjects } from '../links.ts'
import type { WriteSet } from '../storage.ts'

interface Pack {
  readonly files: IndexedPack
  readonly reader: PackReader
}

/** What was stored at one moment. */
interface Snapshot {
  readonly loose: ReadonlySet<Oid>
  readonly packs: readonly Pack[]
}

/** Objects in memory: whole as they were written, and in packs. */
export class MemoryObjects implements StoredObjects {
  readonly #loose = new Map<Oid, GitObject>()
  readonly #cache: PackCache = new Lru(16 * MB)
  #packs: readonly Pack[] = []
  #looseBytes = 0
  #bytesAtLastSnapshot = 0

  /** Whether so much was added since the last compaction began that another is worth its cost. */
  get overgrown(): boolean {
    return this.#bytes > 2 * this.#bytesAtLastSnapshot + 128 * MB
  }

  get #bytes(): number {
    return this.#packs.reduce((sum, { files }) => sum + files.pack.length + files.index.length, this.#looseBytes)
  }

  add({ objects = [], packs = [] }: WriteSet): void {
    this.#packs = [...this.#packs, ...packs.map((files) => ({ files, reader: PackReader.of(files, this.#cache) }))]
    for (const { oid, type, bytes } of objects) {
      if (!this.#loose.has(oid)) this.#looseBytes += bytes.length
      this.#loose.set(oid, { type, bytes })
    }
  }

  async read(oid: Oid): Promise<GitObject | undefined> {
    return this.#loose.get(oid) ?? this.#packWith(oid)?.reader.read(oid)
  }

  async has(oid: Oid): Promise<boolean> {
    return this.#loose.has(oid) || this.#packWith(oid) !== undefined
  }

  expand(prefix: string): Oid[] {
    const loose = [...this.#loose.keys()].filter((oid) => oid.startsWith(prefix))
    return [...new Set([...loose, ...this.#packs.flatMap(({ reader }) => reader.index.expand(prefix))])]
  }

  snapshot(): Snapshot {
    this.#bytesAtLastSnapshot = this.#bytes
    return { loose: new Set(this.#loose.keys()), packs: this.#packs }
  }

  /**
   * Puts `files` in the place of `old`, sparing `tips` and what they, the `deepened` commits and newer objects reach.
   * Nothing may be added meanwhile. Returns what was dropped.
   */
  async replace(old: Snapshot, files: IndexedPack, tips: Oid[], deepened: Oid[]): Promise<ReadonlySet<Oid>> {
    const garbage = new Garbage(this, new Pace())
    const { index } = PackReader.of(files)
    await garbage.collect(oidsIn(old.loose, old.packs), index)
    const newerLoose = [...this.#loose.keys()].filter((oid) => !old.loose.has(oid))
    const newerPacks = this.#packs.filter((pack) => !old.packs.includes(pack))
    await garbage.spare(tips)
    await garbage.spareLinksOf(oidsIn([...deepened, ...newerLoose], newerPacks))
    const objects = []
    for await (const object of garbage.spared()) objects.push(object)

    for (const oid of old.loose) {
      this.#looseBytes -= this.#loose.get(oid)?.bytes.length ?? 0
      this.#loose.delete(oid)
    }
    this.#packs = newerPacks
    this.add({ objects, packs: index.count > 0 ? [files] : [] })
    this.#bytesAtLastSnapshot = this.#bytes
    return garbage.oids
  }

  async check(): Promise<string[]> {
    const loose = new Map(this.#loose)
    const checks = this.#packs.map(({ files, reader }) =>
      checkPack(reader.index.checksum, async () => PackReader.of(files)),
    )
    return (await Promise.all([checkObjects(loose.keys(), { read: async (oid) => loose.get(oid) }), ...checks])).flat()
  }

  stats(): { objects: number; packs: number; bytes: number } {
    const objects = new Set(oidsIn(this.#loose.keys(), this.#packs)).size
    return { objects, packs: this.#packs.length, bytes: this.#bytes }
  }

  #packWith(oid: Oid): Pack | undefined {
    return this.#packs.findLast(({ reader }) => reader.index.offsetOf(oid) !== undefined)
  }
}

function* oidsIn(loose: Iterable<Oid>, packs: readonly Pack[]): Iterable<Oid> {
  yield* loose
  for (const { reader } of packs) yield* oidsOf(reader.index)
}
