import { OffshootError } from '../../../api/error.ts'
import type { MergeResult } from '../../../api/merging.ts'
import type { Oid } from '../../../git/formats/object.ts'
import { HEADS, refsUnder } from '../../../git/formats/ref-names.ts'
import { endRun } from '../../../git/repo/replaceable.ts'
import { mergeBases } from '../../../merge/base.ts'
import { ConflictLog } from '../../../merge/conflict-log.ts'
import { withContents } from '../../../merge/files/file-versions.ts'
import { Graph } from '../../../merge/graph.ts'
import type { CommitMerge } from '../../../merge/merge-commits.ts'
import { mergeCommits } from '../../../merge/merge-commits.ts'
import type { State } from '../../../tables/state/state.ts'
import type { Store } from '../../core/store.ts'
import { DELIVERED, mergeAcrossPrune } from './across-prune.ts'
import { pruneBetween } from './behind-prune.ts'
import { outgoingRef } from './merge-request.ts'
import { onlyMigrations } from './migrations-only.ts'
import { upgradeHost } from './rehearse.ts'

/** Merges a branch into a remote's tip that it cannot take itself. The branch stays where it is. */
export function mergeForPush(
  store: Store,
  branch: string,
  tip: Oid,
): Promise<Pick<MergeResult, 'commit' | 'conflicts'> | undefined> {
  return store.queue.write(async (batch) => {
    const head = batch.ref(HEADS + branch)
    const graph = new Graph(store, batch.draft)
    if (!head || (await onlyMigrations(graph, head, tip))) return undefined
    await endRun(store.storage, branch)
    const log = new ConflictLog(false)
    const sides = { ours: await store.states.at(head), theirs: await store.states.at(tip) }
    const job = { host: upgradeHost(store), graph, ...sides, established: 'theirs', branch, log } as const
    const bases = await graph.history.mergeBases([head], [tip])
    const prune = bases.length === 0 && (await pruneBetween(store, head, tip, 'The remote'))
    const { state, merge } = prune ? await mergeAcrossPrune(store, batch, job, prune) : await plainMerge(job)
    if (log.blocked) {
      const cause = `This version of the app has changed the schema in a way that conflicts with the remote's ("${log.decidable[0]?.table}")`
      throw new OffshootError(
        'OUTDATED',
        `${cause}, so its writes cannot be delivered. Upgrade the app, and sync again.`,
        { branch },
      )
    }
    if (!merge) return undefined
    batch.move(outgoingRef(branch), state.commit)
    // After a prune, only the merges in the old history tell what has been delivered.
    for (const [id, earlier] of prune ? refsUnder(store.storage.refs, DELIVERED) : []) {
      if (await graph.history.isAncestor(earlier, merge.commit as Oid)) batch.move(DELIVERED + id, undefined)
    }
    if (prune) batch.move(DELIVERED + state.commit, merge.commit)
    return { commit: state.commit as Oid, conflicts: await withContents(store, graph.draft, log.all) }
  })
}

async function plainMerge(job: Omit<CommitMerge, 'bases'>): Promise<{ state: State; merge: State }> {
  const { host, graph, ours, theirs, branch } = job
  const { edit, merged } = await mergeCommits({
    ...job,
    bases: await mergeBases(host, graph, ours.commit, theirs.commit as Oid),
  })
  const state = await graph.commit(edit, {
    message: `Merge an outdated ${branch}`,
    author: await host.author(),
    now: host.now(),
    merged: [merged],
  })
  return { state, merge: state }
}
