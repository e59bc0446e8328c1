import type { Conflict } from '../api/merging.ts'
import { addTo } from '../primitives/collections.ts'
import { PLAIN } from '../tables/format/layout.ts'
import { MAIN } from '../tables/format/manifest.ts'
import type { Edit } from '../tables/state/edit.ts'
import { WHOLE_TENANT } from './tenant-merge.ts'
import type { MergedTenant } from './tenant-rewrite.ts'

/** A conflict over rows or attachments is as secret as its tenant. Others go with the main tenant, which never is. */
export async function writeNotes(
  edit: Edit,
  results: readonly MergedTenant[],
  conflicts: readonly Conflict[],
): Promise<void> {
  const tenants = new Map(results.map((result) => [result.tenant.name, result]))
  const byOwner = new Map<string, Conflict[]>()
  for (const conflict of conflicts) {
    const owner = conflict.table !== WHOLE_TENANT && tenants.has(conflict.tenant) ? conflict.tenant : MAIN
    addTo(byOwner, owner, conflict)
  }
  for (const name of new Set([...tenants.keys(), ...byOwner.keys()])) {
    const result = tenants.get(name)
    const notes = { ...result?.notes, conflicts: byOwner.get(name) }
    const cipher = result && (notes.rowids || notes.conflicts) ? result.tenant.cipher : PLAIN
    if (Object.values(notes).some((note) => note !== undefined)) await edit.note(name, notes, cipher)
  }
}
