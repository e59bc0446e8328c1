import { OffshootError } from '../../../api/error.ts'
import type { Rev } from '../../../api/history.ts'
import type { Oid } from '../../../git/formats/object.ts'
import { Edit } from '../../../tables/state/edit.ts'
import type { Batch } from '../../core/batch.ts'
import { commitToBranch } from '../../core/commit.ts'
import { checkRefIsFree, checkRefName } from '../../core/refs.ts'
import { resolve, shownCommit } from '../../core/revisions.ts'
import type { Caller } from '../../core/store.ts'

/** Names the commit `at`, or else the one that the handle shows. `what` is "branch" or the like. */
export function createRef(
  caller: Caller,
  prefix: string,
  what: string,
  name: string,
  at: Rev | undefined,
): Promise<void> {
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
  return (await commitToBranch(caller, batch, edit, { message: 'Start', undoable: false })) as Oid
}
