import { type OffshootError, toOffshootError } from '../../../api/error.ts'
import type { Params, Row } from '../../../api/sql.ts'
import { HEADS } from '../../../git/formats/ref-names.ts'
import type { Schema } from '../../../tables/schema/schema.ts'
import { sameCell } from '../../../tables/sql/cell.ts'
import type { RefMove } from '../../core/ref-moves.ts'
import { type Caller, perStore, type Store } from '../../core/store.ts'
import { readerOf, shownReplica } from '../../session/run.ts'
import { SHARES } from '../../shares/attach.ts'
import { summarize } from './change-summary.ts'
import { tablesRead } from './tables-read.ts'

export interface LiveQuery {
  readonly caller: Caller
  readonly sql: string
  readonly params: Params | undefined
  readonly onRows: (rows: Row[]) => void
  readonly onError: (error: OffshootError) => void
}

interface Progress {
  /** The last result, or the message of the last error. */
  last?: Row[] | string
  /** The tables that the query reads under `schema`; undefined if that cannot be told. */
  reads?: ReadonlySet<string> | undefined
  schema?: Schema
}

/** The live queries of a store. After a write, only those that read a changed table run again. */
class LiveQueries {
  readonly #store: Store
  readonly #queries = new Map<LiveQuery, Progress>()
  #unseen: RefMove[] = []
  #stopListening: (() => void) | undefined

  constructor(store: Store) {
    this.#store = store
  }

  /** Returns a function that removes it. */
  add(query: LiveQuery): () => void {
    const { queue, moves } = this.#store
    this.#queries.set(query, {})
    this.#stopListening ??= moves.listen((move) => {
      if (this.#unseen.push(move) === 1) this.#schedule(() => this.#catchUp())
    })
    queue.background(() => this.#run(query)).catch((error) => this.#fail(query, error))
    return () => {
      this.#queries.delete(query)
      if (this.#queries.size > 0) return
      this.#stopListening?.()
      this.#stopListening = undefined
    }
  }

  #schedule(work: () => Promise<void>): void {
    this.#store.queue.background(work).catch((error) => {
      this.#unseen = []
      for (const query of this.#queries.keys()) this.#fail(query, error)
    })
  }

  async #catchUp(): Promise<void> {
    const spans = new Map<string, RefMove>()
    for (const next of this.#unseen.splice(0)) {
      const earlier = spans.get(next.ref)
      spans.set(next.ref, earlier ? { ...next, from: earlier.from } : next)
    }
    const everything = [...spans.keys()].some((ref) => ref.startsWith(SHARES))
    for (const [query, { reads }] of this.#queries) {
      const { branch, tenant, at } = query.caller.scope
      const span = spans.get(HEADS + branch)
      if (!everything && at === undefined) {
        if (!span) continue
        // If it cannot be told what changed, running the query will say what is wrong.
        const summary = span.to && (await summarize(this.#store, span).catch(() => undefined))
        const changed = summary ? summary.tenants.get(tenant) : undefined
        if (summary && !summary.schemaChanged && reads && !changed?.some((table) => reads.has(table))) continue
      }
      await this.#run(query)
    }
  }

  async #run(query: LiveQuery): Promise<void> {
    const progress = this.#queries.get(query)
    if (!progress || this.#store.closing.aborted) return
    try {
      const runner = readerOf(this.#store, await shownReplica(query.caller))
      const rows = runner.query(query.sql, query.params)
      if (progress.schema !== runner.schema) {
        Object.assign(progress, { schema: runner.schema, reads: tablesRead(runner, query.sql) })
      }
      if (Array.isArray(progress.last) && sameRows(progress.last, rows)) return
      progress.last = rows
      // The listener may be in this thread, and may change what it is given.
      query.onRows(rows.map((row) => ({ ...row })))
    } catch (error) {
      this.#fail(query, error)
    }
  }

  /** The query stays, since a later commit may bring the table that it lacks. */
  #fail(query: LiveQuery, cause: unknown): void {
    const error = toOffshootError(cause, 'STORAGE')
    const progress = this.#queries.get(query)
    if (!progress || progress.last === error.message) return
    this.#queries.set(query, { last: error.message })
    query.onError(error)
  }
}

export const liveQueries = perStore((store) => new LiveQueries(store))

function sameRows(a: readonly Row[], b: readonly Row[]): boolean {
  const names = Object.keys(a[0] ?? {})
  if (a.length !== b.length || names.join() !== Object.keys(b[0] ?? {}).join()) return false
  return a.every((row, i) => names.every((name) => sameCell(row[name], b[i]?.[name])))
}
