import { MAIN } from '../format/manifest.ts'
import { listChanges, readChange } from '../schema/change-log.ts'
import { indexesOf } from '../schema/introspect.ts'
import { changedTenants } from '../state/state.ts'
import type { TenantState } from '../state/tenant-state.ts'
import { type Merge, SIDES, type Side, type Three } from './merge.ts'
import type { MergedSchema } from './schema/schema-merge.ts'

/** One tenant in the versions that have it, under whatever names. */
export type TenantPair = Three<TenantState | undefined>

/** The tenants that either side has changed. */
export async function pairTenants(merge: Merge): Promise<TenantPair[]> {
  if (merge.schemaOnly) {
    const all = merge.ours.schema.equals(merge.theirs.schema) ? [] : await merge.ours.tenants()
    return Promise.all(all.map(async (ours) => ({ base: await merge.base.tenant(ours.name), ours, theirs: undefined })))
  }
  const pairs = new Map<string, TenantPair>()
  const changed = {
    ours: await changedTenants(merge.base, merge.ours),
    theirs: await changedTenants(merge.base, merge.theirs),
  }
  for (const name of new Set([...changed.ours, ...changed.theirs])) {
    const [base, ours, theirs] = [
      await merge.base.tenant(name),
      await merge.ours.tenant(name),
      await merge.theirs.tenant(name),
    ]
    pairs.set(name, { base, ours, theirs })
  }
  for (const side of SIDES) {
    for (const [name, pair] of pairs) {
      const renamed = pair[side]
      const old = renamed?.manifest.was.map((was) => pairs.get(was)).findLast((other) => other?.base && !other[side])
      // If the other side has a tenant of the new name too, both stay what they are, and merge by name.
      if (!old || pair.base || SIDES.every((s) => pair[s]) || name === MAIN) continue
      old[side] = renamed
      pairs.delete(name)
    }
  }
  return [...pairs.values()]
}

/** Whether a side has changed the schema in a way that rows written elsewhere may not satisfy. */
export async function mayBreakRows(merge: Merge, side: Side): Promise<boolean> {
  if (merge[side].schema.equals(merge.base.schema)) return false
  const { base, own } = { base: await listChanges(merge.base), own: await listChanges(merge[side]) }
  const added = [...own].filter(([id]) => !base.has(id))
  // A schema that was restored or edited by hand has no record to vouch for it.
  if (added.length === 0 || own.size - added.length < base.size || merge[side].tidying) return true
  for (const [, oid] of added) if ((await readChange(merge[side].objects, oid)).checked) return true
  return false
}

/** Whether one side's tenant can be read through the merged schema as it is, without opening it. */
export async function fitsAsItIs(pair: TenantPair, side: Side, merged: MergedSchema, risky: boolean, all: boolean) {
  const tenant = pair[side] as TenantState
  if (tenant.schema.equals(merged.schema)) return true
  for (const shape of tenant.manifest.shapes) {
    const group = merged.tables.find((table) => table[side]?.id === shape.id)
    const [own, target] = [group?.[side], merged.schema.tables.find(({ id }) => id === shape.id)]
    if (!own || !group) {
      if (target) return false
      continue
    }
    if (!all && (await pair.base?.folder(own)) === (await tenant.folder(own))) continue
    if (!target || !group.alive || target.name !== group.name) return false
    const nameOf = (id: string) => target.fields.find((field) => field.id === id)?.name
    const columnsStay = group.columns.every(
      (c) => !c[side] || c[side].id.startsWith('=') || (c.alive && nameOf(c[side].id) === c.name),
    )
    if (!columnsStay || own.retired.some(nameOf)) return false
    const redefined =
      own.sql + indexesOf(tenant.schema.objects, own.name) !==
      target.sql + indexesOf(merged.schema.objects, target.name)
    if (risky && (redefined || JSON.stringify(own.collection) !== JSON.stringify(target.collection))) return false
  }
  return true
}
