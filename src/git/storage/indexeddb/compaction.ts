import { hasCode } from '../../../api/error.ts'
import { MB } from '../../../primitives/limits.ts'
import type { Pace } from '../../../primitives/pace.ts'
import type { Oid } from '../../formats/object.ts'
import { writePack } from '../../formats/pack-writer.ts'
import { repackInParts } from '../../formats/repack.ts'
import { Garbage } from '../garbage.ts'
import { oidsOf } from '../links.ts'
import { type StagedFile, toStoredFile, toStoredPack } from './files.ts'
import type { Follower } from './follower.ts'
import { install, stage, sweep } from './install.ts'
import { COMMIT_GRAPH } from './layout.ts'
import { pathsOf } from './merge-packs.ts'
import type { StoredPack } from './packs.ts'
import { PackInChunks } from './staging.ts'

/** Too large for two to be joined again. */
const PACK_BYTES = 14 * MB
/** How often it tries to find a moment between two writes, before it leaves the garbage for another day. */
const ROUNDS = 6

/**
 * Replaces the packs by new ones of all that the refs reach. Writes go on meanwhile, and what they need is spared: objects
 * are dropped only if no record was added after the last look at them. False if other upkeep got in the way.
 */
export async function compact(follower: Follower, pace: Pace): Promise<boolean> {
  const { database } = follower
  const { refs, shallow, objects } = follower.state
  const old = objects.packs
  if (old.length === 0) return true
  const replaced = () => old.some(({ name }) => !follower.state.objects.packs.some((pack) => pack.name === name))
  try {
    const kept: PackInChunks[] = []
    const what = { tips: [...new Set(refs.values())], shallow, bytes: PACK_BYTES }
    const commitGraph = await repackInParts(follower, what, async (pack) => {
      kept.push(await PackInChunks.of(follower, pack))
    })
    const garbage = new Garbage(follower, pace)
    for (const pack of old)
      await garbage.collect(oidsOf((await pack.reader()).index), ...kept.map(({ index }) => index))
    const staged = kept.flatMap(({ files }) => files)

    for (let round = 1; round <= ROUNDS; round++) {
      await follower.catchUp()
      if (replaced()) return false
      const seen = await spareWhatIsNeeded(follower, garbage, old, shallow)
      if (round === ROUNDS) garbage.spareAll()
      const drops = garbage.oids.size > 0
      const spared = garbage.sparedCount > 0 ? toStoredPack(await writePack(garbage.spared(), { level: 1 })) : []
      await stage(database, spared)
      const installed = await install(database, {
        put: commitGraph ? [toStoredFile(COMMIT_GRAPH, commitGraph)] : [],
        staged: [...staged, ...spared],
        replace: [...pathsOf(old), ...(follower.state.files.has(COMMIT_GRAPH) ? [COMMIT_GRAPH] : [])],
        shallow: { add: [], remove: [...follower.state.shallow].filter((oid) => garbage.oids.has(oid)) },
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
    await follower.catchUp()
    if (replaced()) return false
    throw error
  } finally {
    await sweep(database)
    await follower.catchUp()
  }
}

/** Spares what the refs and everything outside the `old` packs rest on. Returns the last record that it saw. */
async function spareWhatIsNeeded(
  follower: Follower,
  garbage: Garbage,
  old: readonly StoredPack[],
  oldShallow: ReadonlySet<Oid>,
): Promise<number> {
  return follower.consistently(async ({ seq, refs, shallow, objects }) => {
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

const sizeOf = (files: readonly StagedFile[]) =>
  files.reduce((sum, { path, entry }) => sum + (path.endsWith('.pack') ? entry.size : 0), 0)
