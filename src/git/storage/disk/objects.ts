import { statSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { MB } from '../../../primitives/limits.ts'
import { Lru } from '../../../primitives/lru.ts'
import type { GitObject, Oid } from '../../formats/object.ts'
import type { PackCache, PackReader } from '../../formats/pack-reader.ts'
import { checkObjects, checkPack } from '../check-objects.ts'
import { oidsOf, type StoredObjects } from '../links.ts'
import { failedWith, readText, unlessMissing } from './disk.ts'
import { hasLoose, listLoose, loosePath, readLoose } from './loose-objects.ts'
import { listPacks, openPack } from './pack-files.ts'

const CACHE_BYTES = 32 * MB

/**
 * A repository's objects folder and those that it borrows from. Git moves an object by writing the new copy first,
 * so one that is not where it was is found by looking at the packs again.
 */
export class ObjectFolder implements StoredObjects {
  readonly path: string
  readonly #folders = new Set<string>()
  readonly #cache: PackCache = new Lru(CACHE_BYTES)
  #packs = new Map<string, PackReader | undefined>()

  constructor(common: string) {
    this.path = join(common, 'objects')
    this.#folders.add(this.path)
    for (const folder of this.#folders) {
      for (const line of (readText(join(folder, 'info', 'alternates')) ?? '').split('\n')) {
        if (line && !line.startsWith('#')) this.#folders.add(resolve(folder, line))
      }
    }
    this.rescan()
  }

  rescan(): void {
    const old = this.#packs
    const stems = [...this.#folders].flatMap(listPacks)
    this.#packs = new Map(stems.map((stem) => [stem, old.get(stem)]))
  }

  read(oid: Oid): Promise<GitObject | undefined> {
    return this.#search(oid, (pack) => pack.read(oid), readLoose)
  }

  async has(oid: Oid): Promise<boolean> {
    const inLoose = (folder: string) => hasLoose(folder, oid) || undefined
    return (await this.#search(oid, async () => true, inLoose)) ?? false
  }

  expand(prefix: string): Oid[] {
    const loose = [...this.#folders].flatMap((folder) => listLoose(folder, prefix))
    this.rescan()
    return [...new Set([...loose, ...[...this.#readers()].flatMap(({ index }) => index.expand(prefix))])]
  }

  async check(): Promise<string[]> {
    const read = async (oid: Oid) => readLoose(this.path, oid) ?? this.read(oid)
    let problems = await checkObjects(stillLoose(this.path), { read })
    for (const stem of listPacks(this.path)) {
      try {
        problems = problems.concat(await checkPack(stem, async () => openPack(stem)))
      } catch (error) {
        if (!failedWith(error, 'ENOENT')) throw error
      }
    }
    return problems
  }

  stats(): { objects: number; packs: number; bytes: number } {
    const loose = listLoose(this.path)
    this.rescan()
    const oids = new Set(loose)
    for (const { index } of this.#readers()) for (const oid of oidsOf(index)) oids.add(oid)
    const packs = listPacks(this.path)
    const files = [...loose.map((oid) => loosePath(this.path, oid)), ...packs.flatMap((s) => [`${s}.pack`, `${s}.idx`])]
    const bytes = files.reduce((sum, file) => sum + (unlessMissing(() => statSync(file))?.size ?? 0), 0)
    return { objects: oids.size, packs: packs.length, bytes }
  }

  async #search<T>(
    oid: Oid,
    inPack: (pack: PackReader) => Promise<T | undefined>,
    inLoose: (folder: string, oid: Oid) => T | undefined,
  ): Promise<T | undefined> {
    for (;;) {
      const searched = [...this.#packs.keys()].join()
      try {
        for (const pack of this.#readers()) if (pack.index.offsetOf(oid) !== undefined) return await inPack(pack)
      } catch (error) {
        if (!failedWith(error, 'ENOENT')) throw error
      }
      for (const folder of this.#folders) {
        const found = inLoose(folder, oid)
        if (found) return found
      }
      this.rescan()
      if ([...this.#packs.keys()].join() === searched) return undefined
    }
  }

  *#readers(): Iterable<PackReader> {
    for (const [stem, loaded] of this.#packs) {
      const reader = loaded ?? unlessMissing(() => openPack(stem, this.#cache))
      if (!reader) continue
      if (!loaded) this.#packs.set(stem, reader)
      yield reader
    }
  }
}

/** Passes over what git packs or prunes while the list is worked through. */
function* stillLoose(folder: string): Iterable<Oid> {
  for (const oid of listLoose(folder)) if (hasLoose(folder, oid)) yield oid
}
