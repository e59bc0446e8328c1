import type { Oid } from '../../git/formats/object.ts'
import { union } from '../../primitives/collections.ts'
import { sortKey } from '../../tables/format/sort-key.ts'
import type { Tuple } from '../../tables/schema/table.ts'
import type { Origin } from './step.ts'
import type { TableHistory } from './table-history.ts'

/** A row as one commit has it, and the marks that it carries. */
interface MarkedRow<T> {
  readonly row: Tuple
  readonly marks: readonly T[]
}

/** By sort key. */
type Marked<T> = Map<string, MarkedRow<T>>

export interface Dropped<T> {
  readonly mark: T
  /** As the commit has it. */
  readonly row: Tuple
  /** Whether some parent has its row. */
  readonly hadRow: boolean
}

/** Carries marks on rows back through history, along every parent that has the row. */
export class RowWalk<T> {
  readonly #history: TableHistory
  readonly #waiting = new Map<Oid, Marked<T>>()

  constructor(history: TableHistory) {
    this.#history = history
  }

  /** The commits that marks have reached and not yet left. */
  get commits(): Oid[] {
    return [...this.#waiting.keys()]
  }

  /** The marked rows of a commit. */
  rowsAt(commit: Oid): MarkedRow<T>[] {
    return [...(this.#waiting.get(commit)?.values() ?? [])]
  }

  mark(commit: Oid, stored: Tuple, marks: readonly T[]): void {
    if (marks.length === 0) return
    const row = this.#history.replays.canonical(stored)
    const marked: Marked<T> = this.#waiting.get(commit) ?? new Map()
    const key = sortKey(this.#history.table, row)
    this.#waiting.set(commit, marked.set(key, { row, marks: union(marked.get(key)?.marks ?? [], marks) }))
  }

  /**
   * Hands a commit's marks to its parents, and returns those that none of them takes. Call it for children before their
   * parents. `survives` is asked only about the rows that differ.
   */
  async leave(commit: Oid, survives: (mark: T, origin: Origin) => boolean = () => true): Promise<Dropped<T>[]> {
    const marked = this.#waiting.get(commit)
    if (!marked) return []
    this.#waiting.delete(commit)
    const steps = await this.#history.steps(commit)
    if (steps.size === 0)
      return [...marked.values()].flatMap(({ row, marks }) => marks.map((mark) => ({ mark, row, hadRow: false })))

    const refusals = new Map<T, Dropped<T>[]>()
    for (const [parent, step] of steps) {
      const alike = steps.size === 1 ? marked : new Map(marked)
      const affected = step.affected(alike).flatMap((key) => {
        const entry = alike.get(key)
        alike.delete(key)
        return entry ?? []
      })
      this.#arrive(parent, alike)
      for (const { row, marks } of affected) {
        const origin = await step.origin(row)
        const [taken, refused]: [T[], T[]] = [[], []]
        for (const mark of marks) (origin && survives(mark, origin) ? taken : refused).push(mark)
        if (origin) this.mark(parent, origin.row, taken)
        for (const mark of refused) refusals.set(mark, [...(refusals.get(mark) ?? []), { mark, row, hadRow: !!origin }])
      }
    }
    return [...refusals]
      .filter(([, all]) => all.length >= steps.size)
      .map(([, all]) => ({ ...(all[0] as Dropped<T>), hadRow: all.some(({ hadRow }) => hadRow) }))
  }

  /** Takes over `marked`. */
  #arrive(commit: Oid, marked: Marked<T>): void {
    if (this.#waiting.has(commit)) for (const { row, marks } of marked.values()) this.mark(commit, row, marks)
    else if (marked.size > 0) this.#waiting.set(commit, marked)
  }
}
