import type { Change } from '../../../api/schema.ts'
import type { Oid } from '../../../git/formats/object.ts'
import { folderAt } from '../../../git/repo/paths.ts'
import { dateOf } from '../../../git/repo/stamp.ts'
import { CHANGES, listChanges, readChange } from '../../../tables/schema/change-log.ts'
import type { State } from '../../../tables/state/state.ts'
import { parentsOf } from '../../core/revisions.ts'
import type { Caller, Store } from '../../core/store.ts'

/** The schema changes that `after` has and `before` lacks, oldest first. A change's time is its commit's. */
export async function changesBetween({ store }: Caller, before: State, after: State): Promise<Change[]> {
  const known = await listChanges(before)
  const added = [...(await listChanges(after))].filter(([id]) => !known.has(id))
  const times = await timesOf(
    store,
    after.commit as Oid,
    added.map(([id]) => id),
  )
  const changes: Change[] = []
  for (const [id, oid] of added) {
    const { type, sql, details } = await readChange(after.objects, oid)
    changes.push({ id, timestamp: new Date(times.get(id) ?? 0), type, sql, details })
  }
  return changes.sort((a, b) => a.timestamp.getTime() - b.timestamp.getTime())
}

/** Follows each change back to a commit whose parents all lack it. */
async function timesOf(store: Store, head: Oid, wanted: readonly string[]): Promise<Map<string, number>> {
  const { objects } = store
  const treeOf = async (commit: Oid) => (await objects.commit(commit)).tree
  const times = new Map<string, number>()
  const searches = wanted.length > 0 ? [{ commit: head, ids: wanted }] : []
  for (let search = searches.pop(); search; search = searches.pop()) {
    let { commit, ids } = search
    const folder = await folderAt(objects, await treeOf(commit), CHANGES)
    for (const parent of await parentsOf(store, commit)) {
      const tree = await treeOf(parent)
      // Most commits leave the folder alone, and then it need not be read.
      const isSame = (await folderAt(objects, tree, CHANGES)) === folder
      const inParent = isSame ? new Set(ids) : await listChanges({ objects, tree })
      const inherited = ids.filter((id) => inParent.has(id))
      if (inherited.length > 0) searches.push({ commit: parent, ids: inherited })
      ids = ids.filter((id) => !inParent.has(id))
    }
    for (const id of ids) times.set(id, dateOf(await objects.commit(commit), store.now()))
  }
  return times
}
