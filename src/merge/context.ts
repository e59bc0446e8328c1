import type { Conflict } from '../api/merging.ts'
import type { Oid } from '../git/formats/object.ts'
import { migrationsFolder } from '../tables/schema/migration-files.ts'
import type { Schema } from '../tables/schema/schema.ts'
import type { State } from '../tables/state/state.ts'
import type { ConflictLog } from './conflict-log.ts'
import type { Graph } from './graph.ts'
import type { MigrationRun } from './history/migration-runs.ts'
import { runsAmong } from './history/migration-runs.ts'
import type { MergeHost } from './host.ts'
import { CORNERS, type Corner, type Side, type Three } from './sides.ts'

/** What to merge, and how. */
export interface MergeInput extends Three<State> {
  readonly host: MergeHost
  readonly graph: Graph
  /** The commits that `base` stands for. */
  readonly bases: readonly Oid[]
  /** Where those commits conflict, so that `base` has one outcome of several. */
  readonly disputed?: readonly Pick<Conflict, 'kind' | 'tenant'>[]
  /** The side that keeps its rowids and its unique values. */
  readonly established: Side
  readonly schemaOnly?: boolean
  /** Set if `theirs` lies in our own past, so that a row which comes from there keeps its history. */
  readonly reverting?: boolean
  /** Set for an undo: the commits since the base that cancel each other out. A write in any other must stay. */
  readonly undone?: ReadonlySet<Oid> | undefined
  /** The branch whose databases hold `ours`, if any does. */
  readonly branch?: string | undefined
  /** Set where nobody can be asked about a conflict, as when merge bases are merged. */
  readonly unattended?: boolean
  /** A later version's schema, whose merge rules count already. */
  readonly rulesFrom?: Schema | undefined
  readonly log: ConflictLog
}

/** One three-way merge, with what all its steps share. */
export interface Merge extends MergeInput {
  /** Every commit behind the three versions, children first. It is read only as far as it is used. */
  readonly past: AsyncIterable<Oid>
  /** The commits that one side has made since the base, children first. */
  commitsOf(side: Side): Promise<Oid[]>
  /** The runs of migrations among those of both sides. */
  runs(): Promise<MigrationRun[]>
}

export function beginMerge(input: MergeInput): Merge {
  const { history, draft } = input.graph
  for (const corner of CORNERS) draft.adopt(input[corner].tidying?.draft)
  const tips = (corners: readonly Corner[]) => corners.flatMap((corner) => input[corner].commit ?? [])
  const commitsOf = (side: Side) => input.graph.since(input[side].commit, input.bases)
  const findRuns = async () => {
    if (!(await migrationsFolder(input.ours)) && !(await migrationsFolder(input.theirs))) return []
    return runsAmong(input.graph, [...(await commitsOf('ours')), ...(await commitsOf('theirs'))])
  }
  let runs: Promise<MigrationRun[]> | undefined
  return {
    ...input,
    past: replayable(history.walk(tips(CORNERS))),
    commitsOf,
    runs: () => (runs ??= findRuns()),
  }
}

function replayable<T>(source: AsyncIterator<T>): AsyncIterable<T> {
  const results: Promise<IteratorResult<T>>[] = []
  return {
    [Symbol.asyncIterator]() {
      let position = 0
      return { next: () => (results[position++] ??= source.next()) }
    },
  }
}
