import type { Rowid } from '../../tables/format/notes.ts'
import type { Table, Tuple } from '../../tables/schema/table.ts'
import { rowidOf, rowidPosition } from '../../tables/schema/table.ts'
import { integer, sameCells } from '../../tables/sql/cell.ts'
import { CORNERS, otherSide, type Side, startingWith } from '../sides.ts'
import type { KeyMoves } from './key-moves.ts'
import type { MergedRow } from './merged-row.ts'
import { higher } from './tuples.ts'

/** Gives one table's merged rows their final keys, and tells `keyMoves`. Each merged row's `row` then holds its key. */
export class Keying {
  readonly #table: Table
  readonly #keyMoves: KeyMoves
  readonly #established: Side

  constructor(table: Table, keyMoves: KeyMoves, established: Side) {
    this.#table = table
    this.#keyMoves = keyMoves
    this.#established = established
  }

  /** For keys that the app supplies. */
  keep(mergedRows: MergedRow[]): MergedRow[] {
    const keys = mergedRows.map((mergedRow) => this.#wantedKey(mergedRow))
    for (const [i, mergedRow] of mergedRows.entries()) this.#assign(mergedRow, keys[i] as Tuple)
    return mergedRows
  }

  /**
   * For rowids. The established side's rows keep theirs, and a row that finds its own taken gets a new one. `highest`
   * gives the highest rowid that the table has used outside these rows.
   */
  number(mergedRows: readonly MergedRow[], highest: () => Rowid): MergedRow[] {
    const table = this.#table
    const claims = mergedRows
      .map((mergedRow) => ({
        mergedRow,
        rank: this.#rank(mergedRow),
        rowid: rowidOf(table, this.#wantedKey(mergedRow)),
      }))
      .sort((a, b) => a.rank - b.rank || Number(a.rowid > b.rowid) - Number(a.rowid < b.rowid))
    let last: bigint | undefined
    const nextRowid = () => {
      last ??= BigInt(claims.map(({ rowid }) => rowid).reduce(higher, highest()))
      return integer(++last)
    }

    const holders = new Map<Rowid, MergedRow>()
    for (const { mergedRow, rowid } of claims) {
      const holder = holders.get(rowid)
      if (holder && this.#absorb(holder, mergedRow)) continue
      const final = holder ? nextRowid() : rowid
      holders.set(final, mergedRow)
      this.#assign(mergedRow, this.#wantedKey(mergedRow).with(rowidPosition(table), final))
    }
    return [...holders.values()]
  }

  #wantedKey({ stored, rekeyed }: MergedRow): Tuple {
    const corner = rekeyed ?? startingWith(this.#established).find((side) => stored[side]) ?? 'base'
    return this.#keyMoves.follow(this.#table, corner, stored[corner] as Tuple)
  }

  /** Who gets a rowid that several want: the established side's row, then the other's, and last a deleted one. */
  #rank({ stored, rekeyed }: MergedRow): number {
    const { base, ours, theirs } = stored
    const left = ours ?? theirs
    const isDeleted = base && !(ours && theirs) && (!left || sameCells(base, left))
    if (isDeleted) return 2
    return stored[this.#established] && rekeyed !== otherSide(this.#established) ? 0 : 1
  }

  /** If both sides inserted the very same row under one rowid, makes `holder` stand for both. */
  #absorb(holder: MergedRow, rival: MergedRow): boolean {
    const [first, second] = startingWith(this.#established)
    const insertedBy = ({ stored }: MergedRow, side: Side) => {
      const row = stored.base || stored[otherSide(side)] ? null : stored[side]
      return row && this.#keyMoves.follow(this.#table, side, row)
    }
    const row = insertedBy(holder, first)
    if (!row || !sameCells(row, insertedBy(rival, second))) return false
    holder.stored[second] = rival.stored[second]
    return true
  }

  #assign(mergedRow: MergedRow, keyed: Tuple): void {
    mergedRow.row = keyed
    for (const corner of CORNERS) {
      const stored = mergedRow.stored[corner]
      if (stored) this.#keyMoves.add(this.#table, corner, stored, keyed)
    }
  }
}
