import { unlock } from '../../core/access.ts'
import { ATTACHMENTS } from '../../format/attachment-layout.ts'
import { cellKey, sortKey } from '../../format/sort-key.ts'
import type { Oid } from '../../git/object.ts'
import { timeOf } from '../../repo/stamp.ts'
import { match } from '../../schema/match.ts'
import type { Table, Tuple } from '../../schema/table.ts'
import { sameCell } from '../../sql/cell.ts'
import { diffRows, projection, type Version } from '../../state/row-diff.ts'
import { commitsOf, type Merge, SIDES, type Side, type Three } from '../merge.ts'
import type { Lineage } from './lineage.ts'

/** A row that both sides have written. */
export interface Contested {
  readonly stored: Three<Tuple | null>
}

export interface Subject {
  readonly merge: Merge
  /** All the names that the tenant has had. */
  readonly names: readonly string[]
  readonly lineage: Lineage
  readonly table: Table
  readonly ids: readonly string[]
}

interface Write {
  readonly time: number
  readonly commit: Oid
}

/** By sort key at some commit: the cells whose last write is still to be found. */
type Wanted = Map<string, { row: Contested; positions: number[] }[]>

/** Tells which side wrote a cell last. It reads history once, and only when it is first asked. */
export class Blame {
  readonly #subject: Subject
  readonly #rows: readonly Contested[]
  #writes: Promise<Map<Contested, Write[]>[]> | undefined

  constructor(subject: Subject, rows: readonly Contested[]) {
    this.#subject = subject
    this.#rows = rows
  }

  /** The side with the latest write to any of `positions`; by milliseconds, then by commit id. */
  async later(row: Contested, positions: readonly number[]): Promise<Side> {
    this.#writes ??= Promise.all(SIDES.map((side) => this.#trace(side)))
    const latest = (await this.#writes).map((writes) =>
      positions
        .flatMap((position) => writes.get(row)?.[position] ?? [])
        .sort(inTime)
        .at(-1),
    )
    const [ours, theirs] = latest
    return ours && (!theirs || inTime(ours, theirs) > 0) ? 'ours' : 'theirs'
  }

  /** Hands each cell back from a commit to a parent that has the same value, until one has none. That one wrote it. */
  async #trace(side: Side): Promise<Map<Contested, Write[]>> {
    const { merge, table } = this.#subject
    const { history, draft } = merge.graph
    const writes = new Map<Contested, Write[]>()
    const credit = async (commit: Oid, wanted: Wanted) => {
      const write = { commit, time: timeOf(await draft.commit(commit)) }
      for (const { row, positions } of [...wanted.values()].flat()) {
        const known = writes.get(row) ?? []
        for (const position of positions) known[position] = write
        writes.set(row, known)
      }
    }
    const start: Wanted = new Map()
    for (const row of this.#rows) {
      const { [side]: now, base } = row.stored
      const positions = now?.flatMap((cell, i) => (base && sameCell(cell, base[i]) ? [] : [i])) ?? []
      if (now) want(start, sortKey(table, now), [{ row, positions }])
    }
    const waiting = new Map([[merge[side].commit as Oid, start]])
    for (const commit of await commitsOf(merge, side)) {
      let wanted = waiting.get(commit)
      waiting.delete(commit)
      for (const [i, parent] of wanted ? (await history.parents(commit)).entries() : []) {
        if (!wanted?.size) break
        const passed = wanted
        wanted = await this.#keepChanged(passed, commit, parent, i)
        for (const [key, cells] of waiting.get(parent) ?? []) want(passed, key, cells)
        if (passed.size > 0) waiting.set(parent, passed)
      }
      if (wanted?.size) await credit(commit, wanted)
    }
    for (const [commit, wanted] of waiting) await credit(commit, wanted)
    return writes
  }

  /** Takes the cells that differ from the parent's out of `wanted`, and leaves the rest under the parent's keys. */
  async #keepChanged(wanted: Wanted, commit: Oid, parent: Oid, index: number): Promise<Wanted> {
    const { table, lineage, ids } = this.#subject
    const changes = await diffRows(table, await this.#version(parent), await this.#version(commit))
    const kept: Wanted = new Map()
    const hits = [...changes]
      .filter(([key]) => wanted.has(key))
      .map(([key, { after }]) => ({ key, after, cells: wanted.get(key) }))
    if (hits.length === 0) return kept
    const moves = (await lineage.step(commit, index)).flatMap(([id, { moved = [] }]) => (ids.includes(id) ? moved : []))
    const oldKeys = new Map(moves.map(([from, to]) => [cellKey(to), cellKey(from)]))
    for (const { key } of hits) wanted.delete(key)
    for (const { key, after, cells = [] } of hits) {
      const oldKey = oldKeys.get(key) ?? key
      const before = changes.get(oldKey)?.before
      const part = (same: boolean) =>
        cells
          .map(({ row, positions }) => ({
            row,
            positions: positions.filter((i) => (!!before && sameCell(before[i], after?.[i])) === same),
          }))
          .filter(({ positions }) => positions.length > 0)
      want(wanted, oldKey, part(true))
      want(kept, key, part(false))
    }
    return kept
  }

  async #version(commit: Oid): Promise<Version> {
    const { merge, names, table } = this.#subject
    const state = await merge.graph.stateAt(commit)
    const tenant = (await Promise.all(names.map((name) => state.tenant(name)))).find((found) => found?.tree)
    const then = table === ATTACHMENTS ? table : match([table], state.schema.tables).get(table)
    if (!tenant || !then) return { files: undefined }
    const files = await (await unlock(merge.store, tenant)).files(then)
    return { files, project: then === table ? undefined : projection(then, table, () => state.shaper.defaults(table)) }
  }
}

const inTime = (a: Write, b: Write) => a.time - b.time || (a.commit < b.commit ? -1 : Number(a.commit > b.commit))

function want(wanted: Wanted, key: string, cells: { row: Contested; positions: number[] }[]): void {
  if (cells.length > 0) wanted.set(key, [...(wanted.get(key) ?? []), ...cells])
}
