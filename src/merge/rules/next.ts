import { addTo } from '../../primitives/collections.ts'
import type { Rowid } from '../../tables/format/notes.ts'
import { cellKey, sortKey } from '../../tables/format/sort-key.ts'
import { hasPlainTerms, positionsWith, uniquesOn } from '../../tables/schema/merge-rules.ts'
import type { Table, Tuple } from '../../tables/schema/table.ts'
import type { Cell } from '../../tables/sql/cell.ts'
import { integer } from '../../tables/sql/cell.ts'
import type { Merge } from '../context.ts'
import type { KeyMoves } from '../rows/key-moves.ts'
import type { MergedRow } from '../rows/merged-row.ts'
import { isDeleted } from '../rows/merged-row.ts'
import type { OurRows } from '../rows/our-rows.ts'
import { byNumber, higher, sameAt } from '../rows/tuples.ts'

/** The rule `next`: of two rows that want one number, the one that is not established takes the next free one. */
export function giveNextNumbers(
  merge: Merge,
  table: Table,
  mergedRows: readonly MergedRow[],
  keyMoves: KeyMoves,
  ourRows: OurRows,
): void {
  const { established } = merge
  const { caster } = merge.host.states
  for (const position of positionsWith(table, 'next')) {
    const changed = new Set(mergedRows.flatMap(({ stored }) => (stored.ours ? sortKey(table, stored.ours) : [])))
    const numberOf = (row: Tuple) => row[position] as Rowid
    for (const index of uniquesOn(table, position).filter((one) => hasPlainTerms(table, one))) {
      const terms = index.terms.map(({ column, collation }) => ({
        position: table.fieldNames.indexOf(column as string),
        collation,
      }))
      const others = terms.filter((term) => term.position !== position)
      const isNumbered = (row: Tuple) => isInteger(row[position]) && caster.indexed(table, index, row)

      const groups = new Map<string, { mergedRow: MergedRow; row: Tuple; isEstablished: boolean }[]>()
      for (const mergedRow of mergedRows.filter((one) => !isDeleted(one))) {
        const [row, stored] = [keyMoves.expected(mergedRow, established), mergedRow.stored[established]]
        const isEstablished =
          !!stored &&
          sameAt(
            keyMoves.follow(table, established, stored),
            row,
            terms.map((term) => term.position),
          )
        const group = others.map((term) => cellKey(row[term.position] as Cell, term.collation)).join('+')
        if (isNumbered(row)) addTo(groups, group, { mergedRow, row, isEstablished })
      }

      for (const group of groups.values()) {
        const newcomers = group
          .filter((one) => !one.isEstablished)
          .sort((a, b) => byNumber(numberOf(a.row), numberOf(b.row)))
        if (!newcomers[0]) continue
        const untouched = ourRows
          .sharing(table, others, newcomers[0].row)
          .filter((row) => !changed.has(sortKey(table, row)) && isNumbered(row))
        const used = new Set(
          [...untouched, ...group.filter((one) => one.isEstablished).map(({ row }) => row)].map(numberOf),
        )
        // Once one has moved, those after it stay after it.
        let last: Rowid | undefined
        for (const { mergedRow, row } of newcomers) {
          if (last === undefined && used.has(numberOf(row))) last = [...used].reduce(higher)
          if (last === undefined) used.add(numberOf(row))
          else if (numberOf(row) > last) last = numberOf(row)
          else {
            last = integer(BigInt(last) + 1n)
            mergedRow.renumbered = new Map(mergedRow.renumbered).set(position, last)
          }
        }
      }
    }
  }
}

const isInteger = (cell: Cell | undefined) => Number.isInteger(cell) || typeof cell === 'bigint'
