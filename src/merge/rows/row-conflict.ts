import { sortKey } from '../../tables/format/sort-key.ts'
import { publicKey, publicRow, type Tuple } from '../../tables/schema/table.ts'
import { sameCell } from '../../tables/sql/cell.ts'
import { toCell } from '../../tables/sql/params.ts'
import type { Decision, Finding } from '../conflict-log.ts'
import type { Blame } from '../history/blame.ts'
import type { Merge } from '../merge.ts'
import { byCorner, type Side } from '../sides.ts'
import { anyVersion, type Entity } from './merged-row.ts'
import type { TablePlan } from './plan.ts'
import { respelled } from './respelled.ts'
import { cellsText, withKey } from './tuples.ts'

/** What merging one tenant's rows needs. */
export interface RowContext {
  readonly merge: Merge
  readonly tenant: string
  blameOf(plan: TablePlan): Blame
}

/** A conflict over one row. It is the same conflict for as long as both sides hold the same in `positions`. */
export function findingOf(
  { tenant }: RowContext,
  entity: Entity,
  kind: Finding['kind'],
  positions: readonly number[],
): Finding {
  const { table } = entity.plan
  const keyed = anyVersion(entity)
  const values = [entity.ours, entity.theirs].map((row) => cellsText(row, positions))
  return {
    tenant,
    kind,
    table: table.name,
    key: publicKey(table, keyed),
    columns: positions.map((position) => table.fieldNames[position] as string),
    ...byCorner((corner) => publicRow(table, entity[corner])),
    subject: JSON.stringify([table.id, sortKey(table, keyed), positions, values]),
    outcome: () => publicRow(table, entity.row),
  }
}

/** Records a conflict. Returns the side that the user chose; a row that the user wrote is put into the entity. */
export function askAbout(context: RowContext, entity: Entity, finding: Finding): Side | undefined {
  const { ledger } = context.merge
  const id = ledger.raise(finding)
  const decision = ledger.decision(id)
  if (typeof decision !== 'object') return decision
  if (ledger.refused.has(id) || entity.writtenFor === id) return undefined
  entity.row = writtenRow(context, entity, decision, finding.columns)
  entity.pinned = true
  entity.writtenFor = id
  return undefined
}

/** The user's row. Columns that it leaves out, or that were written since it was given, keep their merged values. */
function writtenRow(
  { merge }: RowContext,
  entity: Entity,
  { row, seen }: Exclude<Decision, Side>,
  columns: readonly string[],
): Tuple | null {
  if (!row) return null
  const { table } = entity.plan
  const merged = anyVersion(entity)
  const [ours, shown] = [publicRow(table, entity.ours), publicRow(table, merged)]
  const cells = table.fieldNames.map((name, i) => {
    const writtenSince = seen && ours && !columns.includes(name) && !sameCell(seen[name], ours[name])
    const isGiven = Object.hasOwn(row, name) && !sameCell(row[name], shown?.[name])
    return isGiven && !writtenSince ? toCell(row[name], `The value of "${name}"`) : merged[i]
  })
  return respelled(table, withKey(table, merge.store.states.shaper.shape(table, cells), merged))
}
