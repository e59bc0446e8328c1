import type { Rowid } from '../../tables/format/notes.ts'
import type { Table, Tuple } from '../../tables/schema/table.ts'
import { rowidOf, rowidPosition } from '../../tables/schema/table.ts'
import { integer, sameCells } from '../../tables/sql/cell.ts'
import { CORNERS, otherSide, type Side, startingWith } from '../sides.ts'
import type { KeyMoves } from './key-moves.ts'
import type { Entity } from './merged-row.ts'
import { higher } from './tuples.ts'

/** Gives one table's entities their final keys, and tells `keyMoves`. Each entity's `row` then holds its key. */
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
  keep(entities: Entity[]): Entity[] {
    const keys = entities.map((entity) => this.#wantedKey(entity))
    for (const [i, entity] of entities.entries()) this.#assign(entity, keys[i] as Tuple)
    return entities
  }

  /**
   * For rowids. The established side's rows keep theirs, and a row that finds its own taken gets a new one. `highest`
   * gives the highest rowid that the table has used outside these rows.
   */
  number(entities: readonly Entity[], highest: () => Rowid): Entity[] {
    const table = this.#table
    const claims = entities
      .map((entity) => ({ entity, rank: this.#rank(entity), rowid: rowidOf(table, this.#wantedKey(entity)) }))
      .sort((a, b) => a.rank - b.rank || Number(a.rowid > b.rowid) - Number(a.rowid < b.rowid))
    let last: bigint | undefined
    const nextRowid = () => {
      last ??= BigInt(claims.map(({ rowid }) => rowid).reduce(higher, highest()))
      return integer(++last)
    }

    const holders = new Map<Rowid, Entity>()
    for (const { entity, rowid } of claims) {
      const holder = holders.get(rowid)
      if (holder && this.#absorb(holder, entity)) continue
      const final = holder ? nextRowid() : rowid
      holders.set(final, entity)
      this.#assign(entity, this.#wantedKey(entity).with(rowidPosition(table), final))
    }
    return [...holders.values()]
  }

  #wantedKey({ stored, rekeyed }: Entity): Tuple {
    const corner = rekeyed ?? startingWith(this.#established).find((side) => stored[side]) ?? 'base'
    return this.#keyMoves.follow(this.#table, corner, stored[corner] as Tuple)
  }

  /** Who gets a rowid that several want: the established side's row, then the other's, and last a deleted one. */
  #rank({ stored, rekeyed }: Entity): number {
    const { base, ours, theirs } = stored
    const left = ours ?? theirs
    const isDeleted = base && !(ours && theirs) && (!left || sameCells(base, left))
    if (isDeleted) return 2
    return stored[this.#established] && rekeyed !== otherSide(this.#established) ? 0 : 1
  }

  /** If both sides inserted the very same row under one rowid, makes `holder` stand for both. */
  #absorb(holder: Entity, rival: Entity): boolean {
    const [first, second] = startingWith(this.#established)
    const insertedBy = ({ stored }: Entity, side: Side) => {
      const row = stored.base || stored[otherSide(side)] ? null : stored[side]
      return row && this.#keyMoves.follow(this.#table, side, row)
    }
    const row = insertedBy(holder, first)
    if (!row || !sameCells(row, insertedBy(rival, second))) return false
    holder.stored[second] = rival.stored[second]
    return true
  }

  #assign(entity: Entity, keyed: Tuple): void {
    entity.row = keyed
    for (const corner of CORNERS) {
      const stored = entity.stored[corner]
      if (stored) this.#keyMoves.add(this.#table, corner, stored, keyed)
    }
  }
}
