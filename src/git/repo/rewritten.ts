import type { Commit } from '../formats/commit.ts'
import type { Oid } from '../formats/object.ts'
import type { History } from './history/history.ts'
import type { Objects } from './objects.ts'
import { isStamped, timeOf } from './stamp.ts'

/** On a commit that stands for several: the short ids of the commits in it that a remote may have. */
export const FOLDS_HEADER = 'offshoot-folds'
/** On a commit that a prune rewrote: the id that it first had. */
export const WAS_HEADER = 'offshoot-was'
/** On the commit that holds all that a prune dropped: a `PruneRecord` as JSON. */
export const PRUNE_HEADER = 'offshoot-prune'

export const shortId = (oid: string): string => oid.slice(0, 12)

/** The value of that header for short ids, newest first. */
export const namesOf = (ids: readonly string[]): string => ids.slice(0, 5000).join(' ')

export const foldedInto = (commit: Commit): string[] => commit.headers[FOLDS_HEADER]?.split(' ') ?? []

/** What a commit is known by through any number of prunes. */
export const firstId = (oid: Oid, commit: Commit): string => commit.headers[WAS_HEADER] ?? shortId(oid)

/** What a prune says of the history that it dropped, so that a device can tell it from any other rewrite. */
export interface PruneRecord {
  /** The short ids of that history's first commits, through all earlier prunes too. */
  readonly roots: readonly string[]
  /** The `firstId`s and times of its last commits, newest first. */
  readonly last: readonly (readonly [string, number])[]
  /** The migrations' ids, in the order that they ran. */
  readonly migrations: readonly string[]
}

export const MOST_LISTED = 1000

export interface Prune extends PruneRecord {
  readonly commit: Oid
}

/** A history's first commits, and the prune that it begins with, if any. */
export interface Beginning {
  readonly roots: readonly Oid[]
  readonly prune: Prune | undefined
}

export async function beginningOf(history: History, objects: Objects, tip: Oid): Promise<Beginning> {
  const roots: Oid[] = []
  let prune: Prune | undefined
  for await (const oid of history.walk([tip])) {
    const commit = await objects.commit(oid)
    if (commit.parents.length === 0) roots.push(oid)
    prune ??= readPrune(oid, commit)
  }
  return { roots, prune }
}

function readPrune(oid: Oid, commit: Commit): Prune | undefined {
  const text = commit.headers[PRUNE_HEADER]
  if (text === undefined || !isStamped(commit)) return undefined
  try {
    const { roots, last, migrations } = JSON.parse(text)
    return [roots, last, migrations].every(Array.isArray) ? { commit: oid, roots, last, migrations } : undefined
  } catch {
    return undefined
  }
}

/** Whether a history is among those that a prune has dropped. */
export const wasDropped = ({ roots }: Beginning, prune: Prune | undefined): boolean =>
  roots.some((root) => prune?.roots.includes(shortId(root)))

/** Whether `tip` is what a prune made of a history that held `known`. Anything else that lacks `known` has lost commits. */
export async function isPruneOf(history: History, objects: Objects, known: Oid, tip: Oid): Promise<boolean> {
  const { prune } = await beginningOf(history, objects, tip)
  if (!prune) return false
  const before = await beginningOf(history, objects, known)
  // A history that was fetched with a depth has no first commit to know it by.
  if (before.roots.length > 0 && !wasDropped(before, prune)) return false
  const commit = await objects.commit(known)
  const id = firstId(known, commit)
  const isTooOldToList = prune.last.length >= MOST_LISTED && timeOf(commit) <= (prune.last.at(-1)?.[1] ?? 0)
  if (isTooOldToList || prune.last.some(([other]) => other === id)) return true
  for await (const oid of history.walk([tip])) if (firstId(oid, await objects.commit(oid)) === id) return true
  return false
}

/** From when a prune is fetched until the old history is erased: the remote's tip before it, and after it. */
export const BEFORE_PRUNE = 'refs/offshoot/prune/before'
export const AFTER_PRUNE = 'refs/offshoot/prune/after'
