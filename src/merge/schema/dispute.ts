import { MAIN } from '../../tables/format/manifest.ts'
import type { Field } from '../../tables/schema/table.ts'
import { ConflictLog } from '../conflict-log.ts'
import type { Merge } from '../context.ts'
import { byCorner, type Side, type Three } from '../sides.ts'
import type { Group, TableGroup } from './groups.ts'

/** Something in the schema that the two sides may disagree on. */
export interface Dispute {
  readonly key: string
  /** The table or other object. */
  readonly name: string
  readonly column?: string | undefined
  readonly sql: Three<string | undefined>
}

export const tableDispute = (table: TableGroup): Dispute => ({
  key: table.key,
  name: table.name,
  sql: byCorner((corner) => table[corner]?.sql),
})

export const columnDispute = (table: TableGroup, column: Group<Field>): Dispute => ({
  ...tableDispute(table),
  key: column.key,
  column: column.name,
})

/** The side that the user has chosen, if the dispute was raised before. */
export function decidedSide({ log }: Merge, key: string): Side | undefined {
  const decision = log.decision(ConflictLog.idOf({ tenant: MAIN, kind: 'schema', subject: key }))
  return typeof decision === 'string' ? decision : undefined
}

/** Records a schema conflict. Until the user decides, the merge goes on with the established side. */
export function dispute(merge: Merge, { key, name, column, sql }: Dispute): Side {
  const side = decidedSide(merge, key) ?? merge.established
  const rows = byCorner((corner) => (sql[corner] === undefined ? null : { sql: sql[corner] }))
  const columns = column === undefined ? [] : [column]
  const finding = { ...rows, tenant: MAIN, table: name, key: name, columns, subject: key, outcome: () => rows[side] }
  merge.log.raise({ ...finding, kind: 'schema' })
  return side
}
