import { OffshootError } from '../api/error.ts'
import type { Oid } from '../git/formats/object.ts'
import { HEADS, refsUnder } from '../git/formats/ref-names.ts'
import type { Refs } from '../git/storage/refs.ts'
import type { Listing } from './protocol/advertisement.ts'
import type { Remote } from './remote.ts'
import { pause } from './waiting.ts'

/**
 * Both sides' refs. The local ones are read first, so the remote's can be older than the tracking refs only if its
 * history was rewritten, whatever other tabs are doing.
 */
export interface View {
  readonly local: Refs
  readonly remote: Refs
}

/** A view for one local branch. */
export interface BranchView extends View {
  readonly branch: string
  /** The remote's name for the branch. */
  readonly upstream: string
  /** Where the remote has the branch now, and where it had it when last seen. */
  readonly theirs: Oid | undefined
  readonly known: Oid | undefined
}

export async function look(remote: Remote, branch: string): Promise<BranchView> {
  const { host, link, tracking } = remote
  remote.report({ phase: 'connecting', loaded: 0 })
  if (host.storage.stale) await host.storage.refresh()
  const local = host.storage.refs
  const [listing, previous] = await Promise.all([link.list(), tracking.upstream(branch)])
  const upstream =
    branch === 'main' ? upstreamOfMain(listing, local, previous, local.has(tracking.branches + previous)) : branch
  // A branch that the remote renamed must still hold what it held under its old name.
  const renamed = listing.refs.has(HEADS + previous) ? undefined : local.get(tracking.branches + previous)
  const known = local.get(tracking.branches + upstream) ?? renamed
  return { local, remote: listing.refs, branch, upstream, theirs: listing.refs.get(HEADS + upstream), known }
}

/** Local `main` follows the remote's `main`, or else its default branch, unless a local branch has that name too. */
function upstreamOfMain(listing: Listing, local: Refs, previous: string, wasSeen: boolean): string {
  const { refs } = listing
  if (refs.has(`${HEADS}main`)) return 'main'
  const head = wasSeen ? listing.head : defaultBranch(listing)
  if (refs.has(HEADS + previous) || !head || local.has(head)) return previous
  return head.slice(HEADS.length)
}

/**
 * Where HEAD names no commit, a remote's only branch is its default. One that says that it awaits `main` may just have
 * got a side branch first, so there the name must be a customary one.
 */
function defaultBranch({ refs, head }: Listing): string | undefined {
  const [only, ...others] = refsUnder(refs, HEADS).keys()
  if (only === undefined || others.length > 0 || (head && refs.has(head))) return head
  const isCustomary = /^(master|trunk|default|dev|develop|development|mainline|prod|production|stable)$/.test(only)
  return head === `${HEADS}main` && !isCustomary ? head : HEADS + only
}

export async function rememberUpstream({ tracking }: Remote, { branch, upstream }: BranchView): Promise<void> {
  if ((await tracking.upstream(branch)) !== upstream) await tracking.setNote('main', upstream)
}

/** Whether any of these refs has moved on the remote, given a moment for a push in progress to end. */
export async function hasMoved({ link, options }: Remote, view: View, names: readonly string[]): Promise<boolean> {
  await pause(100, options.signal)
  const { refs } = await link.list()
  return names.some((name) => refs.get(name) !== view.remote.get(name))
}

export function rewritten({ name }: Remote, { upstream, known, theirs }: BranchView): OffshootError {
  const message = theirs
    ? `The history of ${name}/${upstream} was rewritten or rolled back: it no longer holds commit ${known?.slice(0, 7)}. Nothing here was changed. Sync with onRewritten: 'merge' to keep both histories, or 'reset' to take the remote's.`
    : `The branch ${upstream} is gone from the remote "${name}". Nothing here was changed. Sync with onRewritten: 'merge' to push it again.`
  return new OffshootError('REWRITTEN', message, { remote: name, branch: upstream, was: known, now: theirs ?? null })
}
