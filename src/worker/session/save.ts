import { hasCode, OffshootError } from '../../api/error.ts'
import { tryUnlock } from '../core/access.ts'
import type { Store } from '../core/store.ts'
import { locked } from '../crypto/keyring.ts'
import type { RowEdit } from '../format/layout.ts'
import { fromRanges, type Numbering, type Rowid } from '../format/notes.ts'
import type { Marks } from '../replica/capture.ts'
import { readCounters } from '../replica/counters.ts'
import { TableSql } from '../replica/table-sql.ts'
import { tryTenant } from '../replica/trial.ts'
import type { Schema } from '../schema/schema.ts'
import { buildSchema } from '../schema/schema-files.ts'
import { columnOf, hasConstantDefault } from '../schema/shaper.ts'
import type { Table } from '../schema/table.ts'
import type { Cell } from '../sql/cell.ts'
import type { SqlDatabase } from '../sql/database.ts'
import type { Edit } from '../state/edit.ts'
import type { TenantState } from '../state/tenant-state.ts'
import { TenantWriter } from '../state/tenant-writer.ts'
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
    const rows = own.ranges.reduce((sum, [first, last]) => sum + Number(last) - Number(first) + 1, own.keys.length)
    session.replica.drift += own.all ? Number.POSITIVE_INFINITY : rows
  }
  await writer.setSequences(readCounters(db, schema))
  const tenant = await writer.finish()
  if (tenant.tree === start.tree) return tenant
  edit.setTenant(tenant)
  if (rowids.length > 0) await edit.note(tenant.name, { rowids: [rowids] }, tenant.veil)
  return tenant
}

function* currentRows(db: SqlDatabase, table: Table, { keys, ranges }: Marks): Generator<RowEdit> {
  const sql = TableSql.of(table)
  const removal = (key: readonly Cell[]): RowEdit => ({
    row: table.fields.map((_, i) => key[table.key.findIndex(({ position }) => position === i)] ?? null),
    remove: true,
  })
  for (const key of keys) {
    const row = sql.find(db, key)
    yield row ? { row } : removal(key)
  }
  for (const range of ranges.flatMap(inPieces)) {
    const rows = sql.between(db, range)
    let at = 0
    for (const rowid of fromRanges([range])) {
      const row = rows[at]
      const present = row?.[table.key[0]?.position as number] === rowid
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

/**
 * Makes sure that the other tenants can take a schema change. Their files are not touched: they are read through the
 * new schema, and catch up when they are next written. So a change that cannot fail opens none of them.
 */
export async function checkOtherTenants(store: Store, edit: Edit, work: Work, own: string): Promise<void> {
  const existed = ({ id }: Pick<Table, 'id'>) => edit.parent.schema.tables.some((table) => table.id === id)
  const risked = work.schema.tables.filter((table) => work.risked.includes(table.id) && existed(table))
  const copied = work.copied.filter(existed)
  if (risked.length + copied.length === 0) return
  for (const other of await edit.parent.tenants()) {
    if (other.name === own) continue
    const fail = (code: 'UNSUPPORTED' | 'CONSTRAINT', message: string) =>
      new OffshootError(code, message, { tenant: other.name })
    const lost = copied.find((table) => other.shape(table))
    if (lost) {
      const cause = `This copies and drops "${lost.name}" or a column of it, but the tenant "${other.name}" has values there that would be lost`
      throw fail('UNSUPPORTED', `${cause}. Use db.migrate(), which runs on every tenant.`)
    }
    const refusal = (why: string) =>
      fail('CONSTRAINT', `The tenant "${other.name}" cannot take this schema change: ${why}.`)
    const held = risked.filter((table) => other.shape(table))
    if (held.length === 0) continue
    for (const table of held) {
      const added = table.fields.filter(({ id }) => !other.shape(table)?.fields.some((field) => field.id === id))
      const varying = added.find(({ name }) => !hasConstantDefault(columnOf(table, name)))
      if (varying) throw refusal(`its rows cannot get the column "${varying.name}", whose default is not constant`)
    }
    const tenant = await tryUnlock(store, other)
    if (tenant.locked) throw locked(tenant.name, 'is encrypted, and this schema change could fail on its rows')
    await tryTenant(store.pool, undefined, tenant.with({ schema: work.schema }), async (_table, _row, message) => {
      throw refusal(message)
    })
  }
}

/** SQLite checks little of what a DROP or an ALTER leaves behind, but every other device must be able to declare it. */
export function checkDeclarable({ sqlite }: Store, { sql, identities }: Schema): void {
  try {
    buildSchema(sqlite, sql, identities)
  } catch (error) {
    if (!hasCode(error, 'CORRUPT')) throw error
    const advice = 'Drop the index, view or trigger that depends on the change first'
    throw new OffshootError(
      'UNSUPPORTED',
      `This leaves a schema that cannot be created again (${error.message}). ${advice}.`,
    )
  }
}

/** Says what changed without giving away any value, since the message is not encrypted. */
export function describeWork({ records, marks, schema }: Work, tenant: TenantState): string {
  const [first, ...more] = records
  if (first) {
    const action = first.type.charAt(0) + first.type.slice(1).toLowerCase().replace('_', ' ')
    return `${action} ${first.details.name}${more.length > 0 ? `, and ${more.length} more` : ''}`
  }
  const tables = schema.tables.filter(({ id }) => marks.has(id)).map(({ name }) => name)
  if (tenant.manifest.encryption) return 'Update an encrypted tenant'
  return `Update ${tables.join(', ') || 'the database'}`
}
