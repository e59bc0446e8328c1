import { hasCode, OffshootError } from '../../api/error.ts'
import { locked } from '../../tables/crypto/keyring.ts'
import { tryTenant } from '../../tables/replica/check-rows.ts'
import { columnOf, hasConstantDefault } from '../../tables/schema/column.ts'
import type { Schema } from '../../tables/schema/schema.ts'
import { buildSchema } from '../../tables/schema/schema-files.ts'
import type { Table } from '../../tables/schema/table.ts'
import type { Edit } from '../../tables/state/edit.ts'
import { tryUnlock } from '../../tables/state/unlock.ts'
import type { Store } from '../core/store.ts'
import type { Work } from './session.ts'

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
