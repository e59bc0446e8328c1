import type { Oid } from '../../git/formats/object.ts'
import { fieldSources } from '../../tables/schema/match.ts'
import type { Tuple } from '../../tables/schema/table.ts'
import { sameCell } from '../../tables/sql/cell.ts'
import { projection } from '../../tables/state/row-diff.ts'
import type { Side, Three } from '../sides.ts'
import { byCorner } from '../sides.ts'
import type { MigrationRun } from './migration-runs.ts'
import { Calendar, isLater, type Moment } from './moment.ts'
import type { Dropped } from './row-walk.ts'
import { RowWalk } from './row-walk.ts'
import type { TableHistory } from './table-history.ts'
import type { Contested } from './writers-since-base.ts'

/** Tells which side wrote a cell last. It reads history once, and only when it is first asked. */
export class Blame {
  readonly #history: TableHistory
  readonly #rows: readonly Contested[]
  readonly #writes: Partial<Record<Side, Promise<Writes>>> = {}

  constructor(history: TableHistory, rows: readonly Contested[]) {
    this.#history = history
    this.#rows = rows
  }

  /** The side with the latest write to any of `positions`. */
  async later(row: Contested, positions: readonly number[]): Promise<Side> {
    const [ours, theirs] = [await this.#latest('ours', row, positions), await this.#latest('theirs', row, positions)]
    return isLater(ours, theirs) ? 'ours' : 'theirs'
  }

  /** The write that gave a side's cell its value, if the side has changed it. */
  async write(side: Side, row: Contested, position: number): Promise<Write | undefined> {
    const isChanged = ({ stored, writers }: Contested, i: number) =>
      !sameCell(stored[side]?.[i], stored.base?.[i]) || !!writers?.wrote[side].includes(i)
    this.#writes[side] ??= lastWrites(this.#history, side, this.#rows, isChanged)
    return (await this.#writes[side]).get(row)?.[position]
  }

  async #latest(side: Side, row: Contested, positions: readonly number[]): Promise<Moment> {
    let latest: Moment = { time: Number.NEGATIVE_INFINITY, commit: undefined }
    for (const position of positions) {
      const write = await this.write(side, row, position)
      if (write && isLater(write, latest)) latest = write
    }
    return latest
  }
}

export interface StoredRow {
  readonly stored: Three<Tuple | null>
}

export interface Write extends Moment {
  /**
   * A `shared` one lies in the history that both sides have, and is dated by the commit where that was reached. A
   * migration has `computed` a cell of a row that it found, or `made` the row, and neither has a time.
   */
  readonly kind: 'insert' | 'update' | 'merge' | 'shared' | 'computed' | 'made'
}

/** For each row, by position. */
export type Writes = ReadonlyMap<StoredRow, readonly (Write | undefined)[]>

export const isByMigration = (write: Write | undefined): boolean => write?.kind === 'computed' || write?.kind === 'made'

interface CellOf {
  readonly row: StoredRow
  readonly position: number
}

const NEVER = { time: Number.NEGATIVE_INFINITY, commit: undefined }

/**
 * Finds the writes that gave one side's cells their values at `tip`. Each cell is handed back to the parents that have
 * the same value, until a commit has no such parent. If several commits wrote it, the latest counts.
 */
export async function lastWrites<Row extends StoredRow>(
  history: TableHistory,
  side: Side,
  rows: readonly Row[],
  isWanted: (row: Row, position: number) => boolean,
  tip = history.merge[side].commit as Oid,
): Promise<Writes> {
  const { merge, table } = history
  const walk = new RowWalk<CellOf>(history)
  for (const row of rows) {
    const cells = [...table.fields.keys()].filter((i) => isWanted(row, i)).map((position) => ({ row, position }))
    if (row.stored[side]) walk.mark(tip, row.stored[side], cells)
  }

  const writes = new Map<StoredRow, Write[]>(rows.map((row) => [row, []]))
  const credit = ({ row, position }: CellOf, write: Write) => {
    const known = writes.get(row) as Write[]
    if (!known[position] || (write.kind !== 'shared' && isLater(write, known[position]))) known[position] = write
  }
  const calendar = new Calendar(merge.host.now())
  for (const commit of await merge.commitsOf(side)) {
    const found = await merge.graph.draft.commit(commit)
    const moment = calendar.momentOf(commit, found)
    const isUndone = !!merge.undone?.has(commit)
    const left = await walk.leave(commit, ({ position }, { written }) => isUndone || !written.includes(position))
    const dropped = isUndone ? [] : left
    const run = dropped.length > 0 && history.replays.runs.get(commit)
    if (run) for (const [cell, write] of await writesBehind(history, side, run, dropped)) credit(cell, write)
    for (const { mark, hadRow } of run ? [] : dropped) {
      credit(mark, { ...moment, kind: found.parents.length > 1 ? 'merge' : hadRow ? 'update' : 'insert' })
    }
  }
  for (const commit of walk.commits) {
    const moment = calendar.momentOf(commit, await merge.graph.draft.commit(commit))
    for (const cell of walk.rowsAt(commit).flatMap(({ marks }) => marks)) credit(cell, { ...moment, kind: 'shared' })
  }
  return writes
}

/**
 * A migration writes nothing of its own. A cell that it computed stands for the user's last write to that column, or to
 * one that is gone: `cents` stands for the `price` that it replaced, while `slug` stands for nothing if `title` remains.
 */
async function writesBehind(
  history: TableHistory,
  side: Side,
  { before }: MigrationRun,
  cells: readonly Dropped<CellOf>[],
) {
  const old = before && (await history.asOf(before))
  if (!old) return cells.map(({ mark }): [CellOf, Write] => [mark, { ...NEVER, kind: 'made' }])
  const sources = fieldSources(old.table, history.table)
  const gone = [...old.table.fields.keys()].filter((position) => !sources.includes(position))
  const toOld = projection(history.table, old.table, () => old.table.fields.map(() => null))
  const oldRows = new Map<StoredRow, StoredRow>()
  for (const { mark, row } of cells) {
    const found = oldRows.has(mark.row) ? undefined : await old.rowAt(before, toOld(row))
    if (found) oldRows.set(mark.row, { stored: byCorner(() => found) })
  }
  const writes = await lastWrites(old, side, [...oldRows.values()], () => true, before)
  return cells.map(({ mark }): [CellOf, Write] => {
    const own = writes.get(oldRows.get(mark.row) as StoredRow)
    const candidates = [sources[mark.position] as number, ...gone].flatMap((position) => own?.[position] ?? [])
    const users = candidates.filter((write) => write.kind !== 'shared' && !isByMigration(write))
    return [
      mark,
      users.reduce((a, b) => (isLater(b, a) ? b : a), { ...NEVER, kind: own ? 'computed' : 'made' } as Write),
    ]
  })
}
