import type { Pace } from '../../../primitives/pace.ts'
import { joinPacks, packsToJoin } from '../join-packs.ts'
import { toStoredPack } from './files.ts'
import type { Follower } from './follower.ts'
import { install, stage, sweep } from './install.ts'
import { indexPath, packPath } from './layout.ts'
import type { StoredPack } from './packs.ts'

export const pathsOf = (packs: readonly StoredPack[]): string[] =>
  packs.flatMap(({ name }) => [packPath(name), indexPath(name)])

/** Joins the small packs into one. */
export async function mergePacks(follower: Follower, pace: Pace): Promise<void> {
  const { database } = follower
  await follower.consistently(async ({ objects }) => {
    const packs = packsToJoin(objects.packs)
    if (packs.length === 0) return
    const whole = []
    for (const pack of packs) whole.push({ index: (await pack.reader()).index, bytes: await pack.read(0, pack.size) })
    const staged = toStoredPack(await joinPacks(whole, pace))
    try {
      await stage(database, staged)
      await install(database, { put: [], staged, replace: pathsOf(packs), rebase: () => ({}) })
    } finally {
      await sweep(database)
    }
  })
  await follower.catchUp()
}
