import { byText } from '../../primitives/collections.ts'
import { sortKey } from '../../tables/format/sort-key.ts'
import { TableSql } from '../../tables/replica/table-sql.ts'
import { positionsWith, selfReferences } from '../../tables/schema/merge-rules.ts'
import type { Reference } from '../../tables/schema/reference.ts'
import type { Tuple } from '../../tables/schema/table.ts'
import type { Cell } from '../../tables/sql/cell.ts'
import { quoteName } from '../../tables/sql/tokens.ts'
import type { ConstraintRepair } from '../rows/constraint-repair.ts'
import type { Settling } from '../rows/foreign-keys.ts'
import type { MergedRow } from '../rows/merged-row.ts'
import type { RowContext } from '../rows/row-conflict.ts'
import { askAbout, findingOf } from '../rows/row-conflict.ts'
import { sameAt, withCells } from '../rows/tuples.ts'
import type { Side } from '../sides.ts'
import { otherSide } from '../sides.ts'

/** The rule `tree`: where the two sides' moves together close a cycle, one that is not established is undone. */
export function undoCycles({ db, schema, context, repair, plans }: Settling): void {
  for (const [table, plan] of plans) {
    for (const reference of new Set(
      positionsWith(table, 'tree').flatMap((position) => selfReferences(schema, table, position)),
    )) {
      const { fromPositions, to } = reference
      const sql = `${TableSql.of(table).select} WHERE ${to.map((name) => `${quoteName(name)} = ?`).join(' AND ')}`
      const seen = new Set<string>()
      for (const { row: start, base } of repair.rowsOf(table)) {
        const path: Tuple[] = []
        let row = start && !sameAt(start, base, fromPositions) ? start : undefined
        for (
          ;
          row && !seen.has(sortKey(table, row));
          [row] = db.all(
            sql,
            fromPositions.map((i) => row?.[i] as Cell),
          )
        ) {
          seen.add(sortKey(table, row))
          path.push(row)
        }
        const met = row ? path.findIndex((other) => sortKey(table, other) === sortKey(table, row)) : -1
        if (met >= 0)
          undoOne(
            context,
            repair,
            reference,
            path.slice(met).map((member) => repair.mergedRowAt(plan, member)),
          )
      }
    }
  }
}

function undoOne(
  context: RowContext,
  repair: ConstraintRepair,
  { child, fromPositions }: Reference,
  cycle: MergedRow[],
): void {
  const { established } = context.merge
  const keyOf = ({ row }: MergedRow) => sortKey(child, row as Tuple)
  const versionOn = (side: Side, mergedRow: MergedRow) => mergedRow[side] ?? mergedRow.base
  const unknownTo = (side: Side) =>
    cycle
      .filter((one) => !one.unmoved && versionOn(side, one) && !sameAt(versionOn(side, one), one.row, fromPositions))
      .sort((a, b) => byText(keyOf(a), keyOf(b)))[0]
  const mover = unknownTo(established)
  // A cycle that one side has by itself is none of the merge's making.
  if (!mover || cycle.every((one) => sameAt(one[otherSide(established)], one.row, fromPositions))) return

  const { row } = mover
  const chosen = askAbout(context, mover, findingOf(context, mover, 'foreign-key', fromPositions))
  const side = chosen && unknownTo(chosen) ? chosen : established
  const undone = mover.row === row ? (unknownTo(side) as MergedRow) : mover
  if (mover.row === row) undone.row = withCells(undone.row as Tuple, versionOn(side, undone) as Tuple, fromPositions)
  undone.unmoved = true
  repair.again(undone)
}
