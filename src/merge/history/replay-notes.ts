import type { Oid } from '../../git/formats/object.ts'
import { encodeCell } from '../../tables/format/line.ts'
import type { TenantNotes } from '../../tables/format/notes.ts'
import { positionsWith } from '../../tables/schema/merge-rules.ts'
import type { Schema } from '../../tables/schema/schema.ts'
import type { Field, Tuple } from '../../tables/schema/table.ts'
import type { Cell } from '../../tables/sql/cell.ts'
import { sameCell } from '../../tables/sql/cell.ts'
import type { Merge } from '../context.ts'
import { startingWith } from '../sides.ts'
import type { Lineage } from './lineage.ts'
import type { MigrationRun } from './migration-runs.ts'
import { isLater } from './moment.ts'

/** What the migrations that ran since the merge bases, and the merges that fused rows, mean for one tenant's rows. */
export class ReplayNotes {
  /** The commits that are runs of a migration. */
  readonly runs = new Map<Oid, MigrationRun>()
  readonly #aliases = new Map<string, Cell>()
  readonly #generated: NonNullable<TenantNotes['generated']>[number][] = []

  static async read(merge: Merge, lineage: Lineage, schema: Schema): Promise<ReplayNotes> {
    const notes = new ReplayNotes()
    // Two replays may have chosen each other's keys. The later one's choice stands, whoever merges them.
    for (const run of (await merge.runs()).toSorted((a, b) => (isLater(a, b) ? -1 : 1))) {
      const { aliases = [], generated = [] } = await lineage.notesOf(run.commit)
      notes.runs.set(run.commit, run)
      notes.#generated.push(...generated)
      for (const [from, to] of aliases.flatMap(([, pairs]) => pairs)) notes.#join(from, to)
    }
    const fuses =
      !merge.reverting &&
      schema.tables.some((table) => !table.keyedByRowid && positionsWith(table, 'identity').length > 0)
    for (const side of fuses ? startingWith(merge.established) : []) {
      for (const commit of await merge.commitsOf(side)) {
        if (notes.runs.has(commit) || (await merge.graph.history.parents(commit)).length < 2) continue
        const { aliases = [] } = await lineage.notesOf(commit)
        for (const [from, to] of aliases.flatMap(([, pairs]) => pairs)) notes.#join(from, to)
      }
    }
    return notes
  }

  get hasAliases(): boolean {
    return this.#aliases.size > 0
  }

  /** The row with each key that a migration generated, wherever it stands, as the one that was kept. */
  readonly canonical = (row: Tuple): Tuple => (this.hasAliases ? row.map((cell) => this.#root(cell)) : row)

  /** `ids` are all that the table has had. */
  generates(ids: readonly string[], { id }: Field): boolean {
    return this.#generated.some(([table, fields]) => ids.includes(table) && fields.includes(id))
  }

  #root(cell: Cell): Cell {
    const next = this.#aliases.get(encodeCell(cell))
    return next === undefined ? cell : this.#root(next)
  }

  #join(from: Cell, to: Cell): void {
    const [gone, kept] = [this.#root(from), this.#root(to)]
    if (!sameCell(gone, kept)) this.#aliases.set(encodeCell(gone), kept)
  }
}
