import { encodeCell } from '../../format/line.ts'
import type { Rowid } from '../../format/notes.ts'
import { sortKey } from '../../format/sort-key.ts'
import { publicKey, publicRow, type Table, type Tuple } from '../../schema/table.ts'
import { type Cell, sameCell } from '../../sql/cell.ts'
import type { Contested } from '../history/hindsight.ts'
import type { Finding } from '../ledger.ts'
import { byCorner, type Side } from '../merge.ts'
import type { TablePlan } from './plan.ts'

/** One row through a merge, whatever keys it has had. */
export interface Entity extends Contested {
  readonly plan: TablePlan
  /** What the merge keeps, so far. */
  row: Tuple | null
  /** Set if it is new, under a key that the app gave it. */
  supplied?: boolean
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

export const rowidOf = (table: Table, row: Tuple): Rowid => row[table.key[0]?.position as number] as Rowid

/** `Math.max` takes no bigint. */
export function higher(a: Rowid, b: Rowid): Rowid {
  if (a > b) return a
  return b
}

export const sameAt = (a: Tuple | null, b: Tuple | null, positions: readonly number[]): boolean =>
  a !== null && b !== null && positions.every((position) => sameCell(a[position], b[position]))

/** `row`, with what `source` has in `positions`. */
export const withCells = (row: Tuple, source: Tuple, positions: readonly number[]): Tuple =>
  row.map((cell, i) => (positions.includes(i) ? (source[i] as Cell) : cell))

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
