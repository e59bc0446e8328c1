import { hasCode } from '../../../api/error.ts'
import type { Oid } from '../../git/object.ts'
import type { Pace } from '../../git/pace.ts'
import { PackIndex } from '../../git/pack-index.ts'
import { writePack } from '../../git/pack-writer.ts'
import { repack } from '../../git/repack.ts'
import { Garbage } from '../garbage.ts'
import { oidsOf } from '../links.ts'
import { type StoredFile, toStoredFile, toStoredPack } from './files.ts'
import { install, stage, sweep } from './install.ts'
import { COMMIT_GRAPH } from './layout.ts'
import { pathsOf } from './merge-packs.ts'
import type { StoredPack } from './packs.ts'
import type { Replica } from './replica.ts'

/** How often it tries to find a moment between two writes, before it leaves the garbage for another day. */
const ROUNDS = 6

/**
 * Replaces the packs by one of all that the refs reach. Writes go on meanwhile, and what they need is spared: objects
 * are dropped only if no record was added after the last look at them. False if other upkeep got in the way.
 */
export async function compact(replica: Replica, pace: Pace): Promise<boolean> {
  const { database } = replica
  const { refs, shallow, objects } = replica.state
  const old = objects.packs
  if (old.length === 0) return true
  const replaced = () => old.some(({ name }) => !replica.state.objects.packs.some((pack) => pack.name === name))
  try {
    const { files, commitGraph } = await repack(replica, [...new Set(refs.values())], shallow)
    const kept = new PackIndex(files.index)
    const garbage = new Garbage(replica, pace)
    for (const pack of old) await garbage.collect(oidsOf((await pack.reader()).index), kept)
    const staged = kept.count > 0 ? toStoredPack(files) : []
    await stage(database, staged)

    for (let round = 1; round <= ROUNDS; round++) {
      await replica.catchUp()
      if (replaced()) return false
      const seen = await spareWhatIsNeeded(replica, garbage, old, shallow)
      if (round === ROUNDS) garbage.spareAll()
      const drops = garbage.oids.size > 0
      const spared = garbage.sparedCount > 0 ? toStoredPack(await writePack(garbage.spared(), { level: 1 })) : []
      await stage(database, spared)
      const installed = await install(database, {
        put: commitGraph ? [toStoredFile(COMMIT_GRAPH, commitGraph)] : [],
        staged: [...staged, ...spared],
        replace: [...pathsOf(old), ...(replica.state.files.has(COMMIT_GRAPH) ? [COMMIT_GRAPH] : [])],
        shallow: { add: [], remove: [...replica.state.shallow].filter((oid) => garbage.oids.has(oid)) },
        rebase: ({ prunes }, top) =>
          drops && top !== seen
            ? undefined
            : { prunes: prunes + Number(drops), compactedBytes: sizeOf([...staged, ...spared]) },
      })
      if (installed) return true
    }
    return false
  } catch (error) {
    if (!hasCode(error, 'CORRUPT')) throw error
    await replica.catchUp()
    if (replaced()) return false
    throw error
  } finally {
    await sweep(database)
    await replica.catchUp()
  }
}

/** Spares what the refs and everything outside the `old` packs rest on. Returns the last record that it saw. */
async function spareWhatIsNeeded(
  replica: Replica,
  garbage: Garbage,
  old: readonly StoredPack[],
  oldShallow: ReadonlySet<Oid>,
): Promise<number> {
  return replica.consistently(async ({ seq, refs, shallow, objects }) => {
    const journal = [...objects.journal.values()]
    await garbage.spare([...refs.values(), ...journal.flatMap(({ base }) => base ?? [])])
    await garbage.spareLinksOf([...oldShallow].filter((oid) => !shallow.has(oid)))
    await garbage.spareLinksOf(journal.map(({ oid }) => oid))
    for (const pack of objects.packs) {
      if (!old.some(({ name }) => name === pack.name)) await garbage.spareLinksOf(oidsOf((await pack.reader()).index))
    }
    return seq
  })
}

const sizeOf = (files: readonly StoredFile[]) =>
  files.reduce((sum, { path, entry }) => sum + (path.endsWith('.pack') ? entry.size : 0), 0)
