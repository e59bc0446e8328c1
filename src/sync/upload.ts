import { parseCommit, parseTagTarget } from '../git/formats/commit.ts'
import type { NewObject, ObjectSource, Oid } from '../git/formats/object.ts'
import { outgoingObjects } from '../git/formats/outgoing.ts'
import { writePack } from '../git/formats/pack-writer.ts'
import { HEADS, refsUnder } from '../git/formats/ref-names.ts'
import type { RefUpdate } from '../git/storage/storage.ts'
import type { LogAddition } from './audit/log.ts'
import { deepen } from './deepen.ts'
import { deliver } from './deliver.ts'
import { PARTS } from './protocol/link.ts'
import type { View } from './refs-view.ts'
import type { Remote } from './remote.ts'

export interface Upload {
  readonly updates: readonly RefUpdate[]
  /** Objects that the updates reach and that are not stored yet. */
  readonly unstored?: readonly NewObject[]
  /** Files that have gone ahead of their commit. */
  readonly sentAhead?: ReadonlySet<Oid>
  /** Set if the commit only carries such files, and is none of the user's. */
  readonly isCarrier?: boolean
  readonly log: LogAddition | undefined
  /** Is given the pack's size before it is sent, and may throw to hold it back. */
  readonly onPacked?: (bytes: number) => void
}

export interface Uploaded {
  readonly commits: number
  /** The updates that were made on the remote, the audit log's included. */
  readonly updates: readonly RefUpdate[]
}

/** Moves refs on the remote, and sends what they reach that it lacks, as a thin pack. It stores nothing. */
export async function upload(
  remote: Remote,
  view: View,
  { updates, unstored = [], sentAhead, isCarrier, log, onPacked }: Upload,
): Promise<Uploaded> {
  const { host, link, options } = remote
  const fresh = new Map(unstored.map((object) => [object.oid, object]))
  const source: ObjectSource = { read: async (oid) => fresh.get(oid) ?? host.objects.read(oid) }

  const tagObjects: NewObject[] = []
  const newCommits: Oid[] = []
  const tips: Oid[] = []
  const pending = updates.flatMap(({ to }) => to ?? [])
  for (const oid of pending) {
    const object = await source.read(oid)
    if (object?.type === 'tag') {
      tagObjects.push({ ...object, oid })
      pending.push(parseTagTarget(object.bytes))
    } else if (object && fresh.has(oid) && !(await host.storage.has(oid))) {
      newCommits.push(oid)
      pending.push(...parseCommit(object.bytes).parents)
    } else tips.push(oid)
  }
  const commits = [...newCommits, ...(await missingCommits(remote, view, tips))]

  async function* objects() {
    for await (const object of outgoingObjects(source, commits)) {
      if (!sentAhead?.has(object.oid))
        yield { ...object, base: object.base ?? (isCarrier ? fresh.get(object.oid)?.base : undefined) }
    }
    yield* [...tagObjects, ...(log?.objects ?? [])]
  }
  const { capabilities } = await link.route('git-receive-pack')
  const format = { thin: !capabilities.has('no-thin'), ofsDeltas: capabilities.has('ofs-delta') }
  const { pack } = await writePack(objects(), { ...format, signal: options.signal })
  onPacked?.(pack.length)
  const all = log ? [...updates, log.update] : updates
  await deliver(remote, view, all, pack)
  return { commits: isCarrier ? 0 : commits.length, updates: all }
}

/** What `tips` reach and the remote lacks, children first. */
export async function missingCommits({ host, options }: Remote, view: View, tips: readonly Oid[]): Promise<Oid[]> {
  const { storage, history } = host
  const shared: Oid[] = []
  for (const oid of new Set([HEADS, PARTS].flatMap((prefix) => [...refsUnder(view.remote, prefix).values()]))) {
    if ((await storage.has(oid)) && (await storage.read(oid))?.type === 'commit') shared.push(oid)
  }
  for (;;) {
    const commits = await history.range(tips, shared)
    if (!commits.some((oid) => storage.shallow.has(oid))) return commits
    await deepen(host, { ...options, remote: undefined })
  }
}
