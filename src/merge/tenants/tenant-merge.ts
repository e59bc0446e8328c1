import type { Oid } from '../../git/formats/object.ts'
import { MAIN } from '../../tables/format/manifest.ts'
import { positionsWith } from '../../tables/schema/merge-rules.ts'
import type { TenantState } from '../../tables/state/tenant-state.ts'
import { TenantWriter } from '../../tables/state/tenant-writer.ts'
import { tryUnlock } from '../../tables/state/unlock.ts'
import type { Merge } from '../context.ts'
import { byCorner, otherSide, pickSide, type Side } from '../sides.ts'
import { fitsAsItIs, type SchemaOutcome } from './tenant-fit.ts'
import { isDisputed, type TenantPair } from './tenant-pairs.ts'
import { type MergedTenant, rewriteTenant } from './tenant-rewrite.ts'

/** The `table` of a conflict over a whole tenant. */
export const WHOLE_TENANT = '$tenants'

/**
 * Takes the tenant whole if only one side changed it and the merged schema suits it, and else merges its rows.
 * Undefined if it is deleted.
 */
export async function mergeTenant(
  merge: Merge,
  merged: SchemaOutcome,
  pair: TenantPair,
): Promise<MergedTenant | undefined> {
  const needsRows = (await wasRenumbered(merge, pair)) || addsUp(merge, merged, pair) || (await mayRepeat(merge, pair))
  const side = needsRows ? undefined : onlyWriter(merge, pair)
  if (!side) return rewriteTenant(merge, merged, pair)
  const stored = pair[side]
  if (!stored) return undefined
  if (!(await fitsAsItIs(merge, merged, pair, side))) return rewriteTenant(merge, merged, pair)

  let tenant = await tryUnlock(merge.host, stored)
  // Other tenants catch up with the schema when they are next written, but this is the one that people read.
  if (tenant.name === MAIN && !tenant.schema.equals(merged.schema)) {
    tenant = await new TenantWriter(merge.graph.draft, tenant.with({ schema: merged.schema })).finish()
  }
  const differs = pair.ours?.tree !== pair.theirs?.tree && !merge.schemaOnly && !merge.reverting
  return { tenant, renumbered: [], notes: differs ? { takenFrom: side === 'ours' ? 0 : 1 } : {} }
}

/** Whether both sides have written, and a column has the rule `sum`. Even equal changes then both count. */
function addsUp({ schemaOnly }: Merge, { schema }: SchemaOutcome, { base, ours, theirs }: TenantPair): boolean {
  const bothWrote = [ours, theirs].every((tenant) => tenant && tenant.tree !== base?.tree)
  return !schemaOnly && bothWrote && schema.tables.some((table) => positionsWith(table, 'sum').length > 0)
}

/** Whether an undo changes this tenant, and someone else may have made the very write that it takes back. */
async function mayRepeat({ undone, commitsOf }: Merge, { base, ours, theirs }: TenantPair): Promise<boolean> {
  if (!undone || !base || !ours || !theirs || theirs.tree === base.tree) return false
  return (await commitsOf('ours')).some((commit) => !undone.has(commit))
}

/** Whether a replay, or a merge that is being reverted, may have renumbered rows. Taking one side whole would forget that. */
async function wasRenumbered(merge: Merge, { base, ours, theirs }: TenantPair): Promise<boolean> {
  if (!base || !ours || !theirs || merge.schemaOnly || (await tryUnlock(merge.host, ours)).locked) return false
  if (merge.reverting) return (await merge.graph.history.parents(merge.base.commit as Oid)).length > 1
  return (await merge.runs()).some(({ aligned }) => aligned.includes(ours.name))
}

/** The side whose version of the tenant stands, unless both have written to it. */
function onlyWriter(merge: Merge, pair: TenantPair): Side | undefined {
  if (merge.schemaOnly) return 'ours'
  // A side that equals a disputed base may have written all the same.
  if (isDisputed(merge, pair) && pair.ours?.tree !== pair.theirs?.tree) return undefined
  const side = pickSide(pair, (a, b) => a?.tree === b?.tree)
  return side ?? (pair.ours && pair.theirs ? undefined : settleDeletion(merge, pair))
}

/** One side deleted the tenant and the other wrote to it. As with a row, the edited one stays. */
function settleDeletion({ log }: Merge, pair: TenantPair): Side {
  const rows = byCorner((corner) => (pair[corner] ? { name: pair[corner].name } : null))
  const { name } = pair.base as TenantState
  let side: Side = pair.ours ? 'ours' : 'theirs'
  const where = { tenant: name, table: WHOLE_TENANT, key: name, columns: [] }
  const decision = log.ask({ kind: 'delete', ...where, ...rows, subject: 'tenant', outcome: () => rows[side] })
  if (typeof decision === 'string') side = decision
  else if (decision?.row === null) side = otherSide(side)
  return side
}
