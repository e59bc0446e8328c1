import { unlock } from '../../core/access.ts'
import { ATTACHMENTS } from '../../format/attachment-layout.ts'
import { cellKey, sortKey } from '../../format/sort-key.ts'
import type { Oid } from '../../git/object.ts'
import { timeOf } from '../../repo/stamp.ts'
import { match } from '../../schema/match.ts'
import type { Tuple } from '../../schema/table.ts'
import { sameCell } from '../../sql/cell.ts'
import { diffRows, projection, type Version } from '../../state/row-diff.ts'
import { isLater, type Moment, type Side, type Three } from '../merge.ts'
import { tenantUnder } from '../tenant-pairs.ts'
import type { TenantJob } from './job.ts'
import type { TablePlan } from './plan.ts'
import { NO_ROWS } from './versions.ts'

/** A row that both sides have written. */
export interface Contested {
  readonly stored: Three<Tuple | null>
}

interface WantedCell {
  readonly row: Contested
  readonly position: number
}

/** By sort key at some commit: the cells whose last write is still to be found. */
type Wanted = Map<string, WantedCell[]>

/** For each row, by position. */
type Writes = Map<Contested, Moment[]>

type Subject = Pick<TablePlan, 'table' | 'ids'>

/** Tells which side wrote a cell last. It reads history once, and only when it is first asked. */
export class Blame {
  readonly #job: TenantJob
  readonly #subject: Subject
  readonly #rows: readonly Contested[]
  readonly #writes: Partial<Record<Side, Promise<Writes>>> = {}

  constructor(job: TenantJob, subject: Subject, rows: readonly Contested[]) {
    this.#job = job
    this.#subject = subject
    this.#rows = rows
  }

  /** The side with the latest write to any of `positions`. */
  async later(row: Contested, positions: readonly number[]): Promise<Side> {
    const [ours, theirs] = [await this.#latest('ours', row, positions), await this.#latest('theirs', row, positions)]
    return isLater(ours, theirs) ? 'ours' : 'theirs'
  }

  async #latest(side: Side, row: Contested, positions: readonly number[]): Promise<Moment> {
    this.#writes[side] ??= this.#trace(side)
    const writes = (await this.#writes[side]).get(row) ?? []
    let latest: Moment = { time: Number.NEGATIVE_INFINITY, commit: undefined }
    for (const write of positions.map((position) => writes[position])) {
      if (write && isLater(write, latest)) latest = write
    }
    return latest
  }

  /** Hands each cell back from a commit to a parent that has the same value, until one has none. That one wrote it. */
  async #trace(side: Side): Promise<Writes> {
    const { merge } = this.#job
    const writes: Writes = new Map(this.#rows.map((row) => [row, []]))
    const credit = async (commit: Oid, wanted: Wanted) => {
      const write = { commit, time: timeOf(await merge.graph.draft.commit(commit)) }
      for (const { row, position } of [...wanted.values()].flat()) (writes.get(row) as Moment[])[position] = write
    }
    const waiting = new Map([[merge[side].commit as Oid, this.#changedCells(side)]])
    for (const commit of await merge.commitsOf(side)) {
      let wanted: Wanted = waiting.get(commit) ?? new Map()
      waiting.delete(commit)
      for (const [i, parent] of (await merge.graph.history.parents(commit)).entries()) {
        if (wanted.size === 0) break
        const inherited = wanted
        wanted = await this.#takeChanged(inherited, commit, parent, i)
        for (const [key, cells] of waiting.get(parent) ?? []) want(inherited, key, cells)
        waiting.set(parent, inherited)
      }
      if (wanted.size > 0) await credit(commit, wanted)
    }
    for (const [commit, wanted] of waiting) await credit(commit, wanted)
    return writes
  }

  #changedCells(side: Side): Wanted {
    const wanted: Wanted = new Map()
    for (const row of this.#rows) {
      const { [side]: now, base } = row.stored
      if (!now) continue
      const cells = [...now.keys()].filter((i) => !sameCell(now[i], base?.[i])).map((position) => ({ row, position }))
      want(wanted, sortKey(this.#subject.table, now), cells)
    }
    return wanted
  }

  /** Takes the cells that differ from the parent's out of `wanted`, and leaves the rest under the parent's keys. */
  async #takeChanged(wanted: Wanted, commit: Oid, parent: Oid, parentIndex: number): Promise<Wanted> {
    const { table, ids } = this.#subject
    const changes = await diffRows(table, await this.#version(parent), await this.#version(commit))
    const touched = [...changes.keys()].filter((key) => wanted.has(key)).map((key) => ({ key, cells: wanted.get(key) }))
    const changed: Wanted = new Map()
    if (touched.length === 0) return changed

    const moves = (await this.#job.lineage.step(commit, parentIndex, ids)).flatMap(({ moved = [] }) => moved)
    const oldKeys = new Map(moves.map(([from, to]) => [cellKey(to), cellKey(from)]))
    for (const { key } of touched) wanted.delete(key)
    for (const { key, cells = [] } of touched) {
      const oldKey = oldKeys.get(key) ?? key
      const [before, after] = [changes.get(oldKey)?.before, changes.get(key)?.after]
      for (const cell of cells) {
        if (before && sameCell(before[cell.position], after?.[cell.position])) want(wanted, oldKey, [cell])
        else want(changed, key, [cell])
      }
    }
    return changed
  }

  async #version(commit: Oid): Promise<Version> {
    const { merge, names } = this.#job
    const { table } = this.#subject
    const state = await merge.graph.stateAt(commit)
    const tenant = await tenantUnder(state, names)
    const then = table === ATTACHMENTS ? table : match([table], state.schema.tables).get(table)
    if (!tenant || !then) return NO_ROWS
    const files = await (await unlock(merge.store, tenant)).files(then)
    return { files, project: then === table ? undefined : projection(then, table, () => state.shaper.defaults(table)) }
  }
}

function want(wanted: Wanted, key: string, cells: readonly WantedCell[]): void {
  if (cells.length > 0) wanted.set(key, [...(wanted.get(key) ?? []), ...cells])
}
