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
import { Readers } from './readers.ts'
import { type RowFilter, rowFilter } from './row-filter.ts'
import { tablesRead } from './tables-read.ts'

export interface LiveQuery {
  readonly caller: Caller
  readonly sql: string
  readonly params: Params | undefined
  readonly onResult: (result: RawResult) => void
  readonly onError: (error: OffshootError) => void
}

interface Progress {
  /** Queries run in the order that they were added. */
  readonly order: number
  /** The last result, or the message of the last error. */
  last?: RawResult | string
  /** The tables that the query reads under `schema`; undefined if that cannot be told. */
  reads?: ReadonlySet<string> | undefined
  filter?: RowFilter | undefined
  schema?: Schema
}

/** The queries on the head of one branch and tenant. */
interface Group {
  readonly all: LiveQuery[]
  /** Those of which it cannot be told what they read. */
  readonly opaque: LiveQuery[]
  readonly byTable: Map<string, Readers<LiveQuery>>
}

/** The live queries of a store. After a write, only those that may read a changed row run again. */
class LiveQueries {
  readonly #store: Store
  readonly #queries = new Map<LiveQuery, Progress>()
  /** The commit on which each query ran, if it has since its branch was last caught up with. */
  readonly #ranOn = new Map<LiveQuery, string | undefined>()
  /** By branch and tenant, and apart from those the queries on `at()`. It is made anew when the queries change. */
  #sorted: { groups: Map<string, Map<string, Group>>; past: LiveQuery[] } | undefined
  #added = 0
  #unseen: RefMove[] = []
  #stopListening: (() => void) | undefined

  constructor(store: Store) {
    this.#store = store
  }

  /** Returns a function that removes it. */
  add(query: LiveQuery): () => void {
    const { queue, moves } = this.#store
    this.#set(query, { order: ++this.#added })
    this.#stopListening ??= moves.listen((move) => {
      if (this.#unseen.push(move) === 1) this.#schedule(() => this.#catchUp())
    })
    queue.background(() => this.#run(query)).catch((error) => this.#fail(query, error))
    return () => {
      this.#queries.delete(query)
      this.#ranOn.delete(query)
      this.#sorted = undefined
      if (this.#queries.size > 0) return
      this.#stopListening?.()
      this.#stopListening = undefined
    }
  }

  /** Call after a write that made no commit. It may have changed a TEMP table, or a database in memory. */
  noteUncommitted({ scope }: Caller): void {
    if (scope.transaction !== undefined || this.#queries.size === 0) return
    this.#schedule(async () => {
      for (const query of this.#sort().groups.get(scope.branch)?.get(scope.tenant)?.opaque ?? []) await this.#run(query)
    })
  }

  #set(query: LiveQuery, progress: Progress): void {
    this.#queries.set(query, progress)
    this.#sorted = undefined
  }

  #sort() {
    if (this.#sorted) return this.#sorted
    const groups = new Map<string, Map<string, Group>>()
    const past: LiveQuery[] = []
    for (const [query, { reads, filter }] of this.#queries) {
      const { branch, tenant, at } = query.caller.scope
      if (at !== undefined) {
        past.push(query)
        continue
      }
      const tenants = entryOf(groups, branch, () => new Map<string, Group>())
      const group = entryOf(tenants, tenant, (): Group => ({ all: [], opaque: [], byTable: new Map() }))
      group.all.push(query)
      if (!reads) group.opaque.push(query)
      for (const table of reads ?? []) {
        entryOf(group.byTable, table, () => new Readers()).add(query, filter?.table === table ? filter : undefined)
      }
    }
    this.#sorted = { groups, past }
    return this.#sorted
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
    const { groups, past } = this.#sort()
    const due = new Set(everything ? this.#queries.keys() : past)
    for (const [query, commit] of this.#ranOn) {
      const span = spans.get(HEADS + query.caller.scope.branch)
      if (!span) continue
      // It has seen a commit within the span, whose changes the rest of the span may have undone.
      if (commit !== span.from) due.add(query)
      this.#ranOn.delete(query)
    }
    for (const [branch, tenants] of groups) {
      const span = spans.get(HEADS + branch)
      if (!span) continue
      for (const [tenant, group] of tenants)
        for (const query of await this.#affected(span, tenant, group)) due.add(query)
    }
    const order = (query: LiveQuery) => this.#queries.get(query)?.order ?? 0
    for (const query of [...due].sort((a, b) => order(a) - order(b))) await this.#run(query)
  }

  /** The queries whose result the move may have changed. */
  async #affected(span: RefMove, tenant: string, { all, opaque, byTable }: Group): Promise<LiveQuery[]> {
    // If it cannot be told what changed, running the query will say what is wrong.
    const summary = span.to && (await summarize(this.#store, span).catch(() => undefined))
    if (!summary || summary.schemaChanged) return all
    const affected = [...opaque]
    for (const table of summary.tenants.get(tenant) ?? []) {
      const readers = byTable.get(table)
      const rows = readers?.filtered
        ? await changedRows(this.#store, span, tenant, table).catch(() => undefined)
        : undefined
      for (const query of readers?.concernedBy(rows) ?? []) affected.push(query)
    }
    return affected
  }

  async #run(query: LiveQuery): Promise<void> {
    const progress = this.#queries.get(query)
    if (!progress || this.#store.closing.aborted) return
    try {
      this.#ranOn.set(query, this.#store.storage.refs.get(HEADS + query.caller.scope.branch))
      const { runner, sql, params, result } = await this.#store.pool.mending(async () => {
        const runner = readerOf(this.#store, await shownReplica(query.caller))
        onlyCommand(query.sql)
        const [sql, params] = withLists(query.sql, query.params)
        return { runner, sql, params, result: runner.raw(sql, params) }
      })
      if (progress.schema !== runner.schema) {
        const reads = tablesRead(runner, sql)
        const command = onlyCommand(sql)
        const filter = rowFilter(runner.schema, command.sql, bindParams([command], params)[0] ?? [])
        Object.assign(progress, { schema: runner.schema, reads, filter })
        this.#sorted = undefined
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
    this.#set(query, { order: progress.order, last: error.message })
    query.onError(error)
  }
}

export const liveQueries = perStore((store) => new LiveQueries(store))

function sameResult(a: RawResult, b: RawResult): boolean {
  if (a.rows.length !== b.rows.length) return false
  return a.rows.length === 0 || (sameCells(a.columns, b.columns) && a.rows.every((row, i) => sameCells(row, b.rows[i])))
}

function entryOf<K, V>(map: Map<K, V>, key: K, make: () => V): V {
  if (!map.has(key)) map.set(key, make())
  return map.get(key) as V
}
