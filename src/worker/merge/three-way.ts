import type { Conflict, Renumbered } from '../../api/merging.ts'
import { ShallowError } from '../core/revisions.ts'
import type { Store } from '../core/store.ts'
import { PLAIN } from '../format/layout.ts'
import { MAIN } from '../format/manifest.ts'
import { MARKER } from '../format/marker.ts'
import type { Oid } from '../git/object.ts'
import type { Draft } from '../repo/draft.ts'
import { History } from '../repo/history.ts'
import { SCHEMA_FOLDER, SCHEMA_JSON, SCHEMA_SQL } from '../schema/schema-files.ts'
import { Edit } from '../state/edit.ts'
import type { State } from '../state/state.ts'
import { Ledger } from './ledger.ts'
import type { Graph, Merge } from './merge.ts'
import { type Handled, mergeOtherFiles, repeatedChanges } from './other-files.ts'
import { mergeSchemas } from './schema/schema-merge.ts'
import { type MergedTenant, mergeTenant } from './tenant-merge.ts'
import { mayBreakRows, pairTenants } from './tenant-pairs.ts'

export interface Outcome {
  /** The merged tree, on top of ours. It must not be committed while the ledger is blocked. */
  readonly edit: Edit
  readonly renumbered: Renumbered[]
}

export async function mergeThreeWay(merge: Merge): Promise<Outcome> {
  const { ledger, graph } = merge
  const edit = new Edit(graph.draft, merge.ours)
  graph.draft.adopt(merge.theirs.tidying?.draft)
  graph.draft.adopt(merge.base.tidying?.draft)
  const schemas = await mergeSchemas(merge)
  // Rows can be merged only once it is known what tables they go into.
  if (ledger.blocked && merge.branch !== undefined) return { edit, renumbered: [] }
  const risky = { ours: await mayBreakRows(merge, 'ours'), theirs: await mayBreakRows(merge, 'theirs') }
  const merged = { ...schemas, risky, decided: ledger.all.length > 0 }

  const handled: Handled = ([top, name], isFolder) => {
    if (top === SCHEMA_FOLDER) return name === SCHEMA_SQL || name === SCHEMA_JSON
    return merge.schemaOnly || top === MARKER || (top === 'tenants' && isFolder && /^[0-9a-f]{2}$/.test(name ?? ''))
  }
  for (const [path, node] of [...(await mergeOtherFiles(merge, merge, handled)), ...(await repeatedChanges(merge))])
    edit.set(path, node)
  await edit.setSchema(merged.schema)

  const pairs = await pairTenants(merge)
  const results = new Map<string, MergedTenant>()
  for (const pair of pairs) if (pair.ours) edit.removeTenant(pair.ours.name)
  for (const pair of pairs) {
    const result = await mergeTenant(merge, merged, pair)
    if (!result.tenant) continue
    edit.setTenant(result.tenant)
    results.set(result.tenant.name, result)
  }
  await writeNotes(merge, edit, results)
  return { edit, renumbered: [...results.values()].flatMap(({ renumbered }) => renumbered) }
}

async function writeNotes(merge: Merge, edit: Edit, results: ReadonlyMap<string, MergedTenant>): Promise<void> {
  // Only conflicts over rows and attachments are secret. The others go with the main tenant, which never is.
  const owner = ({ tenant, table }: Conflict) => (table === '$tenants' || !results.has(tenant) ? MAIN : tenant)
  const conflicts = new Map<string, Conflict[]>()
  for (const conflict of merge.ledger.all) {
    if (!conflicts.get(owner(conflict))?.push(conflict)) conflicts.set(owner(conflict), [conflict])
  }
  for (const name of new Set([...results.keys(), ...conflicts.keys()])) {
    const { tenant, rowids = [] } = results.get(name) ?? {}
    const notes = { rowids: rowids.flat().length > 0 ? rowids : undefined, conflicts: conflicts.get(name) }
    if (notes.rowids || notes.conflicts) await edit.note(name, notes, tenant?.veil ?? PLAIN)
  }
}

/** Lets merges read the commits that they make up in `draft`. */
export function graphOver(store: Store, draft: Draft): Graph & { add(state: State): void } {
  const madeUp = new Map<Oid, State>()
  let history = store.history
  return {
    draft,
    get history() {
      return history
    },
    stateAt: async (commit) => madeUp.get(commit) ?? store.states.at(commit),
    add(state) {
      madeUp.set(state.commit as Oid, state)
      history = history === store.history ? new History(store.storage, draft) : history
    },
  }
}

/** The base for merging two commits. Several are merged first, and unrelated histories have an empty one. */
export async function findBase(store: Store, graph: ReturnType<typeof graphOver>, a: Oid, b: Oid) {
  const bases = await graph.history.mergeBases([a], [b])
  const { shallow } = store.storage
  if (shallow.size > 0) {
    const apart = await graph.history.range([a, b], bases)
    if (apart.some((commit) => shallow.has(commit))) throw new ShallowError()
  }
  const [first, ...rest] = bases.toReversed()
  let base = first ? await graph.stateAt(first) : store.states.empty
  for (const next of rest) {
    const theirs = await graph.stateAt(next)
    const inner = await findBase(store, graph, base.commit as Oid, next)
    const settings = { established: 'ours', schemaOnly: false, branch: undefined, ledger: new Ledger(false) } as const
    const { edit } = await mergeThreeWay({ store, graph, ours: base, theirs, ...inner, ...settings })
    const author = { name: 'Offshoot', email: 'base@offshoot.invalid' }
    base = (await edit.commit({ message: 'Merge the merge bases', author, now: 0, merged: theirs })) as State
    graph.add(base)
  }
  return { base, bases }
}
