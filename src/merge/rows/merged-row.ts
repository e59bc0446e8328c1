import type { Rowid } from '../../tables/format/notes.ts'
import type { Reference } from '../../tables/schema/reference.ts'
import type { Tuple } from '../../tables/schema/table.ts'
import { sameCells } from '../../tables/sql/cell.ts'
import type { Contested } from '../history/writers-since-base.ts'
import type { Three } from '../sides.ts'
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
  /** Set if two equal new rows under one rowid were taken for one, and says how they came by it. */
  absorbed?: 'picked' | 'supplied'
  /** By position: the numbers that the rule `next` has given it. */
  renumbered?: Map<number, Rowid>
  /** By foreign key: the row that each version names, where that row's values may change. */
  parents?: ReadonlyMap<Reference, Three<MergedRow | undefined>> | undefined
  /** Of those, the ones that `row` has been changed to follow. */
  following?: ReadonlyMap<Reference, MergedRow> | undefined
  /** Set if it is only back because the parent that took it along is. Anything else goes before it. */
  returned?: boolean
  /** Set if it is set aside for a row that differs only in its key, and so takes the children that name its values. */
  duplicate?: boolean
  /** The row that it has become part of, by the rule `identity`. */
  heir?: MergedRow
  /** Set once the rule `tree` has undone its move. */
  unmoved?: boolean
  /** Set once a decision or a constraint has fixed its fate, so that a child cannot bring it back. */
  pinned?: boolean
  /** The conflict for which the user wrote `row`. */
  writtenFor?: string | undefined
}

export function newMergedRow(plan: TablePlan, row: Tuple | null = null): MergedRow {
  return { plan, stored: byCorner(() => row), ...byCorner(() => row), row }
}

export const anyVersion = ({ row, ours, theirs, base }: MergedRow): Tuple => (row ?? ours ?? theirs ?? base) as Tuple

/** Whether one side has deleted the row and the other has left it alone. */
export function isDeleted({ stored: { base, ours, theirs } }: MergedRow): boolean {
  const left = ours ?? theirs
  return !!base && !(ours && theirs) && (!left || sameCells(base, left))
}
