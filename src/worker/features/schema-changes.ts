import type { Change } from '../../api/schema.ts'
import { parentsOf } from '../core/revisions.ts'
import type { Caller } from '../core/store.ts'
import type { Oid } from '../git/object.ts'
import { folderAt } from '../repo/paths.ts'
import { timeOf } from '../repo/stamp.ts'
import { CHANGES, listChanges, readChange } from '../schema/change-log.ts'
import type { State } from '../state/state.ts'

/** The schema changes that `after` has and `before` lacks, oldest first. A change's time is its commit's. */
export async function changesBetween({ store }: Caller, before: State, after: State): Promise<Change[]> {
  const { objects } = store
  const known = await listChanges(before)
  const wanted = [...(await listChanges(after))].filter(([id]) => !known.has(id))
  const times = new Map<string, number>()
  const folderOf = async (commit: Oid) => folderAt(objects, (await objects.commit(commit)).tree, CHANGES)
  const idsOf = async (commit: Oid) => listChanges({ objects, tree: (await objects.commit(commit)).tree })

  // Each change is followed back to the commit whose parents all lack it.
  const trails = wanted.length > 0 ? [{ commit: after.commit as Oid, ids: wanted.map(([id]) => id) }] : []
  for (let trail = trails.pop(); trail; trail = trails.pop()) {
    let { ids } = trail
    const folder = await folderOf(trail.commit)
    for (const parent of await parentsOf(store, trail.commit)) {
      const has = (await folderOf(parent)) === folder ? undefined : await idsOf(parent)
      const passed = ids.filter((id) => !has || has.has(id))
      ids = ids.filter((id) => has && !has.has(id))
      if (passed.length > 0) trails.push({ commit: parent, ids: passed })
    }
    for (const id of ids) times.set(id, timeOf(await objects.commit(trail.commit)))
  }
  const changes: Change[] = []
  for (const [id, oid] of wanted) {
    const { type, sql, details } = await readChange(after.objects, oid)
    changes.push({ id, timestamp: new Date(times.get(id) ?? 0), type, sql, details })
  }
  return changes.sort((a, b) => a.timestamp.getTime() - b.timestamp.getTime())
}
