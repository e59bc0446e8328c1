import { OffshootError } from '../../api/error.ts'
import type { Oid } from '../../git/formats/object.ts'
import { HEADS } from '../../git/formats/ref-names.ts'
import type { RefUpdate } from '../../git/storage/storage.ts'
import { download } from '../download.ts'
import type { Quarantine } from '../quarantine.ts'
import { RaceError } from '../races.ts'
import { type BranchView, hasMoved, type View } from '../refs-view.ts'
import type { Remote } from '../remote.ts'
import { AUDIT_LOG } from '../tracking.ts'
import { isRecorded } from './log.ts'

export interface InspectedLog {
  /** Moves the local copy of the log. */
  readonly updates: readonly RefUpdate[]
  vouchesFor(ref: string, tip: Oid): Promise<boolean>
}

/** Fetches the remote's log, and rejects if it forked or shrank, or if the branch moved without an entry. */
export async function inspectLog(remote: Remote, view: BranchView, quarantine: Quarantine): Promise<InspectedLog> {
  if (!remote.audit) return { updates: [], vouchesFor: async () => true }
  const { host, tracking, options } = remote
  const [from = null, tip] = [view.local.get(tracking.log), view.remote.get(AUDIT_LOG)]
  const vouchesFor = async (ref: string, target: Oid) =>
    !tip || options.onRewritten !== undefined || isRecorded(host, tip, ref, target)

  const { theirs, known } = view
  const ref = HEADS + view.upstream
  let problem = await receiveLog(remote, view, quarantine)
  if (theirs && theirs !== known && !(await vouchesFor(ref, theirs))) problem ??= unrecorded(ref, theirs)
  if (problem && !options.onRewritten) {
    // A list of refs can show half of an atomic push.
    if (await hasMoved(remote, view, [AUDIT_LOG, ref])) throw new RaceError(remote.link.http.url)
    const message = `${problem} Nothing here was changed. If that is expected, sync with onRewritten: 'merge'.`
    throw new OffshootError('REWRITTEN', message, { remote: remote.name, audit: true })
  }
  return { updates: from === (tip ?? null) ? [] : [{ name: tracking.log, from, to: tip ?? null }], vouchesFor }
}

/** Fetches the whole log, and says what is wrong if it does not continue the one seen before. */
export async function receiveLog(remote: Remote, view: View, quarantine: Quarantine): Promise<string | undefined> {
  const { history } = remote.host
  const [seen, tip] = [view.local.get(remote.tracking.log), view.remote.get(AUDIT_LOG)]
  if (tip === seen) return undefined
  if (tip) await quarantine.hold(await download(remote, [tip], { likely: seen ? [seen] : [] }), [tip])
  if (!seen || (tip && (await history.isAncestor(seen, tip)))) return undefined
  const fault = tip && !(await history.isAncestor(tip, seen)) ? 'forked' : 'shrank'
  return `The audit log of "${remote.name}" ${fault}: it no longer holds the entry ${seen}.`
}

export const unrecorded = (ref: string, target: Oid) => `The audit log has no entry for ${ref} at ${target}.`
