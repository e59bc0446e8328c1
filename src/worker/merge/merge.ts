import type { Store } from '../core/store.ts'
import type { Oid } from '../git/object.ts'
import type { Draft } from '../repo/draft.ts'
import type { History } from '../repo/history.ts'
import type { State } from '../state/state.ts'
import type { Ledger } from './ledger.ts'

export type Side = 'ours' | 'theirs'
export type Corner = Side | 'base'

export const SIDES: readonly Side[] = ['ours', 'theirs']
export const CORNERS: readonly Corner[] = ['base', ...SIDES]

export const otherSide = (side: Side): Side => (side === 'ours' ? 'theirs' : 'ours')

/** Something in its three versions. */
export type Three<T> = Record<Corner, T>

export const byCorner = <T>(make: (corner: Corner) => T): Three<T> => ({
  base: make('base'),
  ours: make('ours'),
  theirs: make('theirs'),
})

/** The side whose version stands: the only one that changed it, or either if they agree. Undefined for a conflict. */
export function pickSide<T>(
  { base, ours, theirs }: Three<T>,
  same: (a: T, b: T) => boolean = Object.is,
): Side | undefined {
  if (same(ours, theirs) || same(base, theirs)) return 'ours'
  return same(base, ours) ? 'theirs' : undefined
}

/** The commits that a merge can read: the stored ones, and those made up to stand for several merge bases. */
export interface Graph {
  readonly draft: Draft
  readonly history: History
  stateAt(commit: Oid): Promise<State>
}

/** One three-way merge, with what all its steps share. */
export interface Merge extends Three<State> {
  readonly store: Store
  readonly graph: Graph
  /** The commits that `base` stands for. */
  readonly bases: readonly Oid[]
  /** The side that keeps its rowids and its unique values. */
  readonly established: Side
  readonly schemaOnly: boolean
  /** The branch whose databases hold `ours`, if there is one. */
  readonly branch: string | undefined
  readonly ledger: Ledger
}

const ranges = new WeakMap<Merge, Partial<Record<Side, Promise<Oid[]>>>>()

/** The commits that one side has made since the base, children first. */
export function commitsOf(merge: Merge, side: Side): Promise<Oid[]> {
  const known = ranges.get(merge) ?? {}
  const { commit } = merge[side]
  ranges.set(merge, known)
  known[side] ??= merge.graph.history.range(commit ? [commit] : [], merge.bases)
  return known[side]
}

/** The side whose head was made later. */
export function laterHead({ ours, theirs }: Merge): Side {
  return (ours.time - theirs.time || ((ours.commit ?? '') > (theirs.commit ?? '') ? 1 : -1)) > 0 ? 'ours' : 'theirs'
}
