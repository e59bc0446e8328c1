import { tryUnlock, unlock } from '../core/access.ts'
import { PLAIN } from '../format/layout.ts'
import { MANIFEST } from '../format/manifest.ts'
import { addToRanges, type Numbering, type Rowid } from '../format/notes.ts'
import { SEQUENCES } from '../format/sequences.ts'
import { editTree } from '../repo/paths.ts'
import { sortedSet } from '../schema/identity.ts'
import { ATTACHMENTS_FOLDER, SEAL, type TenantState } from '../state/tenant-state.ts'
import { copyTenant, TenantWriter } from '../state/tenant-writer.ts'
import { mergeAttachments } from './attachments-merge.ts'
import { byCorner, CORNERS, type Merge, otherSide, pickSide, type Side, type Three } from './merge.ts'
import { type Handled, mergeOtherFiles } from './other-files.ts'
import { Lineage } from './rows/lineage.ts'
import { mergeTables, type Numberings } from './rows/tables-merge.ts'
import type { MergedSchema } from './schema/schema-merge.ts'
import { fitsAsItIs, type TenantPair } from './tenant-pairs.ts'

export interface MergedTenant extends Numberings {
  /** Undefined if it is deleted. It is locked only if it was taken unopened. */
  readonly tenant: TenantState | undefined
}

export interface SchemaOutcome extends MergedSchema {
  /** For each side, whether its schema changes may break the other's rows. */
  readonly risky: Record<Side, boolean>
  /** Whether the user has decided any part of the schema. */
  readonly decided: boolean
}

const GONE: MergedTenant = { tenant: undefined, renumbered: [], rowids: [] }

/** Takes the tenant whole if only one side changed it and the merged schema suits it, and else merges its rows. */
export async function mergeTenant(merge: Merge, merged: SchemaOutcome, pair: TenantPair): Promise<MergedTenant> {
  const names = sortedSet(
    CORNERS.flatMap((corner) => (pair[corner] ? [pair[corner].name, ...pair[corner].manifest.was] : [])),
  )
  let side = merge.schemaOnly ? 'ours' : pickSide(pair, (a, b) => a?.tree === b?.tree)
  if (!side && !(pair.ours && pair.theirs)) side = keeperOf(merge, pair)
  if (side && !pair[side]) return GONE
  const lineage = new Lineage(merge, names)
  if (
    side &&
    !merged.decided &&
    (await fitsAsItIs(pair, side, merged, merged.risky[otherSide(side)], merge.schemaOnly))
  ) {
    const tenant = await tryUnlock(merge.store, pair[side] as TenantState)
    const unchanged = !merge.schemaOnly && pair[otherSide(side)]?.tree !== tenant.tree
    const passed = unchanged && !tenant.locked ? await passOn(merge, lineage, side) : []
    return { tenant, renumbered: [], rowids: side === 'ours' ? [[], passed] : [passed, []] }
  }
  return mergeRows(merge, merged, pair, lineage, names)
}

/** One side deleted the tenant and the other wrote to it. As with a row, the edited one stays. */
function keeperOf({ ledger }: Merge, pair: TenantPair): Side {
  const rows = byCorner((corner) => (pair[corner] ? { name: pair[corner].name } : null))
  const { name } = pair.base as TenantState
  let side: Side = pair.ours ? 'ours' : 'theirs'
  const finding = {
    ...rows,
    tenant: name,
    table: '$tenants',
    key: name,
    columns: [],
    subject: 'tenant',
    outcome: () => rows[side],
  }
  const decision = ledger.decision(ledger.raise({ ...finding, kind: 'delete' }))
  if (typeof decision === 'string') side = decision
  else if (decision && !decision.row) side = otherSide(side)
  return side
}

