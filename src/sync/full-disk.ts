import { type OffshootError, reworded } from '../api/error.ts'
import { HEADS } from '../git/formats/ref-names.ts'
import { headToSend } from '../git/repo/replaceable.ts'
import { PARTS } from './protocol/link.ts'
import { publish, pushAll } from './push.ts'
import { look } from './refs-view.ts'
import type { Remote } from './remote.ts'
import { Sender, unmergedRef } from './sender.ts'

/**
 * For a sync that could not store what it fetched. This device may hold the only copy of its writes, so they are pushed
 * all the same: to the branch if they continue it, and otherwise to one of their own. Gives the error to report.
 */
export async function pushDespite(full: OffshootError, remote: Remote, branch: string): Promise<OffshootError> {
  const { storage, history } = remote.host
  const view = await look(remote, branch)
  const { theirs, known } = view
  const head = await headToSend(storage, branch)
  const holds = async (tip: string | undefined, commit: string) =>
    tip !== undefined && (await storage.has(tip)) && (await storage.has(commit)) && history.isAncestor(commit, tip)
  if (!head || (await holds(theirs, head)) || (await holds(known, head))) return full
  const isUnknown = theirs !== undefined && !(await storage.has(theirs))
  // A remote that was rewritten gets nothing until the user decides.
  if (known && !isUnknown && !(await holds(theirs, known))) return full

  if (!theirs || (await holds(head, theirs))) {
    await pushAll(remote, view, () => {}, head)
    return reworded(full, `${full.message} This device's writes have reached the remote.`, { savedAs: view.upstream })
  }
  const name = unmergedRef(head)
  // The remote's tip is not stored here, so the last one seen stands for what the remote has.
  const refs = known ? new Map([...view.remote, [`${PARTS}known`, known]]) : view.remote
  // Nor is the end of its audit log, which an entry would have to continue.
  const unaudited = { ...remote, audit: false }
  const sender = new Sender(unaudited, { ...view, remote: refs }, (current, what) => publish(remote, current, what))
  await sender.send([{ name, from: null, to: head }])
  const savedAs = name.slice(HEADS.length)
  const where = `Until there is room to merge, this device's writes are kept on the remote as the branch ${savedAs}.`
  return reworded(full, `${full.message} ${where}`, { savedAs })
}
