import { encodeCell } from '../../format/line.ts'
import { sortKey } from '../../format/sort-key.ts'
import { publicKey, publicRow, type Tuple } from '../../schema/table.ts'
import type { Cell } from '../../sql/cell.ts'
import type { Finding } from '../ledger.ts'
import { byCorner, type Side, type Three } from '../merge.ts'
import type { Newborn } from './lineage.ts'
import type { TablePlan } from './plan.ts'

/** One row through a merge, whatever keys it has had. Its three versions all have its final key and references. */
export interface Entity extends Three<Tuple | null> {
  readonly plan: TablePlan
  /** The versions as they are stored. */
  readonly stored: Three<Tuple | null>
  /** What the merge keeps, so far. */
  row: Tuple | null
  /** Set if SQLite picked its key after the base. */
  newborn?: Newborn | undefined
  /** The side that gave it another primary key. */
  rekeyed?: Side
  /** Set once a decision or a constraint has fixed its fate, so that a child cannot bring it back. */
  pinned?: boolean
  /** The conflict for which the user wrote `row`. */
  writtenFor?: string | undefined
}

export function newEntity(plan: TablePlan, row: Tuple | null = null): Entity {
  return { plan, stored: byCorner(() => row), ...byCorner(() => row), row }
}

export const anyVersion = ({ row, ours, theirs, base }: Entity): Tuple => (row ?? ours ?? theirs ?? base) as Tuple

export const cellsText = (row: Tuple | null, positions?: readonly number[]): string =>
  String(row && (positions?.map((position) => row[position] as Cell) ?? row).map(encodeCell))

/** A conflict over one row. It is the same conflict for as long as both sides hold the same in `positions`. */
export function findingOf(
  tenant: string,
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
