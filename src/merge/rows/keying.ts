import type { Rowid } from '../../tables/format/notes.ts'
import type { Table, Tuple } from '../../tables/schema/table.ts'
import { rowidOf, rowidPosition } from '../../tables/schema/table.ts'
import { integer, sameCells } from '../../tables/sql/cell.ts'
import type { Merge } from '../context.ts'
import type { Corner, Side } from '../sides.ts'
import { otherSide, startingWith } from '../sides.ts'
import type { KeyMoves } from './key-moves.ts'
import type { MergedRow } from './merged-row.ts'
import { isDeleted } from './merged-row.ts'
import { byNumber, higher } from './tuples.ts'

/** Gives one table's merged rows their final keys. Each one's `row` then holds its key. */
export class Keying {
  readonly #table: Table
  readonly #keyMoves: KeyMoves
  readonly #established: Side
  readonly #unrelated: boolean

  constructor(table: Table, keyMoves: KeyMoves, { established, bases }: Merge) {
    this.#table = table
    this.#keyMoves = keyMoves
    this.#established = established
    this.#unrelated = bases.length === 0
  }

  /** For keys that the app supplies. */
  keep(mergedRows: MergedRow[]): MergedRow[] {
    for (const mergedRow of mergedRows) {
      const corner = this.#keyGiver(mergedRow)
      mergedRow.row = this.#keyMoves.follow(this.#table, corner, mergedRow.stored[corner] as Tuple)
    }
    return mergedRows
  }

  /**
   * For rowids. The established side's rows keep theirs, and a row that finds its own taken gets a new one. So do the
   * rows that were added after it, to stay in order. `highest` gives the highest rowid that is used outside these rows.
   */
  number(mergedRows: readonly MergedRow[], highest: () => Rowid): MergedRow[] {
    const table = this.#table
    const claims = mergedRows
      .map((mergedRow) => {
        const row = mergedRow.stored[this.#keyGiver(mergedRow)] as Tuple
        return { mergedRow, row, rank: this.#rank(mergedRow), rowid: rowidOf(table, row) }
      })
      .sort((a, b) => a.rank - b.rank || byNumber(a.rowid, b.rowid))
    let last: bigint | undefined
    const nextRowid = () => {
      last ??= BigInt(claims.map(({ rowid }) => rowid).reduce(higher, highest()))
      return integer(++last)
    }

    const holders = new Map<Rowid, MergedRow>()
    let overtaken = false
    for (const { mergedRow, row, rank, rowid } of claims) {
      const holder = holders.get(rowid)
      if (holder && this.#absorb(holder, mergedRow)) continue
      const isPicked = rank === 1 && !mergedRow.stored.base && !mergedRow.supplied
      overtaken ||= isPicked && !!holder
      const final = holder || (isPicked && overtaken) ? nextRowid() : rowid
      holders.set(final, mergedRow)
      mergedRow.row = row.with(rowidPosition(table), final)
    }
    return [...holders.values()]
  }

  #keyGiver({ stored, rekeyed }: MergedRow): Corner {
    return rekeyed ?? startingWith(this.#established).find((side) => stored[side]) ?? 'base'
  }

  /** Who gets a rowid that several want: the established side's row, then the other's, and last a deleted one. */
  #rank(mergedRow: MergedRow): number {
    const { stored, rekeyed } = mergedRow
    if (isDeleted(mergedRow)) return 2
    return stored[this.#established] && rekeyed !== otherSide(this.#established) ? 0 : 1
  }

  /**
   * Two devices that each add an equal row have added two. But where they have no history in common, or one was given
   * the rowid, both have likely loaded the same data, and `holder` comes to stand for both.
   */
  #absorb(holder: MergedRow, rival: MergedRow): boolean {
    if (!this.#unrelated && !holder.supplied && !rival.supplied) return false
    const [first, second] = startingWith(this.#established)
    const insertedBy = ({ stored }: MergedRow, side: Side) => {
      const row = stored.base || stored[otherSide(side)] ? null : stored[side]
      return row && this.#keyMoves.follow(this.#table, side, row).with(rowidPosition(this.#table), null)
    }
    const row = insertedBy(holder, first)
    if (!row || !sameCells(row, insertedBy(rival, second))) return false
    holder.stored[second] = rival.stored[second]
    holder.absorbed = !holder.supplied && !rival.supplied ? 'picked' : 'supplied'
    return true
  }
}
