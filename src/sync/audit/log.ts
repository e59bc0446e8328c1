import { type Commit, encodeCommit } from '../../git/formats/commit.ts'
import { EMPTY_TREE, hashObject, type NewObject, type Oid } from '../../git/formats/object.ts'
import type { RefUpdate } from '../../git/storage/storage.ts'
import type { SyncHost } from '../host.ts'
import { AUDIT_LOG } from '../tracking.ts'
import { type Annotation, type Entry, encodeEntry, parseEntry, type Reference } from './entry.ts'

/** New entries, to be pushed together with what they record. */
export interface LogAddition {
  readonly update: RefUpdate
  readonly objects: readonly NewObject[]
}

/** The log that ends at `tip`, newest first. */
export async function* readLog(
  { objects }: SyncHost,
  tip: Oid | undefined,
): AsyncGenerator<{ id: Oid; commit: Commit; entry: Entry }> {
  for (let id = tip; id; ) {
    const commit = await objects.commit(id)
    yield { id, commit, entry: parseEntry(commit.message) }
    id = commit.parents[0]
  }
}

/** Whether the newest entry for `ref` names `target`, or the newest that is not skipped does. */
export async function isRecorded(host: SyncHost, tip: Oid | undefined, ref: string, target: Oid): Promise<boolean> {
  const skipped = new Set<Oid>()
  for await (const { id, entry } of readLog(host, tip)) {
    if (entry.kind === 'annotation' && entry.skip) for (const oid of entry.entryIds) skipped.add(oid)
    if (entry.kind !== 'reference' || entry.ref !== ref) continue
    if (entry.targetId === target) return true
    if (!skipped.has(id)) return false
  }
  return false
}

export async function append(
  host: SyncHost,
  tip: Oid | undefined,
  entries: readonly (Reference | Annotation)[],
): Promise<LogAddition> {
  const objects: NewObject[] = [{ oid: EMPTY_TREE, type: 'tree', bytes: new Uint8Array(0) }]
  const author = { name: 'Offshoot', email: 'offshoot@localhost', seconds: Math.floor(host.now() / 1000) }
  // A log whose entries are numbered has to stay so.
  let number = tip ? parseEntry((await host.objects.commit(tip)).message).number : undefined
  let last = tip
  for (const entry of entries) {
    const message = encodeEntry(entry, number && ++number)
    const parents = last ? [last] : []
    const bytes = encodeCommit({ tree: EMPTY_TREE, parents, author, committer: author, headers: {}, message })
    last = hashObject('commit', bytes)
    objects.push({ oid: last, type: 'commit', bytes })
  }
  return { update: { name: AUDIT_LOG, from: tip ?? null, to: last ?? null }, objects }
}
