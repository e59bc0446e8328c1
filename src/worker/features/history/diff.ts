import { OffshootError } from '../../../api/error.ts'
import type { Diff, Rev, RowDiff } from '../../../api/history.ts'
import { byText } from '../../../primitives/collections.ts'
import { ATTACHMENTS } from '../../../tables/format/attachment-layout.ts'
import { match } from '../../../tables/schema/match.ts'
import type { Schema } from '../../../tables/schema/schema.ts'
import { publicKey, publicRow, type Table, type Tuple } from '../../../tables/schema/table.ts'
import { fold } from '../../../tables/sql/tokens.ts'
import { diffRows, type Projection, projection } from '../../../tables/state/row-diff.ts'
import { changedTenants } from '../../../tables/state/state.ts'
import type { TenantState } from '../../../tables/state/tenant-state.ts'
import { unlock } from '../../../tables/state/unlock.ts'
import { ownTenant, sees, shownState } from '../../core/access.ts'
import { resolve } from '../../core/revisions.ts'
import type { Caller } from '../../core/store.ts'
import { changesBetween } from '../schema/change-history.ts'

/** One table at both times. At least one is there. */
type TablePair = readonly [old: Table | undefined, now: Table | undefined]

export async function diff(caller: Caller, from: Rev, to?: Rev, { table }: { table?: string } = {}): Promise<Diff> {
  const { store } = caller
  const at = async (rev: Rev) => store.states.at(await resolve(caller, rev))
  const { own, before, after } = await store.queue.read(async () => {
    const shown = await shownState(caller)
    return {
      own: await ownTenant(caller, shown),
      before: await at(from),
      after: to === undefined ? shown : await at(to),
    }
  })
  const isWanted = (pair: TablePair) => table === undefined || namesOf(pair).includes(fold(String(table)))
  const pairs = pairTables(before.schema, after.schema).filter(isWanted)
  if (pairs.length === 0) throw new OffshootError('NOT_FOUND', `Neither revision has a table "${table}".`, { table })

  const rows: RowDiff[][] = []
  for (const name of (await changedTenants(before, after)).sort()) {
    const [left, right] = [await before.tenantOrNew(name), await after.tenantOrNew(name)]
    // An encrypted tenant's rows show only through a handle that has its key.
    const isSecret = left.manifest.encryption || right.manifest.encryption
    const hasKey = name === own.name && own.manifest.encryption
    if (!sees(caller, name) || (isSecret && !hasKey)) continue
    for (const pair of pairs) rows.push(await diffTable(await unlock(store, left), await unlock(store, right), pair))
  }
  const names = pairs.flatMap(namesOf)
  const changes = await changesBetween(caller, before, after)
  const schema = changes.filter(
    ({ details }) => table === undefined || names.includes(fold(details.table ?? details.name)),
  )
  return { schema, rows: rows.flat() }
}

const namesOf = (pair: TablePair) => pair.flatMap((table) => (table ? [fold(table.name)] : []))

function pairTables(before: Schema, after: Schema): TablePair[] {
  const earlier = match(after.tables, before.tables)
  const kept = new Set(earlier.values())
  return [
    ...after.tables.map((table): TablePair => [earlier.get(table), table]),
    ...before.tables.filter((table) => !kept.has(table)).map((table): TablePair => [table, undefined]),
    [ATTACHMENTS, ATTACHMENTS],
  ]
}

/** A row that differs only by a new column's default has not changed. Each side is shown with its own columns. */
async function diffTable(left: TenantState, right: TenantState, [old, now]: TablePair): Promise<RowDiff[]> {
  const table = (now ?? old) as Table
  const convert = projection(old ?? table, table, () => right.caster.defaults(table))
  const originals = new Map<Tuple, Tuple>()
  const project: Projection = (row) => {
    const converted = convert(row)
    originals.set(converted, row)
    return converted
  }
  const files = { before: old && (await left.files(old)), after: now && (await right.files(now)) }
  const changes = await diffRows(table, { files: files.before, project }, { files: files.after })
  return [...changes]
    .sort(([a], [b]) => byText(a, b))
    .map(([, { before, after }]) => ({
      tenant: right.name,
      table: table.name,
      key: publicKey(table, (after ?? before) as Tuple),
      before: publicRow(old ?? table, before && originals.get(before)),
      after: publicRow(table, after),
    }))
}
