import { hasCode, messageOf } from '../../../api/error.ts'
import { sameBytes } from '../../../primitives/bytes.ts'
import { MB } from '../../../primitives/limits.ts'
import { checkObjects, checkPack } from '../check-objects.ts'
import { loadGit } from '../load-git.ts'
import { parsePackedRefs } from '../refs.ts'
import type { StoreDatabase } from './database.ts'
import { mountRepository } from './file-system.ts'
import { textOf } from './files.ts'
import { Follower } from './follower.ts'
import { readFile } from './read-file.ts'
import type { RepoState } from './repo-state.ts'

/** isomorphic-git holds whole packs in memory. */
const SECOND_READER_BYTES = 64 * MB

/** Reads the repository afresh, past every cache, and describes what is wrong with it. */
export async function checkRepository(database: StoreDatabase): Promise<string[]> {
  try {
    for (;;) {
      const follower = await Follower.load(database)
      const { state } = follower
      const problems = await checkState(database, state)
      if (problems.length === 0) return problems
      // Upkeep may have replaced a pack under the check.
      await follower.catchUp()
      if (follower.state.base.generation === state.base.generation) return problems
    }
  } catch (error) {
    if (hasCode(error, 'CORRUPT')) return [error.message]
    throw error
  }
}

async function checkState(database: StoreDatabase, state: RepoState): Promise<string[]> {
  const { objects, refs, files } = state
  let problems = await checkObjects(objects.journal.keys(), objects)
  for (const pack of objects.packs) problems = problems.concat(await checkPack(pack.name, () => pack.reader()))
  if (problems.length > 0) return problems
  for (const path of files.keys()) if (!path.startsWith('objects/pack/')) await readFile(database, path)
  for (const [name, oid] of refs) {
    if (!(await objects.has(oid))) problems.push(`The ref ${name} points to ${oid}, which is missing.`)
  }
  return problems.length > 0 || state.packBytes > SECOND_READER_BYTES ? problems : compareWithGit(database, state)
}

/** Has isomorphic-git, which shares no code with our reader, follow each checkpointed ref to its object. */
async function compareWithGit(database: StoreDatabase, { files, objects }: RepoState): Promise<string[]> {
  const git = await loadGit()
  const { fs, gitdir } = mountRepository(database)
  const cache = {}
  const problems: string[] = []
  for (const [ref, oid] of parsePackedRefs(textOf('packed-refs', files.get('packed-refs')))) {
    // A later record may have moved the ref, and a compaction dropped what it pointed to.
    const ours = await (await objects.packWith(oid))?.read(oid)
    if (!ours) continue
    try {
      const resolved = await git.resolveRef({ fs, gitdir, ref })
      const { object } = await git.readObject({ fs, gitdir, cache, oid: resolved, format: 'content' })
      if (!sameBytes(ours.bytes, object as Uint8Array)) problems.push(`isomorphic-git reads ${ref} differently.`)
    } catch (error) {
      problems.push(`isomorphic-git cannot read ${ref}: ${messageOf(error)}`)
    }
  }
  return problems
}
