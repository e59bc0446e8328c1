import type { Oid } from '../../../git/formats/object.ts'
import { HEADS } from '../../../git/formats/ref-names.ts'
import { nodeAt } from '../../../git/repo/paths.ts'
import { ShallowError } from '../../../git/repo/shallow-error.ts'
import type { SyncHost } from '../../../sync/host.ts'
import { MARKER } from '../../../tables/format/marker.ts'
import { checkRows } from '../../../tables/replica/check-rows.ts'
import { stop } from '../../../tables/state/problem.ts'
import { changedTenants } from '../../../tables/state/state.ts'
import { tryUnlock } from '../../../tables/state/unlock.ts'
import { unknownMigrations } from '../../core/outdated.ts'
import { perStore, type Store } from '../../core/store.ts'
import { mergeIntoBranch } from '../merging/branch-merge.ts'
import { authKey, signInAt } from './remotes.ts'

/** The network code is not part of what `open()` downloads. */
export const loadSync = () => import('../../../sync/index.ts')

/** Runs `work`, and runs it again with the whole history if it needs more than a `depth` fetched. */
export async function withHistory<T>(store: Store, work: () => Promise<T>): Promise<T> {
  try {
    return await work()
  } catch (error) {
    if (!(error instanceof ShallowError)) throw error
    await (await loadSync()).deepen(syncHost(store))
    return work()
  }
}

/** Rejects if a commit from elsewhere cannot be read, or holds hand-written rows that break the schema. */
export function checkCommit(store: Store, tip: Oid): Promise<void> {
  return store.queue.read(async () => {
    const state = await store.states.at(tip)
    if (!state.tidying) return
    await checkRows(store.pool, state, state.tidying.base, stop)
    for (const name of await changedTenants(state.tidying.base, state)) {
      const tenant = await state.tenant(name)
      if (tenant) await tryUnlock(store, tenant)
    }
  })
}

export const syncHost = perStore(
  (store): SyncHost => ({
    storage: store.storage,
    objects: store.objects,
    history: store.history,
    storeId: store.storeId,
    fetch: store.fetch,
    now: store.now,
    signIn: (remote) => signInAt(store, authKey(remote)),
    check: (tip) => checkCommit(store, tip),

    merge: (branch, theirs, { strategy, label }) =>
      withHistory(store, () => mergeIntoBranch(store, branch, { theirs, label, strategy, established: 'theirs' })),

    mergeForPush: (branch, theirs) =>
      withHistory(store, async () => (await import('../merging/outdated-push.ts')).mergeForPush(store, branch, theirs)),
    finishPrune: () => withHistory(store, async () => (await import('../merging/after-prune.ts')).finishPrune(store)),
    unknownMigrations: async (commits) => (await unknownMigrations(store, commits)).map(({ id }) => id),
    holdsData: async (commit) => !!(await nodeAt(store.objects, (await store.objects.commit(commit)).tree, [MARKER])),

    reset: (branch, to, keepAs) =>
      store.queue.write(async (batch) => {
        batch.move(HEADS + keepAs, batch.ref(HEADS + branch))
        batch.move(HEADS + branch, to, 'remote')
      }),

    onCommit: (branch, listener) => store.moves.listen(({ ref }) => ref === HEADS + branch && listener()),
  }),
)
