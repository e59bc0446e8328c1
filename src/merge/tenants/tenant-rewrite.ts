import type { Renumbered } from '../../api/merging.ts'
import { editTree } from '../../git/repo/paths.ts'
import { EXTENSIONS } from '../../tables/format/document.ts'
import { PLAIN } from '../../tables/format/layout.ts'
import { MANIFEST } from '../../tables/format/manifest.ts'
import type { TenantNotes } from '../../tables/format/notes.ts'
import { SEQUENCES } from '../../tables/format/sequences.ts'
import { sortedSet } from '../../tables/schema/identity.ts'
import { ATTACHMENTS_FOLDER, MAC_FILE, type TenantState } from '../../tables/state/tenant-state.ts'
import { copyTenant, TenantWriter } from '../../tables/state/tenant-writer.ts'
import { unlock } from '../../tables/state/unlock.ts'
import type { Merge } from '../context.ts'
import { mergeAttachments } from '../files/attachments-merge.ts'
import { type Handled, mergeOtherFiles } from '../files/other-files.ts'
import { Lineage } from '../history/lineage.ts'
import { ReplayNotes } from '../history/replay-notes.ts'
import { mergeTables } from '../rows/tables-merge.ts'
import { byCorner, CORNERS, otherSide, pickSide, readCorners, type Three } from '../sides.ts'
import type { SchemaOutcome } from './tenant-fit.ts'
import { isDisputed, type TenantPair } from './tenant-pairs.ts'

export interface MergedTenant {
  /** It is locked only if it was taken unopened. */
  readonly tenant: TenantState
  readonly renumbered: Renumbered[]
  readonly notes: TenantNotes
}

/** Merges a tenant row by row and file by file, for which it must be unlocked. */
export async function rewriteTenant(merge: Merge, merged: SchemaOutcome, pair: TenantPair): Promise<MergedTenant> {
  const { host, graph, branch } = merge
  const { name } = chosen(merge, pair, (tenant) => tenant.name)
  const allNames = CORNERS.flatMap((corner) => pair[corner]?.names ?? [])
  const was = sortedSet(allNames).filter((other) => other !== name)
  const tenants = await readCorners((corner) => {
    // A side that has deleted the tenant, and lost, counts as having left it alone.
    const untouched = merge.schemaOnly ? undefined : pair.base?.with({ schema: merge[corner].schema })
    return unlock(host, pair[corner] ?? untouched ?? merge[corner].newTenant(name))
  })

  const start = await startingPoint(merge, pair, tenants, { name, was })
  const writer = new TenantWriter(graph.draft, start.with({ schema: merged.schema }))
  const names = [name, ...was]
  const disputed = isDisputed(merge, pair)
  const lineage = new Lineage(merge, names)
  const replays = await ReplayNotes.read(merge, lineage, merged.schema)
  const job = { merge, merged, tenants, name, names, disputed, lineage, replays, writer }
  const replica = await (branch === undefined ? host.pool.past(tenants.ours) : host.pool.use(branch, tenants.ours))
  const { renumbered, rowids, aliases } = await mergeTables(job, replica)
  if (!merge.schemaOnly) await mergeAttachments(job)
  const notes = { ...(rowids.flat().length > 0 && { rowids }), ...(aliases.length > 0 && { aliases }) }
  return { tenant: await writer.finish(true), renumbered, notes }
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
    cipher: keyed?.cipher,
  })
  return (keyed?.cipher ?? PLAIN).id === ours.cipher.id ? start : copyTenant(draft, ours, start.emptied())
}

const isDocument = (name: string) => Object.values(EXTENSIONS).some((extension) => name.endsWith(extension))

const isRowData: Handled = ([top = '', , name], isFolder) => {
  if (top === 'tables') return name !== undefined && isFolder
  if (top === 'collections') return name !== undefined && (isFolder || isDocument(name))
  return [MANIFEST, MAC_FILE, SEQUENCES, ATTACHMENTS_FOLDER].includes(top)
}

/** The version whose `aspect` stands: the one that changed it, else the established one. */
function chosen(merge: Merge, pair: TenantPair, aspect: (tenant: TenantState) => string | undefined): TenantState {
  const side = pickSide(byCorner((corner) => pair[corner] && aspect(pair[corner]))) ?? merge.established
  return (pair[side] ?? pair[otherSide(side)]) as TenantState
}
