import { type Cell, RawText } from '../../../tables/sql/cell.ts'

const [INTEGER, LONG, REAL, TEXT, BLOB] = [1, 2, 4, 8, 16]

/** Finds the column type that changes none of the values it has seen. */
export class Survey {
  #seen = 0

  get isEmpty(): boolean {
    return this.#seen === 0
  }

  see(cell: Cell): void {
    if (cell === null) return
    if (typeof cell === 'string' || cell instanceof RawText) this.#seen |= TEXT
    else if (cell instanceof Uint8Array) this.#seen |= BLOB
    else if (typeof cell === 'bigint') this.#seen |= LONG
    else this.#seen |= Number.isInteger(cell) ? INTEGER : REAL
  }

  /** `mixed` is the type for values of several kinds. */
  type(mixed: string): string {
    const only = (kinds: number) => (this.#seen & ~kinds) === 0
    if (this.isEmpty) return ''
    if (only(TEXT)) return 'TEXT'
    if (only(INTEGER | LONG)) return 'INTEGER'
    if (only(INTEGER | REAL)) return 'REAL'
    if (only(BLOB)) return 'BLOB'
    return this.#seen & BLOB ? '' : mixed
  }
}
