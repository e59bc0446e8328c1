import { type OffshootError, toOffshootError } from '../../../api/error.ts'
import type { Params, RawResult } from '../../../api/sql.ts'
import { HEADS } from '../../../git/formats/ref-names.ts'
import type { Schema } from '../../../tables/schema/schema.ts'
import { sameCells } from '../../../tables/sql/cell.ts'
import { withLists } from '../../../tables/sql/lists.ts'
import { bindParams } from '../../../tables/sql/params.ts'
import type { RefMove } from '../../core/ref-moves.ts'
import { type Caller, perStore, type Store } from '../../core/store.ts'
import { onlyCommand } from '../../session/reader.ts'
import { readerOf, shownReplica } from '../../session/run.ts'
import { SHARES } from '../../shares/attach.ts'
import { changedRows, summarize } from './change-summary.ts'
import { type Rough, type RowFilter, rowFilter } from './row-filter.ts'
import { tablesRead } from './tables-read.ts'

export interface LiveQuery {
  readonly caller: Caller
  readonly sql: string
  readonly params: Params | undefined
  readonly onResult: (result: RawResult) => void
  readonly onError: (error: OffshootError) => void
}

interface Progress {
  /** The last result, or the message of the last error. */
  last?: RawResult | string
  /** The tables that the query reads under `schema`; undefined if that cannot be told. */
  reads?: ReadonlySet<string> | undefined
  filter?: RowFilter | undefined
  schema?: Schema
}

/** The live queries of a store. After a write, only those that may read a changed row run again. */
class LiveQueries {
  readonly #store: Store
  readonly #queries = new Map<LiveQuery, Progress>()
  readonly #byBranch = new Map<string, Set<LiveQuery>>()
  #unseen: RefMove[] = []
  #stopListening: (() => void) | undefined

  constructor(store: Store) {
    this.#store = store
  }

  /** Returns a function that removes it. */
  add(query: LiveQuery): () => void {
    const { queue, moves } = this.#store
    const { branch } = query.caller.scope
    const siblings = (this.#byBranch.get(branch) ?? new Set()).add(query)
    this.#byBranch.set(branch, siblings)
    this.#queries.set(query, {})
    this.#stopListening ??= moves.listen((move) => {
      if (this.#unseen.push(move) === 1) this.#schedule(() => this.#catchUp())
    })
    queue.background(() => this.#run(query)).catch((error) => this.#fail(query, error))
    return () => {
      this.#queries.delete(query)
      if (siblings.delete(query) && siblings.size === 0) this.#byBranch.delete(branch)
      if (this.#queries.size > 0) return
      this.#stopListening?.()
      this.#stopListening = undefined
    }
  }

  /** Call after a write that made no commit. It may have changed a TEMP table, or a database in memory. */
  noteUncommitted({ scope }: Caller): void {
    const queries = scope.transaction === undefined && this.#byBranch.get(scope.branch)
    if (!queries) return
    this.#schedule(async () => {
      for (const query of queries) {
        if (query.caller.scope.tenant === scope.tenant && !this.#queries.get(query)?.reads) await this.#run(query)
      }
    })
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
    for (const [branch, queries] of this.#byBranch) {
      const span = spans.get(HEADS + branch)
      const due = everything ? [...queries] : await this.#affected(queries, span)
      for (const query of due) await this.#run(query)
    }
  }

  /** The queries whose result the move may have changed. It awaits once for each table, not for each query. */
  async #affected(queries: ReadonlySet<LiveQuery>, span: RefMove | undefined): Promise<LiveQuery[]> {
    // If it cannot be told what changed, running the query will say what is wrong.
    const summary = span?.to ? await summarize(this.#store, span).catch(() => undefined) : undefined
    const rowsOf = new Map<readonly string[], Map<string, Rough[][] | undefined>>()
    const due: LiveQuery[] = []
    for (const query of queries) {
      const { tenant, at } = query.caller.scope
      const { reads, filter } = this.#queries.get(query) ?? {}
      if (!span && at === undefined) continue
      if (span && summary && !summary.schemaChanged && reads && at === undefined) {
        const changed = summary.tenants.get(tenant)
        if (!changed?.some((table) => reads.has(table))) continue
        if (filter) {
          if (!rowsOf.has(changed)) rowsOf.set(changed, new Map())
          const known = rowsOf.get(changed) as Map<string, Rough[][] | undefined>
          if (!known.has(filter.table)) {
            known.set(filter.table, await changedRows(this.#store, span, tenant, filter.table).catch(() => undefined))
          }
          if (known.get(filter.table)?.some(filter.passes) === false) continue
        }
      }
      due.push(query)
    }
    return due
  }

  async #run(query: LiveQuery): Promise<void> {
    const progress = this.#queries.get(query)
    if (!progress || this.#store.closing.aborted) return
    try {
      const runner = readerOf(this.#store, await shownReplica(query.caller))
      onlyCommand(query.sql)
      const [sql, params] = withLists(query.sql, query.params)
      const result = runner.raw(sql, params)
      if (progress.schema !== runner.schema) {
        const reads = tablesRead(runner, sql)
        const command = onlyCommand(sql)
        const filter = rowFilter(runner.schema, command.sql, bindParams([command], params)[0] ?? [])
        Object.assign(progress, { schema: runner.schema, reads, filter })
      }
      if (typeof progress.last === 'object' && sameResult(progress.last, result)) return
      progress.last = result
      // The listener may be in this thread, and may change what it is given.
      query.onResult({ columns: [...result.columns], rows: result.rows.map((row) => [...row]) })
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

function sameResult(a: RawResult, b: RawResult): boolean {
  if (a.rows.length !== b.rows.length) return false
  return a.rows.length === 0 || (sameCells(a.columns, b.columns) && a.rows.every((row, i) => sameCells(row, b.rows[i])))
}
