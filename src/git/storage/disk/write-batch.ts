import { rmSync } from 'node:fs'
import { join } from 'node:path'
import { OffshootError } from '../../../api/error.ts'
import type { ObjectSource } from '../../formats/object.ts'
import { PackReader } from '../../formats/pack-reader.ts'
import { writePack } from '../../formats/pack-writer.ts'
import { encodeShallow, moveRefs, moveShallow } from '../refs.ts'
import type { WriteSet } from '../storage.ts'
import { Checkout, type TakenIn } from './checkout.ts'
import { GitIndex } from './git-index.ts'
import { headsElsewhere, type Location, readHead } from './locate.ts'
import { type LockFile, withLocks } from './lock-file.ts'
import { MAX_LOOSE, writeLoose } from './loose-objects.ts'
import type { ObjectFolder } from './objects.ts'
import { storePack } from './pack-files.ts'
import { RefTransaction, readRefs, readShallow } from './ref-files.ts'
import { changedFiles } from './tree-files.ts'
import { WorkingFiles } from './working-files.ts'

/**
 * Checks everything under git's locks before it stores anything. Objects come first and refs last, so a crash leaves
 * at worst objects that nothing names, and files that look edited. True if the working tree was updated.
 */
export async function writeBatch(location: Location, folder: ObjectFolder, batch: WriteSet, takenIn: TakenIn) {
  const { gitdir, common, workTree } = location
  const { objects = [], refs = [] } = batch
  moveRefs(readRefs(common), refs)
  const loose = objects.length <= MAX_LOOSE ? objects : []
  const packs = [...(batch.packs ?? []), ...(loose === objects ? [] : [await writePack(objects, { level: 1 })])]

  return withLocks(async (acquire) => {
    const transaction = new RefTransaction(common)
    await transaction.lock(refs, acquire)
    moveRefs(readRefs(common), refs)
    const elsewhere = headsElsewhere(location)
    for (const { name, from, to } of refs) if (from !== to && elsewhere.includes(name)) throw checkedOut(name)
    const head = readHead(gitdir)
    const move = refs.find(({ name }) => name === head)
    const source = withBatch(batch, folder)
    let tree: { checkout: Checkout; lock: LockFile } | undefined
    if (workTree !== undefined && move) {
      if (move.from !== null && move.to === null) throw checkedOut(head)
      const lock = await acquire(join(gitdir, 'index'))
      const changes = await changedFiles(source, move.from, move.to, [...takenIn.keys()])
      const index = await GitIndex.read(gitdir)
      tree = { lock, checkout: await Checkout.plan(new WorkingFiles(workTree), index, changes, takenIn, source) }
    }
    const { add = [], remove = [] } = batch.shallow ?? {}
    const shallowLock = add.length + remove.length > 0 ? await acquire(join(common, 'shallow')) : undefined
    const shallow = moveShallow(readShallow(common), batch.shallow)

    await settled([
      transaction.prepare(),
      shallowLock?.write(encodeShallow(shallow)),
      ...loose.map((object) => writeLoose(folder.path, object)),
      ...packs.map((pack) => storePack(folder.path, pack)),
    ])
    try {
      await tree?.lock.write(await tree.checkout.apply(source))
      shallowLock?.commit()
      // To git, even an empty file makes a repository shallow.
      if (shallowLock && shallow.size === 0) rmSync(shallowLock.path)
      transaction.commit()
    } catch (error) {
      tree?.checkout.undo()
      throw error
    }
    tree?.lock.commit()
    await Promise.all([transaction.sync(), shallowLock?.sync()])
    return tree !== undefined
  })
}

/** Unlike `Promise.all`, it leaves nothing running when it rejects. */
async function settled(work: readonly unknown[]): Promise<void> {
  for (const result of await Promise.allSettled(work)) if (result.status === 'rejected') throw result.reason
}

function withBatch({ objects = [], packs = [] }: WriteSet, stored: ObjectSource): ObjectSource {
  const added = new Map(objects.map((object) => [object.oid, object]))
  const readers = packs.map((pack) => PackReader.of(pack))
  return {
    read: async (oid) =>
      added.get(oid) ?? (readers.find(({ index }) => index.offsetOf(oid) !== undefined) ?? stored).read(oid),
  }
}

const checkedOut = (ref: string) =>
  new OffshootError(
    'CONFLICT',
    `${ref} is checked out in a working tree that this write cannot update. Switch that to another branch first.`,
    { checkedOut: ref },
  )
