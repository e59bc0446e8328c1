import { existsSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import type { NewObject } from '../../formats/object.ts'
import { PackIndex } from '../../formats/pack-index.ts'
import { writePack } from '../../formats/pack-writer.ts'
import { repack } from '../../formats/repack.ts'
import { oidsOf } from '../links.ts'
import { unlessMissing, writeDurably } from './disk.ts'
import { withLocks } from './lock-file.ts'
import { listLoose, loosePath } from './loose-objects.ts'
import type { ObjectFolder } from './objects.ts'
import { listPacks, openPack, storePack } from './pack-files.ts'
import { readRefs, readShallow } from './ref-files.ts'

/** A pack with one of these beside it has a meaning to git that a copy would lose. */
const KEPT = ['.keep', '.promisor', '.mtimes']

/**
 * Packs what the refs reach, and removes the copies that this makes needless. It drops no object: reflogs, the index
 * and running git commands may need one that no ref reaches, so that is left to `git gc`.
 */
export function compact(common: string, objects: ObjectFolder): Promise<void> {
  return withLocks(async (lock) => {
    await lock(join(common, 'offshoot', 'compact'))
    const old = listPacks(objects.path).filter((stem) => !KEPT.some((ending) => existsSync(stem + ending)))
    const { files, commitGraph } = await repack(objects, [...readRefs(common).values()], readShallow(common))
    const kept = new PackIndex(files.index)
    if (kept.count === 0) return
    const stems = [await storePack(objects.path, files)]
    const rest = await writePack(leftOver(old, kept, objects))
    if (new PackIndex(rest.index).count > 0) stems.push(await storePack(objects.path, rest))
    if (commitGraph) await writeDurably(join(objects.path, 'info', 'commit-graph'), commitGraph, 0o444)

    const replaced = old.filter((stem) => !stems.includes(stem))
    if (replaced.length > 0) rmSync(join(objects.path, 'pack', 'multi-pack-index'), { force: true })
    for (const stem of replaced) {
      for (const ending of ['.idx', '.pack', '.rev', '.bitmap']) rmSync(stem + ending, { force: true })
    }
    for (const oid of listLoose(objects.path)) {
      if (kept.offsetOf(oid) !== undefined) rmSync(loosePath(objects.path, oid), { force: true })
    }
  })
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
