import type { Schema } from '../../../tables/schema/schema.ts'
import { changedTenants } from '../../../tables/state/state.ts'
import { changedTables } from '../../../tables/state/tenant-state.ts'
import type { RefMove } from '../../core/ref-moves.ts'
import type { Store } from '../../core/store.ts'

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

function onlyIn(schema: Schema, other: Schema): string[] {
  const known = new Set([...other.tables, ...other.objects].map(({ sql }) => sql))
  const all = [...schema.tables.map(({ name, sql }) => ({ table: name, sql })), ...schema.objects]
  return all.filter(({ sql }) => !known.has(sql)).map(({ table }) => table)
}
