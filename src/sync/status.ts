import type { Status } from '../api/sync.ts'
import { HEADS } from '../git/formats/ref-names.ts'
import type { SyncHost } from './host.ts'
import { DEFAULT_REMOTE, Tracking } from './tracking.ts'

/** Compares a branch with what the last fetch saw. It uses no network. */
export async function status(
  { storage, history, unknownMigrations }: SyncHost,
  branch: string,
  remote = DEFAULT_REMOTE,
): Promise<Status> {
  const tracking = new Tracking(storage, remote)
  const [upstream, synced] = await Promise.all([tracking.upstream(branch), tracking.note(`synced/${branch}`)])
  if (storage.stale) await storage.refresh()
  const head = storage.refs.get(HEADS + branch)
  const theirs = storage.refs.get(tracking.branches + upstream)
  const count = async (tip: string | undefined) => (tip ? (await history.range([tip], [])).length : 0)
  const distance =
    head && theirs ? await history.aheadBehind(head, theirs) : { ahead: await count(head), behind: await count(theirs) }
  return {
    branch,
    head: head ?? null,
    ...distance,
    lastSyncAt: synced ? new Date(Number(synced)) : null,
    unknownMigrations: await unknownMigrations([head, theirs].filter((tip) => tip !== undefined)),
  }
}
