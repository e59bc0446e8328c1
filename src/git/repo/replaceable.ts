import { hasCode } from '../../api/error.ts'
import type { Oid } from '../formats/object.ts'
import { HEADS } from '../formats/ref-names.ts'
import { StaleRefError, type Storage } from '../storage/storage.ts'
import { digest } from './names.ts'

/** How long after it was made a commit may be replaced. */
export const REPLACEABLE_MS = 10_000

export const REPLACEABLE = 'refs/offshoot/replaceable/'

/**
 * A coalescing write may replace the head of a branch only while this ref points to it, and moves both at once. Whoever
 * sends the head elsewhere deletes the ref first. So one of the two loses its compare-and-swap, in whichever tab it is,
 * and a push that fails halfway has left its mark all the same.
 */
export const replaceableRef = (branch: string): string => REPLACEABLE + digest(branch, 16)

/** Returns the head of a branch, which from now on no write replaces. The caller has a writer's turn. */
export async function endRun(storage: Storage, branch: string): Promise<Oid | undefined> {
  const name = replaceableRef(branch)
  for (;;) {
    const [head, from] = [storage.refs.get(HEADS + branch), storage.refs.get(name)]
    try {
      if (from) await storage.write({ refs: [{ name, from, to: null }] })
      return head
    } catch (error) {
      if (!(error instanceof StaleRefError)) throw error
    }
  }
}

/** The head of a branch, to send to another repository. It takes a writer's turn only during a run of coalesced writes. */
export async function headToSend(storage: Storage, branch: string): Promise<Oid | undefined> {
  const head = storage.refs.get(HEADS + branch)
  if (!storage.refs.has(replaceableRef(branch))) return head
  try {
    return await storage.exclusive(() => endRun(storage, branch))
  } catch (error) {
    if (!hasCode(error, 'QUOTA')) throw error
    // A full disk must not hold back a push, and time ends a run too.
    await new Promise((resolve) => setTimeout(resolve, REPLACEABLE_MS))
    await storage.refresh()
    return storage.refs.get(HEADS + branch) === head ? head : headToSend(storage, branch)
  }
}
