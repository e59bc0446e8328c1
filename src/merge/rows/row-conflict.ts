import { sortKey } from '../../tables/format/sort-key.ts'
import { publicKey, publicRow, type Tuple } from '../../tables/schema/table.ts'
import { sameCell } from '../../tables/sql/cell.ts'
import { toCell } from '../../tables/sql/params.ts'
import type { Decision, Finding } from '../conflict-log.ts'
import type { Merge } from '../context.ts'
import type { Blame } from '../history/blame.ts'
import type { ReplayNotes } from '../history/replay-notes.ts'
import type { TableHistory } from '../history/table-history.ts'
import { byCorner, type Side } from '../sides.ts'
import { anyVersion, type MergedRow } from './merged-row.ts'
import type { TablePlan } from './plan.ts'
import { cellsText, respelled, withKey } from './tuples.ts'

/** What merging one tenant's rows needs. */
export interface RowContext {
  readonly merge: Merge
  readonly tenant: string
  readonly replays: ReplayNotes
  blameOf(plan: TablePlan): Blame
  historyOf(plan: TablePlan): TableHistory
  defaultsOf(plan: TablePlan): Tuple
}

/** A conflict over one row. It is the same conflict for as long as both sides hold the same in `positions`. */
export function findingOf(
  { tenant }: RowContext,
  mergedRow: MergedRow,
  kind: Finding['kind'],
  positions: readonly number[],
): Finding {
  const { table } = mergedRow.plan
  const keyed = anyVersion(mergedRow)
  const values = [mergedRow.ours, mergedRow.theirs].map((row) => cellsText(row, positions))
  return {
    tenant,
    kind,
    table: table.name,
    key: publicKey(table, keyed),
    columns: positions.map((position) => table.fieldNames[position] as string),
    ...byCorner((corner) => publicRow(table, mergedRow[corner])),
    subject: JSON.stringify([table.id, sortKey(table, keyed), positions, values]),
    outcome: () => publicRow(table, mergedRow.row),
  }
}

/** Records a conflict. Returns the side that the user chose; a row that the user wrote is put into the merged row. */
export function askAbout(context: RowContext, mergedRow: MergedRow, finding: Finding): Side | undefined {
  const { log } = context.merge
  const id = log.raise(finding)
  const decision = log.decision(id)
  if (typeof decision !== 'object') return decision
  if (log.refused.has(id) || mergedRow.writtenFor === id) return undefined
  mergedRow.row = writtenRow(context, mergedRow, decision, finding.columns)
  mergedRow.pinned = true
  mergedRow.writtenFor = id
  return undefined
}

/** The user's row. Columns that it leaves out, or that were written since it was given, keep their merged values. */
function writtenRow(
  { merge }: RowContext,
  mergedRow: MergedRow,
  { row, seen }: Exclude<Decision, Side>,
  columns: readonly string[],
): Tuple | null {
  if (!row) return null
  const { table } = mergedRow.plan
  const merged = anyVersion(mergedRow)
  const [ours, shown] = [publicRow(table, mergedRow.ours), publicRow(table, merged)]
  const cells = table.fieldNames.map((name, i) => {
    const writtenSince = seen && ours && !columns.includes(name) && !sameCell(seen[name], ours[name])
    const isGiven = Object.hasOwn(row, name) && !sameCell(row[name], shown?.[name])
    return isGiven && !writtenSince ? toCell(row[name], `The value of "${name}"`) : merged[i]
  })
  return respelled(table, withKey(table, merge.host.states.caster.cast(table, cells), merged))
}
