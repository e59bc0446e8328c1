import { OffshootError } from '../../../api/error.ts'
import type { Rev } from '../../../api/history.ts'
import { ConflictLog } from '../../../merge/conflict-log.ts'
import { withContents } from '../../../merge/file-versions.ts'
import { Graph } from '../../../merge/graph.ts'
import { mergeThreeWay } from '../../../merge/three-way.ts'
import { writableState } from '../../core/access.ts'
import { commitToBranch } from '../../core/commit.ts'
import { parentsOf, resolve } from '../../core/revisions.ts'
import type { Caller } from '../../core/store.ts'

/** Merges the commit's parent into the head, with the commit as the base. Later changes to the same cells stop it. */
export function revert(caller: Caller, rev: Rev): Promise<{ commit: string | null }> {
  const { store, scope } = caller
  return store.queue.write(async (batch) => {
    const ours = await writableState(caller, batch)
    const commit = await resolve(caller, rev)
    const [parent] = await parentsOf(store, commit)
    const versions = { ours, base: await store.states.at(commit), theirs: await store.states.at(parent) }
    const log = new ConflictLog(true)
    const settings = { bases: [commit], established: 'ours', branch: scope.branch, reverting: true, log } as const
    const { edit } = await mergeThreeWay({
      host: store,
      graph: new Graph(store, batch.draft),
      ...versions,
      ...settings,
    })

    const conflicts = await withContents(store, batch.draft, log.all)
    if (conflicts[0]) {
      const cause = `Later commits depend on what ${commit.slice(0, 8)} did to "${conflicts[0].table}", so nothing was reverted`
      throw new OffshootError('CONFLICT', `${cause}. Revert those first, or use restore().`, { conflicts })
    }
    const [subject] = (await store.objects.commit(commit)).message.split('\n')
    const message = `Revert "${subject}"\n\nThis reverts commit ${commit}.`
    return { commit: await commitToBranch(caller, batch, edit, { message }) }
  })
}
