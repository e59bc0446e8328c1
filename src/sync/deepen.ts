import { OffshootError } from '../api/error.ts'
import type { SyncOptions } from '../api/sync.ts'
import type { Oid } from '../git/formats/object.ts'
import { HEADS, refsUnder, TAGS } from '../git/formats/ref-names.ts'
import { download } from './download.ts'
import type { SyncHost } from './host.ts'
import { FULL_DEPTH } from './protocol/upload-pack.ts'
import { openRemote, type Peer } from './remote.ts'
import { Tracking } from './tracking.ts'

/**
 * Fetches the history that `depth` left out, from the given remote or from each that was fetched before. It moves no
 * ref and waits for no turn, so it may be called in the middle of a merge.
 */
export async function deepen(host: SyncHost, options: SyncOptions = {}): Promise<void> {
  const { storage } = host
  await storage.refresh()
  const boundary = [...storage.shallow]
  const names = options.remote ? [options.remote] : (await storage.remotes.list()).map(({ name }) => name)
  let failure: unknown
  for (const remote of names) {
    if (storage.shallow.size === 0) return
    if (!options.remote && !(await new Tracking(storage, remote).note('url'))) continue
    try {
      await deepenFrom(await openRemote(host, { ...options, remote }))
    } catch (error) {
      failure ??= error
    }
  }
  if (boundary.length === 0 || boundary.some((oid) => !storage.shallow.has(oid))) return
  throw failure ?? new OffshootError('NOT_FOUND', 'This needs history that "depth" left out, and no remote has it.')
}

async function deepenFrom(peer: Peer): Promise<void> {
  const { refs } = await peer.link.list()
  const tips = [HEADS, TAGS].flatMap((prefix) => [...refsUnder(refs, prefix).values()])
  if (tips.length > 0) await peer.host.storage.write(await download(peer, tips, { depth: FULL_DEPTH }))
}

/** Whether the peer's commit `tip` descends from `ancestor`, even if the way there leads past the shallow boundary. */
export async function descends(peer: Peer, tip: Oid, ancestor: Oid): Promise<boolean> {
  const { history, storage } = peer.host
  if (await history.isAncestor(ancestor, tip)) return true
  if (storage.shallow.size === 0) return false
  await deepenFrom(peer)
  return history.isAncestor(ancestor, tip)
}
