import { existsSync, rmSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { MB } from '../../../primitives/limits.ts'
import { Pace } from '../../../primitives/pace.ts'
import { parseCommit } from '../../formats/commit.ts'
import type { NewObject, Oid } from '../../formats/object.ts'
import { outgoingObjects } from '../../formats/outgoing.ts'
import { PackIndex } from '../../formats/pack-index.ts'
import { writePack } from '../../formats/pack-writer.ts'
import { repack } from '../../formats/repack.ts'
import { joinPacks, packsToJoin } from '../join-packs.ts'
import { oidsOf } from '../links.ts'
import { readBytes, unlessMissing, writeDurably } from './disk.ts'
import { withLocks } from './lock-file.ts'
import { listLoose, loosePath, MAX_LOOSE } from './loose-objects.ts'
import type { ObjectFolder } from './objects.ts'
import { listPacks, openPack, storePack } from './pack-files.ts'
import { readRefs, readShallow } from './ref-files.ts'

/** A pack with one of these beside it has a meaning to git that a copy would lose. */
const KEPT = ['.keep', '.promisor', '.mtimes']
/** The least that a file takes on a disk. */
const BLOCK_BYTES = 4096
const LOOSE_BYTES = 4 * MB

/**
 * Packs what the refs reach, and removes the copies that this makes needless. It drops no object: reflogs, the index
 * and running git commands may need one that no ref reaches, so that is left to `git gc`.
 */
export function compact(common: string, objects: ObjectFolder): Promise<void> {
  return withLocks(async (lock) => {
    await lock(join(common, 'offshoot', 'compact'))
    const old = movablePacks(objects)
    const { files, commitGraph } = await repack(objects, [...readRefs(common).values()], readShallow(common))
    const kept = new PackIndex(files.index)
    if (kept.count === 0) return
    const stems = [await storePack(objects.path, files)]
    const rest = await writePack(leftOver(old, kept, objects))
    if (new PackIndex(rest.index).count > 0) stems.push(await storePack(objects.path, rest))
    if (commitGraph) await writeDurably(join(objects.path, 'info', 'commit-graph'), commitGraph, 0o444)

    removePacks(
      objects,
      old.filter((stem) => !stems.includes(stem)),
    )
    removeLoose(objects, kept)
  })
}

/** Estimates the space that loose objects take. Each write stores its folders whole, however wide they are. */
export class LooseTally {
  readonly #folder: string
  #bytes: number | undefined

  constructor(folder: string) {
    this.#folder = folder
  }

  /** Counts a write that was stored. True if it is time to pack. */
  add(objects: readonly NewObject[]): boolean {
    // For what earlier processes left, one of the 256 folders is a sample.
    const earlier = this.#bytes ?? listLoose(this.#folder, '17').length * 256 * BLOCK_BYTES
    const loose = objects.length > MAX_LOOSE ? [] : objects
    const bytes = loose.reduce(
      (sum, { type, bytes }) => sum + BLOCK_BYTES + (type === 'tree' ? bytes.length : 0),
      earlier,
    )
    this.#bytes = bytes > LOOSE_BYTES ? 0 : bytes
    return bytes > LOOSE_BYTES
  }
}

/** Packs the loose commits and what they add, as deltas, at a cost that does not grow with the history. */
export function packLoose(common: string, objects: ObjectFolder): Promise<void> {
  return withLocks(async (lock) => {
    await lock(join(common, 'offshoot', 'compact'), { own: true })
    const loose = new Set(listLoose(objects.path))
    const added = outgoingObjects(objects, await childrenFirst(loose, readShallow(common), objects))
    const files = await writePack(onlySmall(added, loose), { level: 1 })
    const packed = new PackIndex(files.index)
    if (packed.count === 0) return
    await storePack(objects.path, files)
    removeLoose(objects, packed)
    await joinSmallPacks(objects)
  })
}

async function* onlySmall(objects: AsyncIterable<NewObject>, loose: ReadonlySet<Oid>): AsyncIterable<NewObject> {
  for await (const object of objects) {
    if (loose.has(object.oid) && (object.type !== 'blob' || object.bytes.length < MB)) yield object
  }
}

/** The commits among `oids`. */
async function childrenFirst(oids: ReadonlySet<Oid>, shallow: ReadonlySet<Oid>, objects: ObjectFolder): Promise<Oid[]> {
  const pace = new Pace()
  const parents = new Map<Oid, readonly Oid[]>()
  for (const oid of oids) {
    await pace.breathe()
    const object = await objects.read(oid)
    if (object?.type === 'commit' && !shallow.has(oid)) parents.set(oid, parseCommit(object.bytes).parents)
  }
  const ordered = new Set<Oid>()
  const stack = [...parents.keys()]
  for (let oid = stack.at(-1); oid; oid = stack.at(-1)) {
    const waiting = parents.get(oid)?.filter((parent) => parents.has(parent) && !ordered.has(parent)) ?? []
    if (waiting.length > 0) stack.push(...waiting)
    else ordered.add(stack.pop() as Oid)
  }
  return [...ordered].reverse()
}

/** Every read looks in every pack, so their number is kept down. */
async function joinSmallPacks(objects: ObjectFolder): Promise<void> {
  const all = movablePacks(objects).map((stem) => ({ stem, size: statSync(`${stem}.pack`).size }))
  const chosen = packsToJoin(all.sort((a, b) => a.size - b.size))
  if (chosen.length === 0) return
  const read = ({ stem }: { stem: string }) => ({
    index: openPack(stem).index,
    bytes: readBytes(`${stem}.pack`) as Uint8Array,
  })
  const joined = await storePack(objects.path, await joinPacks(chosen.map(read), new Pace()))
  removePacks(
    objects,
    chosen.flatMap(({ stem }) => (stem === joined ? [] : stem)),
  )
}

const movablePacks = ({ path }: ObjectFolder) =>
  listPacks(path).filter((stem) => !KEPT.some((ending) => existsSync(stem + ending)))

function removePacks({ path }: ObjectFolder, stems: readonly string[]): void {
  if (stems.length > 0) rmSync(join(path, 'pack', 'multi-pack-index'), { force: true })
  for (const stem of stems) {
    for (const ending of ['.idx', '.pack', '.rev', '.bitmap']) rmSync(stem + ending, { force: true })
  }
}

function removeLoose({ path }: ObjectFolder, packed: PackIndex): void {
  for (const oid of listLoose(path))
    if (packed.offsetOf(oid) !== undefined) rmSync(loosePath(path, oid), { force: true })
}

async function* leftOver(packs: string[], kept: PackIndex, objects: ObjectFolder): AsyncIterable<NewObject> {
  for (const stem of packs) {
    const pack = unlessMissing(() => openPack(stem))
    for (const oid of pack ? oidsOf(pack.index) : []) {
      const object = kept.offsetOf(oid) === undefined && (await objects.read(oid))
      if (object) yield { oid, ...object }
    }
  }
}
