import { oneLine } from '../../primitives/printable.ts'
import type { RowEdit } from '../../tables/format/layout.ts'
import { fromRanges, type Numbering, type Rowid } from '../../tables/format/notes.ts'
import type { Marks } from '../../tables/replica/capture.ts'
import { readCounters } from '../../tables/replica/counters.ts'
import { TableSql } from '../../tables/replica/table-sql.ts'
import type { Table } from '../../tables/schema/table.ts'
import { rowidPosition, rowWithKey } from '../../tables/schema/table.ts'
import type { Cell } from '../../tables/sql/cell.ts'
import type { SqlDatabase } from '../../tables/sql/database.ts'
import type { Edit } from '../../tables/state/edit.ts'
import type { TenantState } from '../../tables/state/tenant-state.ts'
import { TenantWriter } from '../../tables/state/tenant-writer.ts'
import { ENCRYPTED_MESSAGE } from '../core/commit.ts'
import type { Session, Work } from './session.ts'

const PIECE = 1000

/** Writes the rows that a session changed into `edit`, and returns the tenant as it is then. */
export async function saveRows(edit: Edit, session: Session, work: Work): Promise<TenantState> {
  const { db, start } = session
  const { schema, marks } = work
  if (!work.wrote) return start
  const writer = new TenantWriter(edit.draft, schema === start.schema ? start : start.with({ schema }))
  const rowids: [string, Numbering][] = []
  for (const table of schema.tables) {
    const own = marks.get(table.id)
    if (!own) continue
    if (own.all) await writer.replace(table, db.all(TableSql.of(table).select))
    else await writer.edit(table, currentRows(db, table, own))
    if (own.picked.length > 0) rowids.push([table.id, { picked: own.picked, seed: session.options.migration?.seed }])
    const rows = [...own.ranges, ...own.appended].reduce(
      (sum, [first, last]) => sum + Number(last) - Number(first) + 1,
      own.keys.length,
    )
    session.replica.drift += own.all ? Number.POSITIVE_INFINITY : rows
  }
  await writer.setSequences(readCounters(db, schema))
  const tenant = await writer.finish()
  if (tenant.tree === start.tree) return tenant
  edit.setTenant(tenant)
  if (rowids.length > 0) await edit.note(tenant.name, { rowids: [rowids] }, tenant.cipher)
  return tenant
}

function* currentRows(db: SqlDatabase, table: Table, { keys, ranges, appended }: Marks): Generator<RowEdit> {
  const sql = TableSql.of(table)
  const removal = (key: readonly Cell[]): RowEdit => ({ row: rowWithKey(table, key), remove: true })
  for (const key of keys) {
    const row = sql.find(db, key)
    yield row ? { row } : removal(key)
  }
  for (const range of appended.flatMap(inPieces)) for (const row of sql.between(db, range)) yield { row }
  for (const range of ranges.flatMap(inPieces)) {
    const rows = sql.between(db, range)
    let at = 0
    for (const rowid of fromRanges([range])) {
      const row = rows[at]
      const present = row?.[rowidPosition(table)] === rowid
      yield present ? { row } : removal([rowid])
      if (present) at++
    }
  }
}

/** So that a long run of rows is never in memory all at once. */
function inPieces([first, last]: readonly [Rowid, Rowid]): [Rowid, Rowid][] {
  if (typeof first !== 'number' || typeof last !== 'number') return [[first, last]]
  const count = Math.ceil((last - first + 1) / PIECE)
  return Array.from({ length: count }, (_, i) => [first + i * PIECE, Math.min(last, first + (i + 1) * PIECE - 1)])
}

/** Says what changed without giving away any value, since the message is not encrypted. */
export function describeWork({ records, marks, schema }: Work, tenant: TenantState): string {
  const [first, ...more] = records
  if (first) {
    const action = first.type.charAt(0) + first.type.slice(1).toLowerCase().replace('_', ' ')
    return `${action} ${oneLine(String(first.details.name))}${more.length > 0 ? `, and ${more.length} more` : ''}`
  }
  const tables = schema.tables.filter(({ id }) => marks.has(id)).map(({ name }) => oneLine(name))
  if (tenant.manifest.encryption) return ENCRYPTED_MESSAGE
  return `Update ${tables.join(', ') || 'the database'}`
}
