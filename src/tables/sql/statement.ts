import { type ErrorCode, OffshootError } from '../../api/error.ts'
import { toRows } from '../../api/rows.ts'
import type { RawResult, Row, Value } from '../../api/sql.ts'
import { type Cell, RawText, toValue, WholeReal } from './cell.ts'
import { type Heap, TRANSIENT } from './native.ts'
import { IO_ERROR, lostPage } from './vfs.ts'

const ROW = 100
const DONE = 101

/** By SQLite's primary result code. */
const ERROR_CODES: Record<number, ErrorCode> = {
  7: 'LIMIT',
  8: 'READ_ONLY',
  11: 'CORRUPT',
  13: 'LIMIT',
  18: 'LIMIT',
  19: 'CONSTRAINT',
  20: 'CONSTRAINT',
  26: 'CORRUPT',
}

/** A prepared statement. Each use binds, runs and resets it. */
export class Statement {
  readonly #heap: Heap
  readonly #db: number
  readonly #sql: string
  readonly #handle: number

  constructor(heap: Heap, db: number, sql: string) {
    this.#heap = heap
    this.#db = db
    this.#sql = sql
    this.#check(heap.lend(sql, (text, length) => heap.c._sqlite3_prepare_v2(db, text, length + 1, heap.out, 0)))
    this.#handle = heap.pointerAt(heap.out)
  }

  run(params: readonly Cell[] = []): void {
    try {
      this.#bind(params)
      while (this.#step());
    } finally {
      this.#reset()
    }
  }

  /** `visit` must not use this statement. */
  each(params: readonly Cell[], visit: (cells: Cell[]) => void): void {
    const heap = this.#heap
    try {
      this.#bind(params)
      while (this.#step()) {
        const count = heap.c._sqlite3_column_count(this.#handle)
        const cells: Cell[] = new Array(count)
        for (let i = 0; i < count; i++) cells[i] = heap.cell(heap.columns, this.#handle, i)
        visit(cells)
      }
    } finally {
      this.#reset()
    }
  }

  all(params: readonly Cell[] = []): Cell[][] {
    const rows: Cell[][] = []
    this.each(params, (cells) => rows.push(cells))
    return rows
  }

  /** The result as the public API gives it. */
  result(params: readonly Cell[] = []): RawResult {
    const { c } = this.#heap
    const rows: Value[][] = []
    this.each(params, (cells) => {
      for (let i = 0; i < cells.length; i++) cells[i] = toValue(cells[i] as Cell)
      rows.push(cells as Value[])
    })
    // Read after the first step, which may have prepared the statement anew.
    const columns: string[] = new Array(c._sqlite3_column_count(this.#handle))
    for (let i = 0; i < columns.length; i++) columns[i] = c.UTF8ToString(c._sqlite3_column_name(this.#handle, i))
    return { columns, rows }
  }

  objects(params: readonly Cell[] = []): Row[] {
    return toRows(this.result(params))
  }

  finalize(): void {
    this.#heap.c._sqlite3_finalize(this.#handle)
  }

  #bind(params: readonly Cell[]): void {
    for (let i = 0; i < params.length; i++) this.#check(this.#bindCell(i + 1, params[i] as Cell))
  }

  #bindCell(index: number, cell: Cell): number {
    const heap = this.#heap
    const { c } = heap
    const handle = this.#handle
    if (cell === null) return 0
    if (typeof cell === 'number') {
      if ((cell | 0) === cell) return c._sqlite3_bind_int(handle, index, cell)
      if (Number.isInteger(cell)) return c._sqlite3_bind_int64(handle, index, BigInt(cell))
      return c._sqlite3_bind_double(handle, index, cell)
    }
    if (typeof cell === 'bigint') return c._sqlite3_bind_int64(handle, index, cell)
    if (cell instanceof WholeReal) return c._sqlite3_bind_double(handle, index, cell.value)
    const bind = cell instanceof Uint8Array ? c._sqlite3_bind_blob : c._sqlite3_bind_text
    const data = cell instanceof RawText ? cell.bytes : cell
    return heap.lend(data, (pointer, length) => bind(handle, index, pointer, length, TRANSIENT))
  }

  #step(): boolean {
    const result = this.#heap.c._sqlite3_step(this.#handle)
    if (result !== ROW && result !== DONE) this.#check(result)
    return result === ROW
  }

  #reset(): void {
    this.#heap.c._sqlite3_reset(this.#handle)
    this.#heap.c._sqlite3_clear_bindings(this.#handle)
  }

  #check(result: number): void {
    if (result === 0) return
    const { c } = this.#heap
    const sqliteCode = c._sqlite3_extended_errcode(this.#db)
    if (result === IO_ERROR) throw lostPage()
    const message = c.UTF8ToString(c._sqlite3_errmsg(this.#db))
    throw new OffshootError(ERROR_CODES[result & 0xff] ?? 'SQL', message, { sql: this.#sql.slice(0, 1000), sqliteCode })
  }
}
