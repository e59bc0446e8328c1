import { changedFiles } from '../../../git/repo/paths.ts'
import { sameFields } from '../../../tables/format/manifest.ts'
import type { Schema } from '../../../tables/schema/schema.ts'
import { linesOf } from '../../../tables/state/row-diff.ts'
import { changedTenants } from '../../../tables/state/state.ts'
import { changedTables } from '../../../tables/state/tenant-state.ts'
import { tryUnlock } from '../../../tables/state/unlock.ts'
import type { RefMove } from '../../core/ref-moves.ts'
import type { Store } from '../../core/store.ts'
import { type Rough, rough } from './row-filter.ts'

/** What a move of a branch changed. */
export interface Summary {
  readonly schemaChanged: boolean
  /** The tables and views that were made, dropped or defined anew. */
  readonly redefined: readonly string[]
  /** For each tenant whose folder changed, the tables whose rows did. */
  readonly tenants: ReadonlyMap<string, readonly string[]>
}

const summaries = new WeakMap<RefMove, Promise<Summary>>()

export function summarize(store: Store, move: RefMove): Promise<Summary> {
  const summary = summaries.get(move) ?? compare(store, move)
  summaries.set(move, summary)
  return summary
}

async function compare({ states }: Store, { from, to }: RefMove): Promise<Summary> {
  const [before, after] = [await states.at(from), await states.at(to)]
  const tenants = new Map<string, string[]>()
  for (const name of await changedTenants(before, after)) {
    const tables = await changedTables(await before.tenant(name), await after.tenantOrNew(name))
    tenants.set(
      name,
      tables.map((table) => table.name),
    )
  }
  const schemaChanged = !before.schema.equals(after.schema)
  const redefined = schemaChanged
    ? [...onlyIn(before.schema, after.schema), ...onlyIn(after.schema, before.schema)]
    : []
  return { schemaChanged, redefined: [...new Set(redefined)], tenants }
}

/** Past this many files, running the queries again is likely to cost less than reading the change. */
const MOST_FILES = 8

/** The rows of a table that a move changed, as they were and as they are. Undefined if they are many, or cannot be told. */
export async function changedRows(
  store: Store,
  move: RefMove,
  tenant: string,
  name: string,
): Promise<Rough[][] | undefined> {
  const filesAt = async (commit: string | undefined) => {
    const state = await store.states.at(commit)
    return (await tryUnlock(store, await state.tenantOrNew(tenant))).files(state.schema.requireTable(name))
  }
  const [before, after] = [await filesAt(move.from), await filesAt(move.to)]
  if (before.cipher.id !== after.cipher.id || !sameFields(before.fields, after.fields)) return undefined
  const { removed, added } = await changedFiles(before, after)
  if (removed.length + added.length > MOST_FILES) return undefined
  const [old, fresh] = [await linesOf(before, removed), await linesOf(after, added)]
  const rows: Rough[][] = []
  for (const line of old) if (!fresh.delete(line)) rows.push(before.decode(line).map(rough))
  for (const line of fresh) rows.push(after.decode(line).map(rough))
  return rows
}

function onlyIn(schema: Schema, other: Schema): string[] {
  const known = new Set([...other.tables, ...other.objects].map(({ sql }) => sql))
  const all = [...schema.tables.map(({ name, sql }) => ({ table: name, sql })), ...schema.objects]
  return all.filter(({ sql }) => !known.has(sql)).map(({ table }) => table)
}
