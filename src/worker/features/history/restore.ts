import { OffshootError } from '../../../api/error.ts'
import type { Rev } from '../../../api/history.ts'
import { nodeAt } from '../../../git/repo/paths.ts'
import { oneLine } from '../../../primitives/printable.ts'
import { ATTACHMENTS } from '../../../tables/format/attachment-layout.ts'
import { MAIN } from '../../../tables/format/manifest.ts'
import type { ChangeRecord } from '../../../tables/schema/change-log.ts'
import { bornAs, freshId } from '../../../tables/schema/identity.ts'
import { counterpart } from '../../../tables/schema/match.ts'
import { buildSchema, SCHEMA_FOLDER } from '../../../tables/schema/schema-files.ts'
import { endStatement } from '../../../tables/schema/schema-text.ts'
import type { Table, Tuple } from '../../../tables/schema/table.ts'
import type { Edit } from '../../../tables/state/edit.ts'
import { diffRows, projection, type Version } from '../../../tables/state/row-diff.ts'
import { changedTenants, type State } from '../../../tables/state/state.ts'
import type { TenantState } from '../../../tables/state/tenant-state.ts'
import { copyTenant, TenantWriter } from '../../../tables/state/tenant-writer.ts'
import { unlock } from '../../../tables/state/unlock.ts'
import { ownTenant } from '../../core/access.ts'
import { commitEdit } from '../../core/commit.ts'
import { resolve } from '../../core/revisions.ts'
import type { Caller } from '../../core/store.ts'

/** From the main tenant's handle, with no table, it restores the schema and every tenant; else that tenant's rows. */
export async function restore(caller: Caller, rev: Rev, { table }: { table?: string } = {}) {
  const commit = await commitEdit(caller, async (edit) => {
    const then = await caller.store.states.at(await resolve(caller, rev))
    edit.draft.adopt(then.tidying?.draft)
    if (table === undefined && caller.scope.tenant === MAIN) await restoreAll(caller, edit, then)
    else await restoreTenant(caller, edit, then, table)
    return `Restore ${table === undefined ? '' : `${oneLine(table)} from `}${then.commit?.slice(0, 8)}`
  })
  return { commit }
}

async function restoreAll({ store }: Caller, edit: Edit, then: State): Promise<void> {
  edit.replaceSchema(then.schema, (await nodeAt(then.objects, then.tree, [SCHEMA_FOLDER])) ?? null)
  for (const name of await changedTenants(edit.parent, then)) {
    const [old, current] = [await then.tenant(name), await edit.parent.tenant(name)]
    const encryption = current?.manifest.encryption
    if (!old) edit.removeTenant(name)
    else if (!current || !encryption || encryption.id === old.manifest.encryption?.id) edit.setTenant(old)
    else {
      // Going back must not bring back a key that was rotated away.
      const empty = (await unlock(store, current)).emptied().with({ schema: then.schema })
      edit.setTenant(await copyTenant(edit.draft, await unlock(store, old), empty))
    }
  }
}

/** Restores one table of the caller's tenant, or all of them and its files, under today's schema. */
async function restoreTenant(caller: Caller, edit: Edit, then: State, only: string | undefined): Promise<void> {
  const { store, scope } = caller
  const current = await ownTenant(caller, edit.parent)
  const stored = await then.tenantUnder(current.names)
  const old = await unlock(store, stored ?? then.newTenant(current.name))
  const tables = await tablesToRestore(caller, edit, then, only)

  const start = current.with({ schema: edit.schema })
  const writer = new TenantWriter(edit.draft, start)
  for (const table of tables) {
    const source = counterpart(table, edit.schema.tables, then.schema.tables)
    const oldRows = await readAsToday(old, source, table, store.now())
    const changes = await diffRows(table, { files: await start.files(table) }, oldRows)
    const edits = [...changes.values()].map(({ before, after }) => ({
      row: (after ?? before) as Tuple,
      remove: !after,
    }))
    await writer.edit(table, edits)
  }
  if (only === undefined || only === ATTACHMENTS.name) await restoreAttachments(writer, start, old)

  const tenant = await writer.finish()
  const replica = await store.pool.use(scope.branch, current)
  await replica.moveTo(tenant, async ({ name }, _, why) => {
    throw new OffshootError('CONSTRAINT', `The restored rows do not fit the rest of the data: ${why}.`, { table: name })
  })
  edit.setTenant(tenant)
}

async function tablesToRestore(caller: Caller, edit: Edit, then: State, only: string | undefined) {
  if (only === undefined) return edit.schema.tables
  if (only === ATTACHMENTS.name) return []
  if (!edit.schema.table(String(only))) await bringBack(caller, edit, then, only)
  const table = edit.schema.requireTable(only)
  if (counterpart(table, edit.schema.tables, then.schema.tables)) return [table]
  throw new OffshootError('NOT_FOUND', `That revision has no table "${only}".`, { table: only })
}

async function readAsToday(old: TenantState, source: Table | undefined, table: Table, time: number): Promise<Version> {
  if (!source) return { files: undefined }
  const place = projection(source, table, () => old.caster.defaults(table, { seed: '', time }))
  const project = source.sql === table.sql ? place : (row: Tuple) => old.caster.cast(table, place(row))
  return { files: await old.files(source), project }
}

async function restoreAttachments(writer: TenantWriter, current: TenantState, old: TenantState): Promise<void> {
  const [now, then] = [{ files: await current.files(ATTACHMENTS) }, { files: await old.files(ATTACHMENTS) }]
  const changes = [...(await diffRows(ATTACHMENTS, now, then)).values()]
  // What goes must go first, since a file may take a folder's place.
  for (const { before, after } of changes) {
    if (before && !after) await writer.edit(ATTACHMENTS, [{ row: before, remove: true }])
  }
  for (const { after } of changes) {
    if (!after) continue
    const sameKey = old.cipher.id === current.cipher.id
    const row = sameKey ? after : await writer.addAttachment(after[0] as string, await old.attachment(after))
    await writer.edit(ATTACHMENTS, [{ row }])
  }
}

/** Makes a dropped table again, with its indexes and triggers. Under a new id, so that other tenants find it empty. */
async function bringBack({ store }: Caller, edit: Edit, then: State, name: string): Promise<void> {
  const table = then.schema.requireTable(name)
  const renamed = counterpart(table, then.schema.tables, edit.schema.tables)
  if (renamed) {
    const message = `"${table.name}" is now called "${renamed.name}". Restore it under that name.`
    throw new OffshootError('NOT_FOUND', message, { table: name })
  }
  const objects = then.schema.objects.filter((object) => object.table === table.name && object.type !== 'fts')
  const { tables, retired } = edit.schema.identities
  const id = freshId(table.name, new Set([...retired, ...edit.schema.tables.map((other) => other.id)]))
  const identity = { ...bornAs(id), was: [table.id], collection: table.collection, view: table.view }
  const sql = edit.schema.sql + [table, ...objects].map((object) => endStatement(object.sql)).join('')
  const schema = buildSchema(store.sqlite, sql, { retired, tables: new Map(tables).set(table.name, identity) })
  const record: ChangeRecord = { type: 'CREATE_TABLE', sql: table.sql, details: { name: table.name } }
  await edit.setSchema(schema, [record])
}
