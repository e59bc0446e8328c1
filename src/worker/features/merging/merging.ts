import type { Conflict, Merging } from '../../../api/merging.ts'
import { checkStrategy } from '../../../api/merging.ts'
import type { Oid } from '../../../git/formats/object.ts'
import { readConflicts } from '../../../merge/conflict-notes.ts'
import { withContents } from '../../../merge/files/file-versions.ts'
import { isSealed } from '../../../tables/format/notes.ts'
import { checkWritable, ownTenant, sees, shownState } from '../../core/access.ts'
import { checkCommitOptions } from '../../core/commit.ts'
import { checkNotOutdated } from '../../core/outdated.ts'
import { headOf, resolve } from '../../core/revisions.ts'
import type { Caller, Served } from '../../core/store.ts'
import { checkCount, commitsSince } from '../history/commit-walk.ts'
import { mergeIntoBranch } from './branch-merge.ts'

export const merging: Served<Merging> = {
  async merge(caller, source, { strategy, schemaOnly, dryRun, message } = {}) {
    const { store, scope } = caller
    checkWritable(caller)
    checkStrategy(strategy)
    checkCommitOptions({ message })
    const theirs = await store.queue.read(async () => {
      await checkNotOutdated(store, await store.states.at(headOf(caller)))
      return resolve(caller, source)
    })
    const label = source instanceof Date ? theirs.slice(0, 8) : source
    const request = { theirs, label, established: 'ours', strategy, schemaOnly, message } as const
    return mergeIntoBranch(store, scope.branch, request, dryRun)
  },

  async conflicts(caller, { since, limit = Number.POSITIVE_INFINITY } = {}) {
    const { store } = caller
    checkCount(limit, 'limit')
    const state = await store.queue.read(() => shownState(caller))
    const { names } = await ownTenant(caller, state)
    const found: Conflict[] = []
    for await (const commit of commitsSince(caller, state.commit, since)) {
      if (found.length >= limit) break
      for (const conflict of await conflictsIn(caller, names, commit)) found.push(conflict)
    }
    return withContents(store, store.objects, found.slice(0, limit))
  },
}

/** What one commit settled, as far as the caller may know. `names` are all that the caller's tenant has had. */
async function conflictsIn(caller: Caller, names: readonly string[], commit: Oid): Promise<Conflict[]> {
  const { store } = caller
  // Another handle's key does not open a tenant's conflicts to this one.
  const found = await readConflicts(
    store,
    store.objects,
    commit,
    (tenant, packed) => names.includes(tenant) || !isSealed(packed),
  )
  return found.filter(({ kind, tenant }) => kind === 'schema' || sees(caller, tenant) || names.includes(tenant))
}
