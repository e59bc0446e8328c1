import type { Store } from '../core/store.ts'
import type { Oid } from '../git/object.ts'
import type { State } from '../state/state.ts'
import type { Graph } from './graph.ts'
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

export const readCorners = async <T>(read: (corner: Corner) => Promise<T>): Promise<Three<T>> => ({
  base: await read('base'),
  ours: await read('ours'),
  theirs: await read('theirs'),
})

/** The side whose version stands: the only one that changed it, or either if they agree. Undefined for a conflict. */
export function pickSide<T>(
  { base, ours, theirs }: Three<T>,
  same: (a: T, b: T) => boolean = Object.is,
): Side | undefined {
  if (same(ours, theirs) || same(base, theirs)) return 'ours'
  return same(base, ours) ? 'theirs' : undefined
}

/** What to merge, and how. */
export interface MergeInput extends Three<State> {
  readonly store: Store
  readonly graph: Graph
  /** The commits that `base` stands for. */
  readonly bases: readonly Oid[]
  /** The tenants in which those commits conflict, so that `base` has one outcome of several. */
  readonly disputed?: ReadonlySet<string>
  /** The side that keeps its rowids and its unique values. */
  readonly established: Side
  readonly schemaOnly?: boolean
  /** The branch whose databases hold `ours`. There is none while merge bases are merged. */
  readonly branch?: string
  readonly ledger: Ledger
}

/** One three-way merge, with what all its steps share. */
export interface Merge extends MergeInput {
  /** Every commit behind the three versions, children first. It is read only as far as it is used. */
  readonly past: AsyncIterable<Oid>
  /** The commits that one side has made since the base, children first. */
  commitsOf(side: Side): Promise<Oid[]>
}

export function beginMerge(input: MergeInput): Merge {
  const { history } = input.graph
  const tips = (corners: readonly Corner[]) => corners.flatMap((corner) => input[corner].commit ?? [])
  const ranges: Partial<Record<Side, Promise<Oid[]>>> = {}
  return {
    ...input,
    past: replayable(history.walk(tips(CORNERS))),
    commitsOf: (side) => (ranges[side] ??= history.range(tips([side]), input.bases)),
  }
}

function replayable<T>(source: AsyncIterator<T>): AsyncIterable<T> {
  const results: Promise<IteratorResult<T>>[] = []
  return {
    [Symbol.asyncIterator]() {
      let position = 0
      return { next: () => (results[position++] ??= source.next()) }
    },
  }
}

/** A moment in history. Of two in one millisecond, the commit with the higher id is the later. */
export interface Moment {
  readonly time: number
  readonly commit: Oid | undefined
}

export const isLater = (a: Moment, b: Moment): boolean =>
  a.time === b.time ? (a.commit ?? '') > (b.commit ?? '') : a.time > b.time
