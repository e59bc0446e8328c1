import { OffshootError } from '../../api/error.ts'
import type { Diff, Rev, RowDiff } from '../../api/history.ts'
import { ownTenant, sees, shownState, unlock } from '../core/access.ts'
import { resolve } from '../core/revisions.ts'
import type { Caller } from '../core/store.ts'
import { ATTACHMENTS } from '../format/attachment-layout.ts'
import { sortKey } from '../format/sort-key.ts'
import { match } from '../schema/match.ts'
import { publicKey, publicRow, type Table, type Tuple } from '../schema/table.ts'
import { fold } from '../sql/tokens.ts'
import { diffRows, type Projection, projection } from '../state/row-diff.ts'
import { changedTenants } from '../state/state.ts'
import type { TenantState } from '../state/tenant-state.ts'
import { changesBetween } from './schema-changes.ts'

export async function diff(
  caller: Caller,
  from: Rev,
  to?: Rev,
  { table: only }: { table?: string } = {},
): Promise<Diff> {
  const { store, scope } = caller
  const at = async (rev: Rev) => store.states.at(await resolve(caller, rev))
  const [own, before, after] = await store.queue.read(async () => {
    const shown = await shownState(caller)
    return [await ownTenant(caller, shown), await at(from), to === undefined ? shown : await at(to)] as const
  })
  const earlier = new Map(Array.from(match(after.schema.tables, before.schema.tables)))
  const dropped = before.schema.tables.filter((table) => ![...earlier.values()].includes(table))
  const pairs = [
    ...after.schema.tables.map((table) => [earlier.get(table), table] as const),
    ...dropped.map((table) => [table, undefined] as const),
    [ATTACHMENTS, ATTACHMENTS] as const,
  ].filter((pair) => only === undefined || pair.some((table) => table && fold(table.name) === fold(String(only))))
  if (pairs.length === 0)
    throw new OffshootError('NOT_FOUND', `Neither revision has a table "${only}".`, { table: only })

  const rows: RowDiff[] = []
  for (const name of (await changedTenants(before, after)).sort()) {
    const versions = [
      (await before.tenant(name)) ?? before.newTenant(name),
      (await after.tenant(name)) ?? after.newTenant(name),
    ]
    // An encrypted tenant's rows show only through a handle that has its key.
    const secret = versions.some(({ locked, manifest }) => locked || manifest.encryption)
    if (!sees(caller, name) || (secret && (name !== scope.tenant || !own.manifest.encryption))) continue
    const [left, right] = (await Promise.all(versions.map((tenant) => unlock(store, tenant)))) as [
      TenantState,
      TenantState,
    ]
    for (const [old, table] of pairs) for (const row of await diffTable(left, right, old, table)) rows.push(row)
  }
  const names = pairs.flat().flatMap((table) => (table ? [fold(table.name)] : []))
  const schema = (await changesBetween(caller, before, after)).filter(
    ({ details }) => only === undefined || names.includes(fold(details.table ?? details.name)),
  )
  return { schema, rows }
}

/** A row that differs only by a new column's default has not changed. Each side is shown with its own columns. */
async function diffTable(
  left: TenantState,
  right: TenantState,
  old: Table | undefined,
  now: Table | undefined,
): Promise<RowDiff[]> {
  const table = (now ?? old) as Table
  const originals = new Map<Tuple, Tuple>()
  const convert = old && old !== table ? projection(old, table, () => right.shaper.defaults(table)) : undefined
  const project: Projection = (row) => {
    const converted = convert?.(row) ?? row
    originals.set(converted, row)
    return converted
  }
  const changes = await diffRows(
    table,
    { files: old && (await left.files(old)), project },
    { files: now && (await right.files(now)) },
  )
  const keyed = Array.from(changes.values(), ({ before, after }) => ({
    before,
    after,
    row: (after ?? before) as Tuple,
  }))
  return keyed
    .map((change) => ({ ...change, order: sortKey(table, change.row) }))
    .sort((a, b) => (a.order < b.order ? -1 : 1))
    .map(({ before, after, row }) => ({
      tenant: right.name,
      table: table.name,
      key: publicKey(table, row),
      before: publicRow(old ?? table, before && originals.get(before)),
      after: publicRow(table, after),
    }))
}
