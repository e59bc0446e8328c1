import { cellKey } from '../../tables/format/sort-key.ts'
import type { Table, Tuple } from '../../tables/schema/table.ts'
import type { Cell } from '../../tables/sql/cell.ts'
import { otherSide, type Side } from '../sides.ts'
import type { MergedRow } from './merged-row.ts'
import { sameAt } from './tuples.ts'

/** Where a row has its unique value from. Of two rows that want one value, the higher claim keeps it. */
export const CLAIMS = { returned: -1, user: 0, neither: 1, newcomer: 2, established: 3, both: 4 }

export function claimOn(mergedRow: MergedRow, positions: readonly number[], established: Side): number {
  const has = (side: Side) => sameAt(mergedRow[side], mergedRow.row, positions)
  if (mergedRow.returned) return CLAIMS.returned
  if (mergedRow.writtenFor) return CLAIMS.user
  if (has(established)) return has(otherSide(established)) ? CLAIMS.both : CLAIMS.established
  return has(otherSide(established)) ? CLAIMS.newcomer : CLAIMS.neither
}

/** The stored columns behind the unique index on which two rows clash. */
export function clashingPositions(table: Table, a: Tuple, b: Tuple): number[] {
  const positionOf = (name: string | undefined) => table.fieldNames.indexOf(name as string)
  const mayClash = table.uniques.filter(({ terms }) =>
    terms.every(({ column, collation }) => {
      const [left, right] = [a[positionOf(column)], b[positionOf(column)]]
      return left === undefined || (left !== null && cellKey(left, collation) === cellKey(right as Cell, collation))
    }),
  )
  const certain = mayClash.find(({ terms, where }) => !where && terms.every(({ column }) => positionOf(column) >= 0))
  const positions = [...new Set((certain ? [certain] : mayClash).flatMap(({ columns }) => columns.map(positionOf)))]
  return positions.length > 0 && !positions.includes(-1) ? positions : a.map((_, i) => i)
}
