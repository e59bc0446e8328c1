import { OffshootError } from '../../../api/error.ts'
import { parseTagTarget } from '../../../git/formats/commit.ts'
import type { NewObject, Oid } from '../../../git/formats/object.ts'
import { outgoingObjects } from '../../../git/formats/outgoing.ts'
import { writePack } from '../../../git/formats/pack-writer.ts'
import { HEADS, refsUnder, TAGS } from '../../../git/formats/ref-names.ts'
import { headToSend } from '../../../git/repo/replaceable.ts'
import { ShallowError } from '../../../git/repo/shallow-error.ts'
import { concat, toBytes } from '../../../primitives/bytes.ts'
import type { Store } from '../../core/store.ts'

/** A git bundle of every branch and snapshot, with all their history. */
export async function writeBundle(store: Store): Promise<Uint8Array> {
  const { storage, objects, history } = store
  // Commits that leave the store must not be replaced by a coalescing write.
  for (const branch of refsUnder(storage.refs, HEADS).keys()) await headToSend(storage, branch)
  const refs = await store.queue.read(async () => storage.refs)
  const lines: string[] = []
  const tips: Oid[] = []
  const tags: NewObject[] = []
  for (const prefix of [HEADS, TAGS]) {
    for (const [name, tip] of refsUnder(refs, prefix)) {
      const chain: NewObject[] = []
      let oid = tip
      let object = await objects.read(oid)
      for (; object?.type === 'tag'; object = await objects.read(oid)) {
        chain.push({ ...object, oid })
        oid = parseTagTarget(object.bytes)
      }
      // A tag of anything but a commit is no snapshot.
      if (object && object.type !== 'commit') continue
      lines.push(`${tip} ${prefix}${name}\n`)
      tips.push(oid)
      tags.push(...chain)
    }
  }
  if (tips.length === 0) {
    throw new OffshootError('NOT_FOUND', 'The store has no commit yet, so there is nothing to back up.')
  }
  const commits = await history.range(tips, [])
  if (commits.some((oid) => storage.shallow.has(oid))) throw new ShallowError()

  async function* content() {
    yield* outgoingObjects(objects, commits)
    yield* tags
  }
  const { pack } = await writePack(content(), { signal: store.closing })
  return concat([
    toBytes(`# v2 git bundle\n${withHead(lines, refs.get(HEADS + store.defaultBranch), store.defaultBranch)}\n`),
    pack,
  ])
}

/** HEAD is only an id here, and `git clone` checks out the last branch in the list that has it. */
function withHead(lines: readonly string[], head: Oid | undefined, branch: string): string {
  if (!head) return lines.join('')
  const own = `${head} ${HEADS}${branch}\n`
  return [`${head} HEAD\n`, ...lines.filter((line) => line !== own), own].join('')
}