/** What happened to the rowids on the side that is taken whole, for whoever comes by way of the other parent. */
async function passOn(merge: Merge, lineage: Lineage, side: Side): Promise<[string, Numbering][]> {
  const steps = await Promise.all(
    (merge.bases.length > 0 ? merge.bases : [undefined]).map((root) => lineage.steps(merge[side].commit, root)),
  )
  const notes: [string, Numbering][] = []
  for (const id of new Set(steps.flat(2).map(([table]) => table))) {
    const origins = await lineage.origins(side, [id])
    const rowids = new Set<Rowid>()
    for (const root of merge.bases.length > 0 ? merge.bases : [undefined]) {
      for (const rowid of (await lineage.changes(merge[side].commit, root, [id])).keys()) rowids.add(rowid)
    }
    const numbering = { picked: [] as [Rowid, Rowid][], moved: [] as [Rowid, Rowid][] }
    for (const rowid of rowids) {
      const origin = origins(rowid)
      if (typeof origin === 'object') addToRanges(numbering.picked, rowid)
      else if (origin !== rowid) numbering.moved.push([origin, rowid])
    }
    notes.push([id, numbering])
  }
  return notes
}

const isRowData: Handled = ([top, , name], isFolder) => {
  if (top === 'tables') return name !== undefined && isFolder
  if (top === 'collections') return name !== undefined && (isFolder || /\.(json|yaml|md)$/.test(name))
  return [MANIFEST, SEAL, SEQUENCES, ATTACHMENTS_FOLDER].includes(top as string)
}

async function mergeRows(
  merge: Merge,
  merged: MergedSchema,
  pair: TenantPair,
  lineage: Lineage,
  known: readonly string[],
) {
  const { store, graph, branch } = merge
  const { name } = chosen(merge, pair, (tenant) => tenant.name)
  const opened: Partial<Three<TenantState>> = {}
  for (const corner of CORNERS) {
    // A side that has deleted the tenant, and lost, counts as having left it alone.
    const tenant =
      pair[corner] ??
      (corner === 'base' || merge.schemaOnly ? undefined : pair.base?.with({ schema: merge[corner].schema }))
    opened[corner] = await unlock(store, tenant ?? merge[corner].newTenant(name))
  }
  const tenants = opened as Three<TenantState>
  const encrypted = byCorner((corner) => (pair[corner]?.manifest.encryption ? tenants[corner] : undefined))
  const keyed =
    encrypted.ours || encrypted.theirs ? chosen(merge, encrypted, ({ manifest }) => manifest.encryption?.id) : undefined

  const others = merge.schemaOnly ? [] : await mergeOtherFiles(merge, tenants, isRowData)
  const was = known.filter((other) => other !== name)
  const manifest = { ...tenants.ours.manifest, name, was, encryption: keyed?.manifest.encryption }
  const cipher = keyed?.veil
  let start = tenants.ours.with({
    objects: graph.draft,
    tree: await editTree(graph.draft, tenants.ours.tree, others),
    manifest,
    cipher,
  })
  if ((cipher ?? PLAIN).id !== tenants.ours.veil.id)
    start = await copyTenant(graph.draft, tenants.ours, start.emptied())
  const writer = new TenantWriter(graph.draft, start.with({ schema: merged.schema }))
  const job = { merge, merged, tenants, names: [name, ...was], lineage, writer }
  const replica = await (branch === undefined ? store.pool.past(tenants.ours) : store.pool.use(branch, tenants.ours))
  const numberings = await mergeTables(job, replica)
  if (!merge.schemaOnly) await mergeAttachments(job)
  return { ...numberings, tenant: await writer.finish(true) }
}

/** The version whose `aspect` stands: the one that changed it, else the established one. */
function chosen(merge: Merge, pair: TenantPair, aspect: (tenant: TenantState) => string | undefined): TenantState {
  const side = pickSide(byCorner((corner) => pair[corner] && aspect(pair[corner]))) ?? merge.established
  return (pair[side] ?? pair[otherSide(side)]) as TenantState
}
