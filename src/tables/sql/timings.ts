import type { Stats } from '../../api/upkeep.ts'

const KEPT = 10

/** The slowest statements since the store was opened, each with its longest run. */
export class Timings {
  readonly #entries = new Map<string, { ms: number; calls: number }>()
  #threshold = 0

  get slowest(): Stats['slowest'] {
    return Array.from(this.#entries, ([sql, entry]) => ({ sql, ...entry })).sort((a, b) => b.ms - a.ms)
  }

  measure<T>(sql: string, work: () => T): T {
    const start = performance.now()
    const result = work()
    this.#record(sql.slice(0, 500), performance.now() - start)
    return result
  }

  #record(sql: string, ms: number): void {
    const known = this.#entries.get(sql)
    if (known) Object.assign(known, { ms: Math.max(known.ms, ms), calls: known.calls + 1 })
    if (known || ms < this.#threshold) return
    this.#entries.set(sql, { ms, calls: 1 })
    const dropped = this.#entries.size > KEPT ? this.slowest.at(-1) : undefined
    if (!dropped) return
    this.#entries.delete(dropped.sql)
    this.#threshold = dropped.ms + 0.01
  }
}
