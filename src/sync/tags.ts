import type { Oid } from '../git/formats/object.ts'
import { refsUnder, TAGS } from '../git/formats/ref-names.ts'
import { peel } from '../git/repo/objects.ts'
import type { RefUpdate } from '../git/storage/storage.ts'
import type { View } from './refs-view.ts'
import type { Remote } from './remote.ts'

/** A tag here, on the remote, and on the remote when last seen. The third tells a deletion from a new tag. */
interface TagState {
  readonly name: string
  readonly ours: Oid | null
  readonly theirs: Oid | null
  readonly seen: Oid | null
}

function tagStates({ tracking }: Remote, { local, remote }: View): TagState[] {
  const [ours, theirs, seen] = [refsUnder(local, TAGS), refsUnder(remote, TAGS), refsUnder(local, tracking.tags)]
  return [...new Set([...ours.keys(), ...theirs.keys(), ...seen.keys()])].map((name) => ({
    name,
    ours: ours.get(name) ?? null,
    theirs: theirs.get(name) ?? null,
    seen: seen.get(name) ?? null,
  }))
}

/**
 * The local updates for each tag that the remote made, moved or deleted. If both sides gave one name to different
 * commits, the remote's keeps it and ours becomes `name-<id>`. With `restoring`, no local tag is given up.
 */
export async function incomingTags(
  remote: Remote,
  view: View,
  isSound: (ref: string, tip: Oid) => Promise<boolean>,
  restoring: boolean,
): Promise<RefUpdate[][]> {
  const { objects } = remote.host
  const groups: RefUpdate[][] = []
  for (const { name, ours, theirs, seen } of tagStates(remote, view)) {
    if (theirs === seen || (theirs && !(await isSound(TAGS + name, theirs)))) continue
    const group: RefUpdate[] = [{ name: remote.tracking.tags + name, from: seen, to: theirs }]
    groups.push(group)
    const keepsOurs = ours !== null && (ours !== seen || restoring)
    if (ours === theirs || (keepsOurs && !theirs)) continue
    group.push({ name: TAGS + name, from: ours, to: theirs })
    if (!keepsOurs || !theirs) continue
    const commit = await peel(objects, ours)
    const renamed = `${TAGS}${name}-${commit.slice(0, 7)}`
    if (commit === (await peel(objects, theirs)) || view.local.has(renamed) || view.remote.has(renamed)) continue
    group.push({ name: renamed, from: null, to: ours })
  }
  return groups
}

/** The remote's updates for each tag that only this side made, moved or deleted. */
export function outgoingTags(remote: Remote, view: View): RefUpdate[] {
  return tagStates(remote, view)
    .filter(({ ours, theirs, seen }) => theirs === seen && ours !== seen)
    .map(({ name, ours, theirs }) => ({ name: TAGS + name, from: theirs, to: ours }))
}
