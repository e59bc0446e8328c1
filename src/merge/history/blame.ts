import { sameCell } from '../../tables/sql/cell.ts'
import type { Side } from '../sides.ts'
import type { Write } from './last-writes.ts'
import { lastWrites, type Writes } from './last-writes.ts'
import { isLater, type Moment } from './moment.ts'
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
