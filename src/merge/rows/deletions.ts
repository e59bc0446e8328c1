import type { Oid } from '../../git/formats/object.ts'
import { sortKey } from '../../tables/format/sort-key.ts'
import type { Reference } from '../../tables/schema/reference.ts'
import type { Tuple } from '../../tables/schema/table.ts'
import type { Step } from '../history/step.ts'
import type { Side } from '../sides.ts'
import { valuesKey } from './key-references.ts'
import type { MergedRow } from './merged-row.ts'
import type { TablePlan } from './plan.ts'
import type { RowContext } from './row-conflict.ts'

/** Tells what else the commit did that deleted a row of the base. */
export class Deletions {
  readonly #context: RowContext
  /** By table and side: for a sort key, the commit that deleted that row. */
  readonly #commits = new Map<string, Map<string, Oid>>()

  constructor(context: RowContext) {
    this.#context = context
  }

  /** What that commit did to the table of `plan`. */
  async stepOf({ plan: own, stored }: MergedRow, plan: TablePlan): Promise<Step | undefined> {
    const commits = stored.base && (await this.#commitsBy(stored.ours ? 'theirs' : 'ours', own))
    const commit = commits?.get(sortKey(own.table, stored.base as Tuple))
    const [step] = commit ? (await this.#context.historyOf(plan).steps(commit)).values() : []
    return step
  }

  /** Whether that commit gave another row the values that `reference` names, as `INSERT OR REPLACE` does. */
  async wasReplaced(parent: MergedRow, reference: Reference): Promise<boolean> {
    const valuesOf = (row: Tuple) => valuesKey(reference, row, reference.toPositions)
    const step = await this.stepOf(parent, parent.plan)
    return !!step?.written().some((row) => valuesOf(row) === valuesOf(parent.stored.base as Tuple))
  }

  async #commitsBy(side: Side, plan: TablePlan): Promise<Map<string, Oid>> {
    const { merge, historyOf } = this.#context
    const known = this.#commits.get(`${side} ${plan.table.id}`)
    if (known) return known
    const deletions = new Map<string, Oid>()
    for (const commit of await merge.commitsOf(side)) {
      if ((await merge.graph.history.parents(commit)).length > 1) continue
      for (const step of (await historyOf(plan).steps(commit)).values()) {
        for (const row of await step.deleted()) deletions.set(sortKey(plan.table, row), commit)
      }
    }
    this.#commits.set(`${side} ${plan.table.id}`, deletions)
    return deletions
  }
}
