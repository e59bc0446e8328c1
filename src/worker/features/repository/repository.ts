import type { RepositoryCalls } from '../../../api/repository.ts'
import { headToSend } from '../../../git/repo/replaceable.ts'
import { shownCommit } from '../../core/revisions.ts'
import type { Caller, Served } from '../../core/store.ts'
import { apply } from './apply.ts'

const BYTES = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, '0'))

const calls: Served<RepositoryCalls> = {
  async state(caller) {
    const { storage, queue } = caller.store
    const author = await caller.store.author()
    return queue.read(async () => ({
      refs: Object.fromEntries(storage.refs),
      shallow: [...storage.shallow],
      detachedAt: caller.scope.at === undefined ? undefined : await shownCommit(caller),
      author,
    }))
  },

  async read({ store }, oid) {
    const object = await store.storage.read(oid)
    // A copy, since the bytes may be a view of a whole pack, or the engine's own.
    return object && { type: object.type, bytes: new Uint8Array(object.bytes) }
  },

  list: async ({ store }, prefix) =>
    (await Promise.all(BYTES.map((byte) => store.storage.expand(prefix + byte)))).flat(),

  async keepHead({ store }, branch) {
    await headToSend(store.storage, branch)
  },

  apply,
}

export const serve = (caller: Caller, name: keyof RepositoryCalls, args: unknown[]): Promise<unknown> =>
  (calls[name] as (caller: Caller, ...args: unknown[]) => Promise<unknown>)(caller, ...args)
