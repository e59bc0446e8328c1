import { invalid, OffshootError } from '../../../api/error.ts'
import type { Branches } from '../../../api/merging.ts'
import type { Oid } from '../../../git/formats/object.ts'
import { HEADS, refsUnder } from '../../../git/formats/ref-names.ts'
import type { Batch } from '../../core/batch.ts'
import { checkRefIsFree, checkRefName } from '../../core/refs.ts'
import type { Caller, Served } from '../../core/store.ts'
import { pendingRef } from '../merging/merge-request.ts'
import { createRef } from './create-ref.ts'

export const branches: Served<Branches> = {
  create: (caller, name, { from } = {}) => createRef(caller, HEADS, 'branch', name, from),

  list: ({ store }) =>
    store.queue.read(async () => Array.from(refsUnder(store.storage.refs, HEADS), ([name, head]) => ({ name, head }))),

  rename: (caller, from, to) =>
    caller.store.queue.write(async (batch) => {
      const head = removable(caller, batch, from, 'renamed')
      checkRefName(to, 'branch')
      checkRefIsFree(caller.store.storage.refs, HEADS, to, 'branch', from)
      batch.move(HEADS + from, undefined)
      batch.move(HEADS + to, head)
    }),

  delete: (caller, name, { force = false } = {}) =>
    caller.store.queue.write(async (batch) => {
      const { storage, history } = caller.store
      const head = removable(caller, batch, name, 'deleted', force)
      const others = [...refsUnder(storage.refs, HEADS)].flatMap(([other, oid]) => (other === name ? [] : [oid]))
      const unmerged = force ? 0 : (await history.range([head], others)).length
      if (unmerged > 0) {
        const message = `"${name}" has ${unmerged} commit${unmerged === 1 ? '' : 's'} that no other branch has. Merge it, or pass { force: true }.`
        throw new OffshootError('CONFLICT', message, { branch: name, unmerged })
      }
      batch.move(HEADS + name, undefined)
      if (batch.ref(pendingRef(name))) batch.move(pendingRef(name), undefined)
    }),
}

function removable({ store }: Caller, batch: Batch, name: string, verb: string, force = false): Oid {
  const head = batch.ref(HEADS + name)
  if (!head) throw new OffshootError('NOT_FOUND', `There is no branch "${name}".`, { branch: name })
  if (name === store.defaultBranch) throw invalid(`"${name}" is the branch that open() shows, so it cannot be ${verb}.`)
  if (force || !batch.ref(pendingRef(name))) return head
  throw new OffshootError('CONFLICT', `A merge into "${name}" is pending. Complete or abort it first.`, {
    branch: name,
  })
}
