import type { Conflict } from '../../api/merging.ts'
import type { Row } from '../../api/sql.ts'
import type { Oid } from '../../git/formats/object.ts'
import { FOLDS_HEADER, foldedInto, namesOf, shortId } from '../../git/repo/rewritten.ts'
import { ATTACHMENTS } from '../../tables/format/attachment-layout.ts'
import { sameCell } from '../../tables/sql/cell.ts'
import type { State } from '../../tables/state/state.ts'
import type { TenantState } from '../../tables/state/tenant-state.ts'
import { unlock } from '../../tables/state/unlock.ts'
import { noteConflicts, readConflicts, rowIn } from '../conflict-notes.ts'
import { keepingContents } from '../files/file-versions.ts'
import type { Rewrite } from './fold.ts'
import { foldCommits } from './fold.ts'

/**
 * Folds the commits that `head` has beyond `kept` into as few as will do. Undefined if there is nothing to fold.
 */
export async function squash(
  job: Rewrite,
  head: State,
  kept: readonly Oid[],
  message: string | undefined,
): Promise<State | undefined> {
  const { host, graph } = job
  const commits = await graph.since(head.commit, kept)
  if (commits.length < (message === undefined ? 2 : 1)) return undefined
  const folded = new Set(commits)
  const edges = new Set<Oid>()
  for (const commit of commits)
    for (const parent of await graph.history.parents(commit)) if (!folded.has(parent)) edges.add(parent)
  const parents: State[] = []
  for (const edge of edges) {
    if (
      (
        await graph.history.range(
          [edge],
          [...edges].filter((other) => other !== edge),
        )
      ).length > 0
    )
      parents.push(await graph.stateAt(edge))
  }

  // Since the last merge, any of them may have reached a remote in a push whose reply was lost.
  const maybeSent: string[] = []
  for (const commit of commits) {
    const object = await graph.draft.commit(commit)
    maybeSent.push(shortId(commit), ...foldedInto(object))
    if (object.parents.length > 1) break
  }
  const conflicts = await conflictsStillTrue(job, head, commits)
  return foldCommits(job, {
    head,
    onto: parents.map((parent) => ({ parent, twin: parent })),
    // Its writes are no later for having been folded.
    details: {
      message: message ?? `Squash ${commits.length} commits`,
      author: await host.author(),
      now: Math.min(head.time, host.now()),
      headers: { [FOLDS_HEADER]: namesOf(maybeSent) },
    },
    finish: async (edit) => noteConflicts(host, edit, await keepingContents(host, graph.draft, conflicts), parents),
  })
}

/** A conflict over a row that has been written since would keep that row's old values in the history. */
async function conflictsStillTrue({ host, graph }: Rewrite, head: State, commits: readonly Oid[]): Promise<Conflict[]> {
  const conflicts: Conflict[] = []
  for (const commit of commits) {
    for (const conflict of await readConflicts(host, graph.draft, commit)) {
      const { tenant, table, resolved } = conflict
      const stored = await head.tenant(tenant)
      if (!stored) continue
      const open = await unlock(host, stored)
      const now =
        resolved &&
        (table === ATTACHMENTS.name ? await attachmentIn(open, resolved) : await rowIn(open, conflict, resolved))
      const isUntouched =
        !resolved ||
        conflict.kind === 'schema' ||
        Object.entries(resolved).every(([column, value]) => now && (!(column in now) || sameCell(now[column], value)))
      if (isUntouched) conflicts.push(conflict)
    }
  }
  return conflicts
}

async function attachmentIn(tenant: TenantState, { path = null }: Row): Promise<Row | null> {
  const row = await (await tenant.files(ATTACHMENTS)).find([path, null])
  return row ? { blob: row[1] as string } : null
}
