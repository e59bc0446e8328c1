import { FILE } from '../../git/formats/tree.ts'
import { shapeOf, shapePath, tenantPath } from '../format/manifest.ts'
import { findFile } from '../format/prolly.ts'
import { sortKey } from '../format/sort-key.ts'
import type { Table, Tuple } from '../schema/table.ts'
import type { Report } from '../state/problem.ts'
import { changedTenants, type Place, placeKey, type State } from '../state/state.ts'
import type { TenantState } from '../state/tenant-state.ts'
import type { OnViolation } from './move.ts'
import type { Pool } from './pool.ts'
import { Replica } from './replica.ts'

/** Finds out whether `to` satisfies its schema, given that `from` does, on a database of its own. */
export async function tryTenant(pool: Pool, from: TenantState | undefined, to: TenantState, check: OnViolation) {
  const replica = await pool.open(from ?? Replica.blank(to))
  try {
    await replica.moveTo(to, check)
  } finally {
    replica.close()
  }
}

/** Reports each row of a hand-made commit that breaks the schema. It reads only what differs from `since`. */
export async function checkRows(pool: Pool, state: State, since: State, report: Report): Promise<void> {
  const names = state.schema.equals(since.schema) ? await changedTenants(since, state) : undefined
  const tenants = names ? await Promise.all(names.map((name) => state.tenant(name))) : await state.tenants()
  for (const tenant of tenants) {
    if (!tenant || tenant.locked) continue
    const before = await since.tenant(tenant.name)
    await tryTenant(pool, before?.locked ? undefined : before, tenant, async (table, row, message) => {
      const place = state.tidying?.places.get(placeKey(tenant.name, table.name, sortKey(table, row)))
      const column = table.columns.findLast(({ name }) => mentions(message, table, name))?.name
      const where = place ?? (await tidyPlace(tenant, table, row))
      report({ code: 'CONSTRAINT', tenant: tenant.name, table: table.name, ...where, column, message })
    })
  }
}

function mentions(message: string, table: Table, column: string): boolean {
  const detail = message.slice(message.indexOf(':') + 1)
  return detail.includes(`${table.name}.${column}`) || detail.split(/[^\w$]+/).includes(column)
}

/** Where a row stands that nobody touched, such as the child of a parent that was removed. */
async function tidyPlace(tenant: TenantState, table: Table, row: Tuple): Promise<Place> {
  const folder = [...tenantPath(tenant.name), ...shapePath(tenant.shape(table) ?? shapeOf(table))]
  const files = await tenant.files(table)
  const key = sortKey(table, row)
  const part = table.collection ? undefined : await findFile(files.objects, files.tree, key)
  const lines = part ? await files.lines({ path: part.path.join('/'), mode: FILE, oid: part.oid }) : []
  const index = lines.findIndex((line) => sortKey(table, files.decode(line)) === key)
  return { file: [...folder, ...(part?.path ?? [])].join('/'), line: Math.max(index, 0) + 1 }
}
