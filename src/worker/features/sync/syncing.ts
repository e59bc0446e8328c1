import { messageOf, OffshootError } from '../../../api/error.ts'
import type { Audit, Syncing, SyncOptions } from '../../../api/sync.ts'
import type { SyncHost } from '../../../sync/host.ts'
import { status } from '../../../sync/status.ts'
import { checkWritable } from '../../core/access.ts'
import type { Batch } from '../../core/batch.ts'
import { checkRefName } from '../../core/refs.ts'
import type { Caller, Served } from '../../core/store.ts'
import { loadSync, syncHost } from './sync-host.ts'

type SyncCode = Awaited<ReturnType<typeof loadSync>>
type Transfer<T> = (host: SyncHost, branch: string, options: SyncOptions) => Promise<T>

/** Waits for the calls made before, so that a sync carries their writes. Closing the store cancels it. */
export async function transfer<T>(
  caller: Caller,
  options: SyncOptions | undefined,
  pick: (code: SyncCode) => Transfer<T>,
) {
  const { store, scope } = caller
  checkWritable(caller)
  checkRefName(scope.branch, 'branch')
  const [code] = await Promise.all([loadSync(), store.queue.caughtUp()])
  const cancel = new AbortController()
  try {
    for (const signal of [store.closing, options?.signal]) {
      if (signal?.aborted) cancel.abort()
      signal?.addEventListener('abort', () => cancel.abort(), { signal: cancel.signal })
    }
    return await pick(code)(syncHost(store), scope.branch, { ...options, signal: cancel.signal })
  } finally {
    cancel.abort()
  }
}

export const syncing: Served<Syncing> = {
  sync: (caller, options) => transfer(caller, options, (code) => code.sync),
  fetch: (caller, options) => transfer(caller, options, (code) => code.fetchRemote),
  pull: (caller, options) => transfer(caller, options, (code) => code.pull),
  push: (caller, options) => transfer(caller, options, (code) => code.push),
  status: ({ store, scope }, options) => store.queue.read(() => status(syncHost(store), scope.branch, options?.remote)),
}

export const audit: Served<Audit> = {
  list: async ({ store }, options) => (await loadSync()).listAudit(syncHost(store), options ?? {}),
  verify: async ({ store }, options) => (await loadSync()).verifyAudit(syncHost(store), options ?? {}),
  annotate: async ({ store }, ids, options) => (await loadSync()).annotateAudit(syncHost(store), ids, options ?? {}),
}

/** Brings in what the remote has. `pushed` is a commit of ours that reached the remote but could not be stored. */
export async function pullFirst(caller: Caller, pushed?: string): Promise<void> {
  try {
    const { status } = await syncing.pull(caller)
    if (status === 'outdated')
      throw new OffshootError(
        'OUTDATED',
        'The remote has a breaking migration that this version of the app lacks, so the transaction cannot be pushed. Upgrade the app.',
      )
    if (status !== 'pending') return
    throw new OffshootError('CONFLICT', 'A merge with the remote is pending. Resolve it through db.pendingMerge().')
  } catch (error) {
    if (!pushed) throw error
    const message = `The transaction is on the remote but could not be stored here; the next sync brings it. ${messageOf(error)}`
    throw new OffshootError('STORAGE', message, { commit: pushed, pushed: true }, { cause: error })
  }
}

/** Pushes a commit that is still only in `batch`. */
export async function pushBeforeStoring({ store, scope }: Caller, batch: Batch, commit: string): Promise<void> {
  const alive = setInterval(() => batch.turn.extend(), 1000)
  try {
    const { pushCommit } = await loadSync()
    const { refs, objects } = await pushCommit(syncHost(store), scope.branch, commit, batch.draft.objects)
    for (const object of objects) batch.draft.addObject(object)
    for (const { name, to } of refs) batch.move(name, to ?? undefined)
  } finally {
    clearInterval(alive)
  }
}
