import { OffshootError } from '../../api/error.ts'
import type { Rev } from '../../api/history.ts'
import { ownTenant, unlock, writableState } from '../core/access.ts'
import { commitEdit, land } from '../core/commit.ts'
import { parentsOf, resolve } from '../core/revisions.ts'
import type { Caller } from '../core/store.ts'
import { ATTACHMENTS } from '../format/attachment-layout.ts'
import { MAIN } from '../format/manifest.ts'
import type { Oid } from '../git/object.ts'
import { withContents } from '../merge/attachments-merge.ts'
import { Ledger } from '../merge/ledger.ts'
import { graphOver, mergeThreeWay } from '../merge/three-way.ts'
import { nodeAt } from '../repo/paths.ts'
import type { ChangeRecord } from '../schema/change-log.ts'
import { bornAs, freshId } from '../schema/identity.ts'
import { counterpart } from '../schema/match.ts'
import { buildSchema, SCHEMA_FOLDER } from '../schema/schema-files.ts'
import { endStatement } from '../schema/schema-text.ts'
import type { Table, Tuple } from '../schema/table.ts'
import type { Edit } from '../state/edit.ts'
import { diffRows, projection } from '../state/row-diff.ts'
import { changedTenants, type State } from '../state/state.ts'
import type { TenantState } from '../state/tenant-state.ts'
import { copyTenant, TenantWriter } from '../state/tenant-writer.ts'

/** From the main tenant's handle, with no table, it restores the schema and every tenant; else that tenant's rows. */
export async function restore(caller: Caller, rev: Rev, { table }: { table?: string } = {}) {
  const commit = await commitEdit(caller, async (edit) => {
    const then = await caller.store.states.at(await resolve(caller, rev))
    edit.draft.adopt(then.tidying?.draft)
    if (table === undefined && caller.scope.tenant === MAIN) await restoreAll(caller, edit, then)
    else await restoreRows(caller, edit, then, table)
    return `Restore ${table === undefined ? '' : `${table} from `}${then.commit?.slice(0, 8)}`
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
    // Going back must not bring back a key that was rotated away.
    else
      edit.setTenant(
        await copyTenant(
          edit.draft,
          await unlock(store, old),
          (await unlock(store, current)).emptied().with({ schema: then.schema }),
        ),
      )
  }
}

async function restoreRows(caller: Caller, edit: Edit, then: State, name: string | undefined): Promise<void> {
  const { store, scope } = caller
  const current = await ownTenant(caller, edit.parent)
  const names = [current.name, ...current.manifest.was]
  const old = await unlock(
    store,
    (await Promise.all(names.map((n) => then.tenant(n)))).find(Boolean) ?? then.newTenant(current.name),
  )
  if (name !== undefined && name !== ATTACHMENTS.name && !edit.schema.table(String(name)))
    await bringBack(caller, edit, then, name)
  const { schema } = edit
  const start = current.with({ schema })
  const writer = new TenantWriter(edit.draft, start)
  for (const table of name === undefined
    ? schema.tables
    : name === ATTACHMENTS.name
      ? []
      : [schema.requireTable(name)]) {
    const source = counterpart(table, schema.tables, then.schema.tables)
    if (!source && name !== undefined)
      throw new OffshootError('NOT_FOUND', `That revision has no table "${name}".`, { table: name })
    const changes = await diffRows(table, { files: await start.files(table) }, await versionOf(old, source, table))
    const edits = Array.from(changes.values(), ({ before, after }) => ({
      row: (after ?? before) as Tuple,
      remove: !after,
    }))
    await writer.edit(table, edits)
  }
  if (name === undefined || name === ATTACHMENTS.name) {
    const changes = await diffRows(
      ATTACHMENTS,
      { files: await start.files(ATTACHMENTS) },
      { files: await old.files(ATTACHMENTS) },
    )
    for (const { before, after } of [...changes.values()].sort((a, b) => Number(!!a.after) - Number(!!b.after))) {
      const row =
        after && old.veil.id !== start.veil.id
          ? await writer.addAttachment(after[0] as string, await old.attachment(after))
          : after
      await writer.edit(ATTACHMENTS, [{ row: (row ?? before) as Tuple, remove: !row }])
    }
  }
  const tenant = await writer.finish()
  const replica = await store.pool.use(scope.branch, current)
  await replica.moveTo(tenant, async (table, _, message) => {
    throw new OffshootError('CONSTRAINT', `The restored rows do not fit the rest of the data: ${message}.`, {
      table: table.name,
    })
  })
  edit.setTenant(tenant)
}

/** The old rows as the table is defined today. */
async function versionOf(old: TenantState, source: Table | undefined, table: Table) {
  if (!source) return { files: undefined }
  const place = projection(source, table, () => old.shaper.defaults(table, { seed: '', time: Date.now() }))
  return {
    files: await old.files(source),
    project: source.sql === table.sql ? place : (row: Tuple) => old.shaper.shape(table, place(row)),
  }
}

/** Makes a dropped table again, with its indexes and triggers. Under a new id, so that other tenants find it empty. */
async function bringBack({ store }: Caller, edit: Edit, then: State, name: string): Promise<void> {
  const table = then.schema.requireTable(name)
  const objects = then.schema.objects.filter((object) => object.table === table.name && object.type !== 'fts')
  const { tables, retired } = edit.schema.identities
  const id = freshId(table.name, new Set([...retired, ...edit.schema.tables.map((other) => other.id)]))
  const identity = { ...bornAs(id), was: [table.id], collection: table.collection, view: table.view }
  const sql = edit.schema.sql + [table, ...objects].map((object) => endStatement(object.sql)).join('')
  const records: ChangeRecord[] = [{ type: 'CREATE_TABLE', sql: table.sql, details: { name: table.name } }]
  await edit.setSchema(
    buildSchema(store.sqlite, sql, { retired, tables: new Map(tables).set(table.name, identity) }),
    records,
  )
}

/** Merges the commit's parent into the head, with the commit as the base. Later changes to the same cells stop it. */
export function revert(caller: Caller, rev: Rev) {
  const { store, scope } = caller
  return store.queue.write(async (batch) => {
    const ours = await writableState(caller, batch)
    const commit: Oid = await resolve(caller, rev)
    const [base, theirs] = [await store.states.at(commit), await store.states.at((await parentsOf(store, commit))[0])]
    const ledger = new Ledger(true)
    const settings = { established: 'ours', schemaOnly: false, branch: scope.branch, ledger } as const
    const { edit } = await mergeThreeWay({
      store,
      graph: graphOver(store, batch.draft),
      base,
      ours,
      theirs,
      bases: [commit],
      ...settings,
    })
    if (ledger.all.length > 0) {
      const conflicts = await withContents(store, batch.draft, ledger.all)
      const message = `Later commits depend on what ${commit.slice(0, 8)} did to "${conflicts[0]?.table}", so nothing was reverted.`
      throw new OffshootError('CONFLICT', `${message} Revert those first, or use restore().`, { conflicts })
    }
    const [subject] = (await store.objects.commit(commit)).message.split('\n')
    return {
      commit: await land(caller, batch, edit, { message: `Revert "${subject}"\n\nThis reverts commit ${commit}.` }),
    }
  })
}
