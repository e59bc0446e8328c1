import type { Renumbered } from '../../api/merging.ts'
import type { Oid } from '../../git/formats/object.ts'
import { match } from '../../tables/schema/match.ts'
import type { Table } from '../../tables/schema/table.ts'
import type { State } from '../../tables/state/state.ts'
import { baseOf, mergeBases } from '../base.ts'
import type { MergeInput } from '../context.ts'
import type { Graph } from '../graph.ts'
import { runAt } from '../history/migration-runs.ts'
import type { CommitMerge } from '../merge-commits.ts'
import type { Side } from '../sides.ts'
import { SIDES, startingWith } from '../sides.ts'
import { mergeThreeWay } from '../three-way.ts'
import type { EarlierRun, Replayed } from './replay.ts'
import { earlierRun, replay } from './replay.ts'
import type { Unsettled } from './unsettled.ts'
import { lastUnsettled } from './unsettled.ts'

/** What all the commits of one merge across versions share. */
export type Upgrade = Pick<CommitMerge, 'host' | 'graph' | 'established' | 'log'> & Pick<MergeInput, 'rulesFrom'>

export interface Merged {
  readonly state: State
  /** From the ids that the side which is not established has. */
  readonly renumbered: Renumbered[]
}

/**
 * Merges sides that are on different versions of an app, so that the rows are those of one database that got the old
 * version's edits, then the migration, then the new version's edits. Each step is a commit, where the next such merge
 * takes up. Undefined if the migration does not run on the merged schema.
 */
export async function mergeVersions(
  job: Upgrade & Record<Side, State>,
  { migration, runs }: Unsettled,
): Promise<Merged | undefined> {
  const { graph, log } = job
  const [first, second] = startingWith(job.established)
  const oldVersionsOf = (side: Side) =>
    runs[side].length === 0 ? [job[side]] : Promise.all(runs[side].map(({ before }) => graph.stateAt(before)))

  // 1. What was written before the migration is merged as it was written, but by the newest rules.
  const rulesFrom = job.rulesFrom ?? job[runs[first].length > 0 ? first : second].schema
  let old: Merged = { state: job.host.states.empty, renumbered: [] }
  for (const state of [...(await oldVersionsOf(first)), ...(await oldVersionsOf(second))]) {
    old = await join({ ...job, rulesFrom }, old.state, state, { acrossVersions: true })
    if (log.blocked) return old
  }

  // 2. The migration runs on that, and its rows get the ids that earlier runs gave them.
  const late = SIDES.find((side) => runs[side].length === 0)
  const earlier: EarlierRun[] = []
  for (const side of [first, second])
    for (const run of runs[side]) earlier.push(await earlierRun(graph, run, side === first))
  const replayed = await replay(job, { migration, old: old.state, earlier, late })
  if (!replayed) return undefined

  // 3. What each side has written since its run goes on top.
  const { state: anchor, displaced } = replayed
  const withFirst = await join(job, job[first], anchor, { anchor, displaced })
  const withBoth = log.blocked ? withFirst : await join(job, withFirst.state, job[second], { anchor })

  const moves = [renamed(old, anchor), replayed.renumbered, withFirst.renumbered].reduce(chained)
  const rewritten = new Set(withBoth.renumbered.map(({ tenant }) => tenant))
  return {
    state: withBoth.state,
    renumbered: [...moves.filter(({ tenant }) => !rewritten.has(tenant)), ...withBoth.renumbered],
  }
}

interface JoinOptions extends Partial<Pick<Replayed, 'displaced'>> {
  readonly acrossVersions?: boolean
  /** A replay. Of several merge bases, the one that it takes in knows which rows of the others are the same. */
  readonly anchor?: State
}

/** A commit that has both, which is one of them if it can be. */
async function join(job: Upgrade, established: State, other: State, options: JoinOptions): Promise<Merged> {
  const { host, graph } = job
  const { anchor, displaced, acrossVersions } = options
  const found = other.commit ? await mergeBases(host, graph, established.commit, other.commit) : []
  if (!other.commit || found.includes(other.commit)) return { state: established, renumbered: [] }
  if (!established.commit || (found.includes(established.commit) && !displaced)) return { state: other, renumbered: [] }

  const sides = job.established === 'ours' ? { ours: established, theirs: other } : { ours: other, theirs: established }
  const unsettled = acrossVersions && (await lastUnsettled(graph, sides, found))
  const upgraded = unsettled && (await mergeVersions({ ...job, ...sides }, unsettled))
  if (upgraded) return upgraded

  const base = await baseOf(host, graph, anchor ? await anchoredLast(graph, found, anchor) : found)
  const settings = { established: job.established, rulesFrom: job.rulesFrom, log: job.log.part() }
  const { edit, renumbered } = await mergeThreeWay({ host, graph, ...sides, ...base, ...settings })
  const details = {
    message: 'Merge for a migration',
    author: await host.author(),
    now: host.now(),
    merged: [sides.theirs],
  }
  return { state: await graph.commit(edit, details), renumbered }
}

async function anchoredLast(graph: Graph, bases: readonly Oid[], anchor: State): Promise<readonly Oid[]> {
  const runs = bases.length > 1 ? ((await runAt(graph, anchor.commit as Oid))?.replaces ?? []) : []
  for (const run of runs.toReversed()) {
    for (const base of bases) {
      if (await graph.history.isAncestor(run, base)) return [...bases.filter((other) => other !== base), base]
    }
  }
  return bases
}

/** The same moves, under the names that their tables have in `later`. */
function renamed({ state, renumbered }: Merged, later: State): Renumbered[] {
  const tables = match(state.schema.tables, later.schema.tables)
  return renumbered.flatMap((move) => {
    const table = tables.get(state.schema.table(move.table) as Table)
    return table ? { ...move, table: table.name } : []
  })
}

/** One list of moves for two that were made in turn. */
function chained(first: Renumbered[], then: Renumbered[]): Renumbered[] {
  const keyOf = ({ tenant, table, column }: Renumbered, id: unknown) => [tenant, table, column, id].join('\n')
  const next = new Map(then.map((move) => [keyOf(move, move.from), move]))
  const followed = first.map((move) => {
    const { to } = next.get(keyOf(move, move.to)) ?? move
    next.delete(keyOf(move, move.to))
    return { ...move, to }
  })
  return [...followed, ...next.values()].filter(({ from, to }) => from !== to)
}
