import type { Renumbered } from '../api/merging.ts'
import { PLAIN } from '../tables/format/layout.ts'
import { isBucket, TENANTS } from '../tables/format/manifest.ts'
import { checkFormat, MARKER } from '../tables/format/marker.ts'
import { SCHEMA_FOLDER, SCHEMA_JSON, SCHEMA_SQL } from '../tables/schema/schema-files.ts'
import { Edit } from '../tables/state/edit.ts'
import { noteConflicts } from './conflict-notes.ts'
import { beginMerge, type Merge, type MergeInput } from './merge.ts'
import { type Handled, mergeOtherFiles } from './other-files.ts'
import { mayBreakRows, repeatedChanges } from './schema/changes.ts'
import { mergeSchemas } from './schema/schema-merge.ts'
import { mergeTenant } from './tenant-merge.ts'
import { pairTenants } from './tenant-pairs.ts'
import type { MergedTenant } from './tenant-rewrite.ts'

export interface Outcome {
  /** The merged tree, on top of ours. It must not be committed while a conflict waits for a decision. */
  readonly edit: Edit
  readonly renumbered: Renumbered[]
}

/** Merges the schema, then the files that are not data, then each tenant that either side has changed. */
export async function mergeThreeWay(input: MergeInput): Promise<Outcome> {
  const merge = beginMerge(input)
  const { log, graph } = merge
  const edit = new Edit(graph.draft, merge.ours)
  graph.draft.adopt(merge.theirs.tidying?.draft)
  graph.draft.adopt(merge.base.tidying?.draft)

  const schemas = await mergeSchemas(merge)
  // Rows can be merged only once it is known what tables they go into.
  if (log.blocked && !merge.unattended) return { edit, renumbered: [] }
  const risky = { ours: await mayBreakRows(merge, 'ours'), theirs: await mayBreakRows(merge, 'theirs') }
  const merged = { ...schemas, risky, decided: log.all.length > 0 }

  for (const [path, node] of await mergeOtherFiles(merge, merge, handledAtRoot(merge))) edit.set(path, node)
  for (const path of await repeatedChanges(merge)) edit.set(path, null)
  await edit.setSchema(merged.schema)
  if ((await checkFormat(graph.draft, merge.theirs.tree)) > 1) edit.mark(2)

  const pairs = await pairTenants(merge)
  const results: MergedTenant[] = []
  for (const { ours } of pairs) if (ours) edit.removeTenant(ours.name)
  for (const pair of pairs) {
    const result = await mergeTenant(merge, merged, pair)
    if (!result) continue
    edit.setTenant(result.tenant)
    const { tenant, notes } = result
    if (Object.keys(notes).length > 0) await edit.note(tenant.name, notes, notes.rowids ? tenant.cipher : PLAIN)
    results.push(result)
  }
  const sources = merge.reverting ? [] : [merge.ours, merge.theirs, ...(merge.bases.length === 1 ? [merge.base] : [])]
  await noteConflicts(merge.host, edit, log.all, sources)
  return { edit, renumbered: results.flatMap(({ renumbered }) => renumbered) }
}

function handledAtRoot({ schemaOnly }: Merge): Handled {
  return ([top, name = ''], isFolder) => {
    if (top === SCHEMA_FOLDER) return name === SCHEMA_SQL || name === SCHEMA_JSON
    return schemaOnly || top === MARKER || (top === TENANTS && isFolder && isBucket(name))
  }
}
