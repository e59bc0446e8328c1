import type { Oid } from '../git/formats/object.ts'
import { HEADS, REMOTES } from '../git/formats/ref-names.ts'
import type { Refs } from '../git/storage/refs.ts'
import type { SyncHost } from './host.ts'

const FIRST_BATCH = 24
const MAX_BATCH = 512
/** Skipping a commit that the server has makes it resend that commit, so none this close to a tip is skipped. */
const DENSE = 1000

/**
 * The commits to offer a server as common ground, in batches. Tips come first, led by `likely`, and nearly always
 * suffice. Then comes their history, at last in growing strides, so that a few rounds span any length of it.
 */
export async function* haves({ storage, history }: SyncHost, likely: readonly Oid[]): AsyncGenerator<Oid[]> {
  const tips = [...new Set([...likely, ...commitTips(storage.refs)])]
  if (tips.length === 0) return
  yield tips.slice(0, FIRST_BATCH)

  let batch: Oid[] = []
  let size = FIRST_BATCH * 2
  let walked = 0
  let next = 0
  let last: Oid[] = []
  for await (const oid of history.walk(tips)) {
    last = [oid]
    if (walked++ < next) continue
    next = walked + Math.floor(Math.max(walked - DENSE, 0) / 16)
    batch.push(...last.splice(0))
    if (batch.length < size) continue
    yield batch
    batch = []
    size = Math.min(size * 2, MAX_BATCH)
  }
  yield [...batch, ...last]
}

const commitTips = (refs: Refs): Oid[] =>
  [REMOTES, HEADS].flatMap((prefix) => [...refs].filter(([name]) => name.startsWith(prefix)).map(([, oid]) => oid))
