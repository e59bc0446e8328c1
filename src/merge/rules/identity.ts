import { cellKey } from '../../tables/format/sort-key.ts'
import { positionsWith, uniquesOn } from '../../tables/schema/merge-rules.ts'
import type { RowCaster } from '../../tables/schema/row-caster.ts'
import type { Table, Tuple } from '../../tables/schema/table.ts'
import type { KeyMoves } from '../rows/key-moves.ts'
import type { MergedRow } from '../rows/merged-row.ts'
import type { Corner, Side } from '../sides.ts'
import { otherSide, SIDES } from '../sides.ts'

/** The rule `identity`: rows with one value in such a column are one row, whatever their keys. */
export function fuseByIdentity(caster: RowCaster, table: Table, paired: MergedRow[], keyMoves: KeyMoves): MergedRow[] {
  const indexes = new Set(positionsWith(table, 'identity').flatMap((position) => uniquesOn(table, position)))
  if (indexes.size === 0) return paired
  const mergedRows = new Set(paired)
  for (const index of indexes) {
    const identityOf = ({ stored }: MergedRow, corner: Corner) =>
      caster
        .indexed(table, index, keyMoves.follow(table, corner, stored[corner] as Tuple))
        ?.map((cell, i) => cellKey(cell, index.terms[i]?.collation))
        .join('+')
    /** Each new row of `side` joins the one that lacks that side and has its value in `corner`. */
    const join = (side: Side, corner: Corner, isCandidate: (stored: MergedRow['stored']) => unknown) => {
      const candidates = [...mergedRows].filter(({ stored }) => !stored[side] && isCandidate(stored))
      const byValue = new Map(candidates.map((mergedRow) => [identityOf(mergedRow, corner), mergedRow]))
      byValue.delete(undefined)
      for (const arrival of byValue.size > 0 ? mergedRows : []) {
        const { stored } = arrival
        const twin = stored[side] && !stored.base && !stored[otherSide(side)] && byValue.get(identityOf(arrival, side))
        if (!twin || twin.stored[side]) continue
        twin.stored[side] = stored[side]
        if (twin.stored.base) twin.rekeyed = side
        mergedRows.delete(arrival)
      }
    }
    // A row that a side has under another key now, as after an earlier merge that kept another device's.
    for (const side of SIDES) join(side, 'base', (stored) => stored.base && stored[otherSide(side)])
    join('theirs', 'ours', (stored) => !stored.base)
  }
  return [...mergedRows]
}
