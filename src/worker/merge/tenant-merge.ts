import type { Renumbered } from '../../api/merging.ts'
import { tryUnlock, unlock } from '../core/access.ts'
import { PLAIN } from '../format/layout.ts'
import { MAIN, MANIFEST } from '../format/manifest.ts'
import type { TenantNotes } from '../format/notes.ts'
import { SEQUENCES } from '../format/sequences.ts'
import { editTree } from '../repo/paths.ts'
import { sortedSet } from '../schema/identity.ts'
import { ATTACHMENTS_FOLDER, SEAL, type TenantState } from '../state/tenant-state.ts'
import { copyTenant, TenantWriter } from '../state/tenant-writer.ts'
import { mergeAttachments } from './attachments-merge.ts'
import { Lineage } from './history/lineage.ts'
import { byCorner, CORNERS, type Merge, otherSide, pickSide, readCorners, type Side, type Three } from './merge.ts'
import { type Handled, mergeOtherFiles } from './other-files.ts'
import { mergeTables } from './rows/tables-merge.ts'
import { fitsAsItIs, type SchemaOutcome } from './tenant-fit.ts'
import type { TenantPair } from './tenant-pairs.ts'

/** The `table` of a conflict over a whole tenant. */
export const TENANTS = '$tenants'

export interface MergedTenant {
  /** It is locked only if it was taken unopened. */
  readonly tenant: TenantState
  readonly renumbered: Renumbered[]
  readonly notes: TenantNotes
}

/**
 * Takes the tenant whole if only one side changed it and the merged schema suits it, and else merges its rows.
 * Undefined if it is deleted.
 */
export async function mergeTenant(
  merge: Merge,
  merged: SchemaOutcome,
  pair: TenantPair,
): Promise<MergedTenant | undefined> {
  const side = onlyWriter(merge, pair)
  if (!side) return mergeRows(merge, merged, pair)
  const stored = pair[side]
  if (!stored) return undefined
  if (!(await fitsAsItIs(merge, merged, pair, side))) return mergeRows(merge, merged, pair)

  let tenant = await tryUnlock(merge.store, stored)
  // Other tenants catch up with the schema when they are next written, but this is the one that people read.
  if (tenant.name === MAIN && !tenant.schema.equals(merged.schema)) {
    tenant = await new TenantWriter(merge.graph.draft, tenant.with({ schema: merged.schema })).finish()
  }
  const differs = pair.ours?.tree !== pair.theirs?.tree && !merge.schemaOnly
  return { tenant, renumbered: [], notes: differs ? { takenFrom: side === 'ours' ? 0 : 1 } : {} }
}

/** The side whose version of the tenant stands, unless both have written to it. */
function onlyWriter(merge: Merge, pair: TenantPair): Side | undefined {
  if (merge.schemaOnly) return 'ours'
  // A side that equals a disputed base may have written all the same.
  if (isDisputed(merge, pair) && pair.ours?.tree !== pair.theirs?.tree) return undefined
  const side = pickSide(pair, (a, b) => a?.tree === b?.tree)
  return side ?? (pair.ours && pair.theirs ? undefined : settleDeletion(merge, pair))
}

const isDisputed = ({ disputed, schemaOnly }: Merge, { base, ours, theirs }: TenantPair): boolean =>
  !schemaOnly && !!base && !!ours && !!theirs && [base.name, ...base.manifest.was].some((name) => disputed?.has(name))

/** One side deleted the tenant and the other wrote to it. As with a row, the edited one stays. */
function settleDeletion({ ledger }: Merge, pair: TenantPair): Side {
  const rows = byCorner((corner) => (pair[corner] ? { name: pair[corner].name } : null))
  const { name } = pair.base as TenantState
  let side: Side = pair.ours ? 'ours' : 'theirs'
  const where = { tenant: name, table: TENANTS, key: name, columns: [] }
  const decision = ledger.ask({ kind: 'delete', ...where, ...rows, subject: 'tenant', outcome: () => rows[side] })
  if (typeof decision === 'string') side = decision
  else if (decision?.row === null) side = otherSide(side)
  return side
}

async function mergeRows(merge: Merge, merged: SchemaOutcome, pair: TenantPair): Promise<MergedTenant> {
  const { store, graph, branch } = merge
  const { name } = chosen(merge, pair, (tenant) => tenant.name)
  const allNames = CORNERS.flatMap((corner) => (pair[corner] ? [pair[corner].name, ...pair[corner].manifest.was] : []))
  const was = sortedSet(allNames).filter((other) => other !== name)
  const tenants = await readCorners((corner) => {
    // A side that has deleted the tenant, and lost, counts as having left it alone.
    const untouched = merge.schemaOnly ? undefined : pair.base?.with({ schema: merge[corner].schema })
    return unlock(store, pair[corner] ?? untouched ?? merge[corner].newTenant(name))
  })

  const start = await startingPoint(merge, pair, tenants, { name, was })
  const writer = new TenantWriter(graph.draft, start.with({ schema: merged.schema }))
  const names = [name, ...was]
  const disputed = isDisputed(merge, pair)
  const job = { merge, merged, tenants, name, names, disputed, lineage: new Lineage(merge, names), writer }
  const replica = await (branch === undefined ? store.pool.past(tenants.ours) : store.pool.use(branch, tenants.ours))
  const { renumbered, rowids } = await mergeTables(job, replica)
  if (!merge.schemaOnly) await mergeAttachments(job)
  return { tenant: await writer.finish(true), renumbered, notes: rowids.flat().length > 0 ? { rowids } : {} }
}

/** Our rows, under the merged name and key, with the files that are not data merged. */
async function startingPoint(
  merge: Merge,
  pair: TenantPair,
  tenants: Three<TenantState>,
  naming: { name: string; was: string[] },
): Promise<TenantState> {
  const { draft } = merge.graph
  const { ours } = tenants
  const encrypted = byCorner((corner) => (pair[corner]?.manifest.encryption ? tenants[corner] : undefined))
  const isSecret = encrypted.ours || encrypted.theirs
  const keyed = isSecret && chosen(merge, encrypted, ({ manifest }) => manifest.encryption?.id)
  const otherFiles = merge.schemaOnly ? [] : await mergeOtherFiles(merge, tenants, isRowData)
  const start = ours.with({
    objects: draft,
    tree: await editTree(draft, ours.tree, otherFiles),
    manifest: { ...ours.manifest, ...naming, encryption: keyed?.manifest.encryption },
    cipher: keyed?.veil,
  })
  return (keyed?.veil ?? PLAIN).id === ours.veil.id ? start : copyTenant(draft, ours, start.emptied())
}

const isRowData: Handled = ([top = '', , name], isFolder) => {
  if (top === 'tables') return name !== undefined && isFolder
  if (top === 'collections') return name !== undefined && (isFolder || /\.(json|yaml|md)$/.test(name))
  return [MANIFEST, SEAL, SEQUENCES, ATTACHMENTS_FOLDER].includes(top)
}

/** The version whose `aspect` stands: the one that changed it, else the established one. */
function chosen(merge: Merge, pair: TenantPair, aspect: (tenant: TenantState) => string | undefined): TenantState {
  const side = pickSide(byCorner((corner) => pair[corner] && aspect(pair[corner]))) ?? merge.established
  return (pair[side] ?? pair[otherSide(side)]) as TenantState
}
