import type { Oid } from '../../git/formats/object.ts'
import type { PruneRecord } from '../../git/repo/rewritten.ts'
import { beginningOf, firstId, MOST_LISTED, PRUNE_HEADER, shortId, WAS_HEADER } from '../../git/repo/rewritten.ts'
import { timeOf } from '../../git/repo/stamp.ts'
import { locked } from '../../tables/crypto/keyring.ts'
import type { TenantNotes } from '../../tables/format/notes.ts'
import { NOTES_HEADER, readNotes, unpack } from '../../tables/format/notes.ts'
import { Edit } from '../../tables/state/edit.ts'
import type { State } from '../../tables/state/state.ts'
import { cipherFor, unlock } from '../../tables/state/unlock.ts'
import { noteConflicts, readConflicts } from '../conflict-notes.ts'
import { keepingContents } from '../files/file-versions.ts'
import { REPLAY_HEADER } from '../history/migration-runs.ts'
import type { Rewrite } from './fold.ts'
import { foldCommits, noteRowids, runsBetween } from './fold.ts'
import { encodePicks, picksAt, picksOf } from './reused-rowids.ts'

/** The history of `tip` without what came before `point`, which is one of its commits. Nothing is stored yet. */
export async function pruned(job: Rewrite, tip: Oid, point: Oid): Promise<Oid> {
  const { graph } = job
  const copies = new Map([[point, await firstCommit(job, tip, point)]])
  for (const oid of (await graph.since(tip, [point])).toReversed()) {
    const commit = await graph.draft.commit(oid)
    const kept = commit.parents.filter((parent) => copies.has(parent))
    // What forked off before the point goes too. Its rows are in the merge that took it in.
    if (kept.length === 0) continue
    const state = await graph.stateAt(oid)
    const parents = await Promise.all(kept.map((parent) => graph.stateAt(copies.get(parent))))
    const edit = new Edit(graph.draft, parents[0] as State)
    edit.replaceTree(state)
    edit.mark(2)
    const { [REPLAY_HEADER]: input, [NOTES_HEADER]: notes } = commit.headers
    const headers: Record<string, string> = { [WAS_HEADER]: firstId(oid, commit) }
    if (
      kept.length === commit.parents.length &&
      !/"(conflicts|sealed)":/.test(kept.length > 1 || input ? (notes ?? '') : '')
    ) {
      if (notes) headers[NOTES_HEADER] = notes
    } else await renote(job, edit, oid, kept)
    if (input && kept.length === commit.parents.length) headers[REPLAY_HEADER] = copies.get(input) ?? input
    const details = {
      message: commit.message,
      author: commit.author,
      now: timeOf(commit),
      merged: parents.slice(1),
      headers,
      always: true,
    }
    copies.set(oid, (await graph.commit(edit, details)).commit as Oid)
  }
  return copies.get(tip) as Oid
}

/** Notes name parents by position, and conflicts name commits by id, so a merge's are written afresh. */
async function renote(job: Rewrite, edit: Edit, oid: Oid, kept: readonly Oid[]): Promise<void> {
  const { host, graph } = job
  const commit = await graph.draft.commit(oid)
  if (kept.length < commit.parents.length) {
    await noteRowids(
      job,
      edit,
      await Promise.all(kept.map((parent) => graph.stateAt(parent))),
      await graph.stateAt(oid),
      {},
    )
  } else {
    for (const [tenant, packed] of readNotes(commit)) {
      const cipher = cipherFor(host, packed)
      if (!cipher) throw locked(tenant)
      await edit.note(tenant, await unpack<TenantNotes>(packed, cipher), cipher)
    }
  }
  await noteConflicts(
    host,
    edit,
    await keepingContents(host, graph.draft, await readConflicts(host, graph.draft, oid)),
    [edit.parent],
  )
}

/** The commit that holds the data as of `point`, and says what came before it. */
async function firstCommit(job: Rewrite, tip: Oid, point: Oid): Promise<Oid> {
  const { host, graph } = job
  const [head, commit] = [await graph.stateAt(point), await graph.draft.commit(point)]
  const { roots, prune: earlier } = await beginningOf(graph.history, graph.draft, tip)
  const last = new Map(earlier?.last)
  for (const oid of await graph.since(tip, [])) {
    const one = await graph.draft.commit(oid)
    last.set(firstId(oid, one), timeOf(one))
  }
  const runs = await runsBetween(graph, [], head)
  const record: PruneRecord = {
    roots: [...roots.map(shortId), ...(earlier?.roots ?? [])],
    last: [...last].sort(([, a], [, b]) => b - a).slice(0, MOST_LISTED),
    migrations: [...new Set([...(earlier?.migrations ?? []), ...runs.map(({ migration }) => migration.id)])],
  }

  const picks = await picksAt(job, point)
  const headers = { [WAS_HEADER]: firstId(point, commit), [PRUNE_HEADER]: JSON.stringify(record) }
  const state = await foldCommits(job, {
    head,
    onto: [],
    details: {
      message: 'Prune the history before this commit',
      author: await host.author(),
      now: timeOf(commit),
      headers,
      always: true,
    },
    picks: (tenant, table) => picksOf(picks, tenant, table).length > 0,
    async finish(edit) {
      edit.mark(2)
      for (const [name, tables] of picks) {
        const tenant = await head.tenant(name)
        if (tenant) await edit.note(name, { reused: encodePicks(tables) }, (await unlock(host, tenant)).cipher)
      }
    },
  })
  return state.commit as Oid
}
