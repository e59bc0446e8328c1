import type { Renumbered } from '../api/merging.ts'
import { PLAIN } from '../tables/format/layout.ts'
import { isBucket, TENANTS } from '../tables/format/manifest.ts'
import { checkFormat, MARKER } from '../tables/format/marker.ts'
import { withRulesOf } from '../tables/schema/merge-rules.ts'
import { SCHEMA_FOLDER, SCHEMA_JSON, SCHEMA_SQL } from '../tables/schema/schema-files.ts'
import { Edit } from '../tables/state/edit.ts'
import type { State } from '../tables/state/state.ts'
import { noteConflicts } from './conflict-notes.ts'
import { beginMerge, type Merge, type MergeInput } from './context.ts'
import { type Handled, mergeOtherFiles } from './files/other-files.ts'
import { mayBreakRows, repeatedChanges } from './schema/changes.ts'
import { mergeSchemas } from './schema/schema-merge.ts'
import type { SchemaOutcome } from './tenants/tenant-fit.ts'
import { mergeTenant } from './tenants/tenant-merge.ts'
import { pairTenants } from './tenants/tenant-pairs.ts'

export interface Outcome {
  /** The merged tree, on top of ours. It must not be committed while a conflict waits for a decision. */
  readonly edit: Edit
  readonly renumbered: Renumbered[]
}

/** Merges two states of one version of an app against their base. */
export async function mergeThreeWay(input: MergeInput): Promise<Outcome> {
  const merge = beginMerge(input)
  const edit = new Edit(merge.graph.draft, merge.ours)

  const schema = await settleSchema(merge)
  // Rows can be merged only once it is known what tables they go into.
  if (merge.log.blocked && !merge.unattended) return { edit, renumbered: [] }
  await mergeRootFiles(merge, schema, edit)
  const renumbered = await mergeTenants(merge, schema, edit)
  await noteConflicts(merge.host, edit, merge.log.all, sourcesOf(merge))
  return { edit, renumbered }
}

async function settleSchema(merge: Merge): Promise<SchemaOutcome> {
  const schemas = await mergeSchemas(merge)
  const risky = { ours: await mayBreakRows(merge, 'ours'), theirs: await mayBreakRows(merge, 'theirs') }
  return { ...schemas, risky, decided: merge.log.all.length > 0 }
}

/** All that is outside the tenants: the schema's files, the format, and such as a README. */
async function mergeRootFiles(merge: Merge, { schema }: SchemaOutcome, edit: Edit): Promise<void> {
  for (const [path, node] of await mergeOtherFiles(merge, merge, handledAtRoot(merge))) edit.set(path, node)
  for (const path of await repeatedChanges(merge)) edit.set(path, null)
  await edit.setSchema(schema)
  if ((await checkFormat(merge.graph.draft, merge.theirs.tree)) > 1) edit.mark(2)
}

/** Each tenant that either side has changed. */
async function mergeTenants(merge: Merge, outcome: SchemaOutcome, edit: Edit): Promise<Renumbered[]> {
  const schema = merge.rulesFrom ? withRulesOf(merge.rulesFrom, outcome.schema) : outcome.schema
  const pairs = await pairTenants(merge)
  const renumbered: Renumbered[][] = []
  for (const { ours } of pairs) if (ours) edit.removeTenant(ours.name)
  for (const pair of pairs) {
    const result = await mergeTenant(merge, { ...outcome, schema }, pair)
    if (!result) continue
    const { tenant, notes } = result
    edit.setTenant(schema === outcome.schema ? tenant : tenant.with({ schema: outcome.schema }))
    if (Object.keys(notes).length > 0)
      await edit.note(tenant.name, notes, notes.rowids || notes.aliases ? tenant.cipher : PLAIN)
    renumbered.push(result.renumbered)
  }
  return renumbered.flat()
}

/** The commits that will be the merge's ancestors. A base that stands for several is not stored. */
const sourcesOf = ({ reverting, ours, theirs, base, bases }: Merge): State[] =>
  reverting ? [] : [ours, theirs, ...(bases.length === 1 ? [base] : [])]

function handledAtRoot({ schemaOnly }: Merge): Handled {
  return ([top, name = ''], isFolder) => {
    if (top === SCHEMA_FOLDER) return name === SCHEMA_SQL || name === SCHEMA_JSON
    return schemaOnly || top === MARKER || (top === TENANTS && isFolder && isBucket(name))
  }
}
