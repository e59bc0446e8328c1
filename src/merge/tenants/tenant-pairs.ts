import { MAIN } from '../../tables/format/manifest.ts'
import { changedTenants } from '../../tables/state/state.ts'
import type { TenantState } from '../../tables/state/tenant-state.ts'
import type { Merge } from '../context.ts'
import { otherSide, readCorners, SIDES, type Side, type Three } from '../sides.ts'

/** One tenant in the versions that have it, under whatever names. */
export type TenantPair = Three<TenantState | undefined>

/** The tenants that either side has changed. With `schemaOnly`, all of ours. */
export async function pairTenants(merge: Merge): Promise<TenantPair[]> {
  if (merge.schemaOnly) {
    const all = merge.ours.schema.equals(merge.theirs.schema) ? [] : await merge.ours.tenants()
    return Promise.all(all.map(async (ours) => ({ base: await merge.base.tenant(ours.name), ours, theirs: undefined })))
  }
  const pairs = new Map<string, TenantPair>()
  for (const side of SIDES) {
    for (const name of await changedTenants(merge.base, merge[side])) {
      pairs.set(name, await readCorners((corner) => merge[corner].tenant(name)))
    }
  }
  for (const side of SIDES) followRenames(pairs, side)
  return [...pairs.values()]
}

/** Moves each tenant that `side` has renamed into the pair of its old name. */
function followRenames(pairs: Map<string, TenantPair>, side: Side): void {
  for (const [name, pair] of pairs) {
    const renamed = pair[side]
    if (!renamed || pair.base || name === MAIN) continue
    const old = renamed.manifest.was.map((was) => pairs.get(was)).findLast((other) => other?.base && !other[side])
    if (!old) continue
    const namesake = pair[otherSide(side)]
    // If the other side has made another tenant of the new name, both stay what they are, and merge by name.
    if (namesake && (old[otherSide(side)] || !namesake.manifest.was.includes(old.base?.name ?? ''))) continue
    old[side] = renamed
    old[otherSide(side)] ??= namesake
    pairs.delete(name)
  }
}

/** Whether both sides have the tenant, and its base was merged from commits that conflict. */
export const isDisputed = ({ disputed, schemaOnly }: Merge, { base, ours, theirs }: TenantPair): boolean =>
  !schemaOnly &&
  !!base &&
  !!ours &&
  !!theirs &&
  base.names.some((name) => disputed?.some(({ tenant }) => tenant === name))
