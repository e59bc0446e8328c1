import { OffshootError } from '../../api/error.ts'
import { tryUnlock } from '../core/access.ts'
import type { Store } from '../core/store.ts'
import { locked } from '../crypto/keyring.ts'
import type { RowEdit } from '../format/layout.ts'
import type { Numbering } from '../format/notes.ts'
import { readCounters } from '../replica/counters.ts'
import { TableSql } from '../replica/table-sql.ts'
import { tryTenant } from '../replica/trial.ts'
import { columnOf, hasConstantDefault } from '../schema/shaper.ts'
import type { Table } from '../schema/table.ts'
import type { Cell } from '../sql/cell.ts'
import type { SqlDatabase } from '../sql/database.ts'
import type { Edit } from '../state/edit.ts'
import type { TenantState } from '../state/tenant-state.ts'
import { TenantWriter } from '../state/tenant-writer.ts'
import type { Session, Work } from './session.ts'

/** Writes the rows that a session changed into `edit`, and returns the tenant as it is then. */
export async function saveRows(edit: Edit, session: Session, work: Work): Promise<TenantState> {
  const { db, start } = session
  const { schema, marks } = work
  if (!work.wrote) return start
  const writer = new TenantWriter(edit.draft, schema === start.schema ? start : start.with({ schema }))
  const rowids: [string, Numbering][] = []
  for (const table of schema.tables) {
    const { keys, picked = [] } = marks.get(table.id) ?? { keys: [] }
    if (!keys) await writer.replace(table, db.all(TableSql.of(table).select))
    else if (keys.length > 0) await writer.edit(table, currentRows(db, table, keys))
    if (picked.length > 0) rowids.push([table.id, { picked, seed: session.options.migration?.seed }])
    session.replica.drift += keys?.length ?? Number.POSITIVE_INFINITY
  }
  await writer.setSequences(readCounters(db, schema))
  const tenant = await writer.finish()
  if (tenant.tree === start.tree) return tenant
  edit.setTenant(tenant)
  if (rowids.length > 0) await edit.note(tenant.name, { rowids: [rowids] }, tenant.veil)
  return tenant
}

function* currentRows(db: SqlDatabase, table: Table, keys: readonly Cell[][]): Generator<RowEdit> {
  const sql = TableSql.of(table)
  for (const key of keys) {
    const row = sql.find(db, key)
    if (row) yield { row }
    else
      yield {
        row: table.fields.map((_, i) => key[table.key.findIndex((part) => part.position === i)] ?? null),
        remove: true,
      }
  }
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
      const cause = `This copies and drops "${lost.name}", but the tenant "${other.name}" has rows in it that would be lost`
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
