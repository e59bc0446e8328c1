import type { Reference } from '../../tables/schema/reference.ts'
import { referencesOf } from '../../tables/schema/reference.ts'
import type { Tuple } from '../../tables/schema/table.ts'
import { otherSide } from '../sides.ts'
import type { Settling } from './foreign-keys.ts'
import { valuesKey } from './key-references.ts'
import type { MergedRow } from './merged-row.ts'
import { findingOf } from './row-conflict.ts'
import { sameAt, withCells } from './tuples.ts'

/** When a deleted row comes back, so does what its deletion did to its children by `ON DELETE`. */
export class Cascades {
  readonly #job: Settling
  readonly #handled = new Set<MergedRow>()

  constructor(job: Settling) {
    this.#job = job
  }

  async bringChildrenBack(): Promise<void> {
    const { schema, repair } = this.#job
    const references = referencesOf(schema).filter(
      ({ cascades, fromPositions, toPositions }) => cascades && ![...fromPositions, ...toPositions].includes(-1),
    )
    const isBack = (one: MergedRow) => one.row && one.base && !one.ours !== !one.theirs && !this.#handled.has(one)
    const back = [...new Set(references.map(({ parent }) => parent))].flatMap((table) =>
      table ? repair.rowsOf(table).filter(isBack) : [],
    )
    for (const parent of back) this.#handled.add(parent)
    for (const reference of references) {
      const parents = back.filter(({ plan }) => plan.table === reference.parent)
      const byValues = new Map(
        parents.map((parent) => [
          valuesKey(reference, (parent.ours ?? parent.theirs) as Tuple, reference.toPositions),
          parent,
        ]),
      )
      for (const child of parents.length > 0 ? repair.rowsOf(reference.child) : []) {
        const parent = child.base && byValues.get(valuesKey(reference, child.base, reference.fromPositions))
        if (parent) await this.#bringBack(reference, parent, child)
      }
    }
  }

  async #bringBack({ fromPositions }: Reference, parent: MergedRow, child: MergedRow): Promise<void> {
    const deleter = parent.ours ? 'theirs' : 'ours'
    const kept = child[otherSide(deleter)]
    if (!kept || child.pinned || !sameAt(kept, child.base, fromPositions) || sameAt(child.row, kept, fromPositions))
      return
    // A child that the user deleted or moved beforehand stays so.
    const step = await this.#job.deletions.stepOf(parent, child.plan)
    const { before = null, after = null } = step?.changeOf(child.stored.base as Tuple) ?? {}
    if (!before || !sameAt(before, child.stored.base, fromPositions) || sameAt(before, after, fromPositions)) return
    if (after ? !child.row || !sameAt(after, child.stored[deleter], fromPositions) : child[deleter]) return
    const { context } = this.#job
    context.merge.log.raise({ ...findingOf(context, child, 'foreign-key', fromPositions), consequence: true })
    child.returned = !child.row
    child.row = withCells(child.row ?? kept, kept, fromPositions)
    this.#job.repair.again(child)
  }
}
