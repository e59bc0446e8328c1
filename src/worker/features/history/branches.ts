import { invalid, OffshootError } from '../../../api/error.ts'
import type { Rev, Snapshots } from '../../../api/history.ts'
import type { Branches } from '../../../api/merging.ts'
import type { Batch } from '../../core/batch.ts'
import { land } from '../../core/commit.ts'
import { checkRefIsFree, checkRefName } from '../../core/refs.ts'
import { resolve, shownCommit } from '../../core/revisions.ts'
import type { Caller, Served } from '../../core/store.ts'
import type { Oid } from '../../git/object.ts'
import { HEADS, refsUnder, TAGS } from '../../git/ref-names.ts'
import { pendingRef } from '../../merge/pending.ts'
import { peel } from '../../repo/objects.ts'
import { timeOf } from '../../repo/stamp.ts'
import { Edit } from '../../state/edit.ts'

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

export const snapshots: Served<Snapshots> = {
  create: (caller, name, { at } = {}) => createRef(caller, TAGS, 'snapshot', name, at),

  list: ({ store: { queue, storage, objects } }) =>
    queue.read(async () => {
      const found = []
      for (const [name, oid] of refsUnder(storage.refs, TAGS)) {
        const commit = await peel(objects, oid)
        if ((await objects.read(commit))?.type === 'commit')
          found.push({ name, commit, date: new Date(timeOf(await objects.commit(commit))) })
      }
      return found
    }),

  delete: ({ store }, name) =>
    store.queue.write(async (batch) => {
      if (!batch.ref(TAGS + name))
        throw new OffshootError('NOT_FOUND', `There is no snapshot "${name}".`, { snapshot: name })
      batch.move(TAGS + name, undefined)
    }),
}

function createRef(caller: Caller, prefix: string, what: string, name: string, at: Rev | undefined): Promise<void> {
  const { store } = caller
  return store.queue.write(async (batch) => {
    checkRefName(name, what)
    checkRefIsFree(store.storage.refs, prefix, name, what)
    const commit = at === undefined ? await shownCommit(caller) : await resolve(caller, at)
    const start = commit ?? (await firstCommit(caller, batch))
    if (batch.ref(prefix + name)) throw new OffshootError('EXISTS', `There is already a ${what} "${name}".`)
    batch.move(prefix + name, start)
  })
}

/** A ref needs a commit, so an empty store gets one. */
async function firstCommit(caller: Caller, batch: Batch): Promise<Oid> {
  const edit = new Edit(batch.draft, caller.store.states.empty)
  edit.mark()
  return (await land(caller, batch, edit, { message: 'Start' })) as Oid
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
