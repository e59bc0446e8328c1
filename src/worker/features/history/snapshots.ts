import { OffshootError } from '../../../api/error.ts'
import type { Snapshots } from '../../../api/history.ts'
import { refsUnder, TAGS } from '../../../git/formats/ref-names.ts'
import { peel } from '../../../git/repo/objects.ts'
import { dateOf } from '../../../git/repo/stamp.ts'
import type { Served } from '../../core/store.ts'
import { createRef } from './create-ref.ts'

export const snapshots: Served<Snapshots> = {
  create: (caller, name, { at } = {}) => createRef(caller, TAGS, 'snapshot', name, at),

  list: ({ store: { queue, storage, objects, now } }) =>
    queue.read(async () => {
      const found = []
      for (const [name, oid] of refsUnder(storage.refs, TAGS)) {
        const commit = await peel(objects, oid)
        if ((await objects.read(commit))?.type === 'commit') {
          found.push({ name, commit, date: new Date(dateOf(await objects.commit(commit), now())) })
        }
      }
      return found
    }),

  delete: ({ store }, name) =>
    store.queue.write(async (batch) => {
      if (!batch.ref(TAGS + name)) {
        throw new OffshootError('NOT_FOUND', `There is no snapshot "${name}".`, { snapshot: name })
      }
      batch.move(TAGS + name, undefined)
    }),
}
