import type { Tuple } from '../../tables/schema/table.ts'
import type { Contested } from '../history/writers-since-base.ts'
import { byCorner, type Side } from '../sides.ts'
import type { TablePlan } from './plan.ts'

/** One row through a merge, whatever keys it has had. */
export interface MergedRow extends Contested {
  readonly plan: TablePlan
  /** What the merge keeps, so far. */
  row: Tuple | null
  /** Set if it is new, under a key that the app gave it. */
  supplied?: boolean
  /** The side that gave it another primary key. */
  rekeyed?: Side
  /** Set once a decision or a constraint has fixed its fate, so that a child cannot bring it back. */
  pinned?: boolean
  /** The conflict for which the user wrote `row`. */
  writtenFor?: string | undefined
}

export function newMergedRow(plan: TablePlan, row: Tuple | null = null): MergedRow {
  return { plan, stored: byCorner(() => row), ...byCorner(() => row), row }
}

export const anyVersion = ({ row, ours, theirs, base }: MergedRow): Tuple => (row ?? ours ?? theirs ?? base) as Tuple
