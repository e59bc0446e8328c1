import type { CompiledQuery, DatabaseConnection, QueryResult } from 'kysely'
import type { Database } from '../../api/database.ts'
import type { Input, Sql } from '../../api/sql.ts'
import { parseScript } from '../../tables/sql/command.ts'
import { tokenize } from '../../tables/sql/tokens.ts'
import { answers } from '../shared/kysely-plugins.ts'

export type Target = Pick<Database, 'query' | 'exec'> & {
  transaction(work: (tx: Sql) => Promise<void>): Promise<void>
}

const ROLLBACK = Symbol('rollback')

/** One of Kysely's connections: the handle itself, or between `begin` and `end` one transaction on it. */
export class OffshootConnection implements DatabaseConnection {
  readonly #db: Target
  #open: { tx: Sql; commit(): void; rollback(): void; done: Promise<void> } | undefined

  constructor(db: Target) {
    this.#db = db
  }

  /** Offshoot's transaction is a callback, which is held open here until `end`. */
  begin(): Promise<void> {
    return new Promise((begun, failed) => {
      const done: Promise<void> = this.#db.transaction(async (tx) => {
        await new Promise<void>((commit, reject) => {
          this.#open = { tx, commit, rollback: () => reject(ROLLBACK), done }
          begun()
        })
      })
      done.catch(failed)
    })
  }

  /** Kysely also rolls back after a commit that failed, when there is nothing left to do. */
  async end(how: 'commit' | 'rollback'): Promise<void> {
    const open = this.#open
    this.#open = undefined
    open?.[how]()
    await open?.done.catch((error) => {
      if (error !== ROLLBACK) throw error
    })
  }

  async executeQuery<R>(compiled: CompiledQuery): Promise<QueryResult<R>> {
    const answer = answers.get(compiled.query)
    if (answers.delete(compiled.query)) return { rows: answer as R[] }
    const target = this.#open?.tx ?? this.#db
    const params = compiled.parameters as Input[]
    const { writes, returnsRows } = classify(compiled)
    if (returnsRows) {
      const rows = await target.query<R>(compiled.sql, params)
      return writes ? { rows, numAffectedRows: BigInt(rows.length) } : { rows }
    }
    const { changes, lastInsertRowid } = await target.exec(compiled.sql, params)
    return { rows: [], numAffectedRows: BigInt(changes), insertId: BigInt(lastInsertRowid) }
  }

  async *streamQuery<R>(compiled: CompiledQuery, chunkSize = 100): AsyncIterableIterator<QueryResult<R>> {
    const { rows } = await this.executeQuery<R>(compiled)
    for (let start = 0; start < rows.length; start += chunkSize) yield { rows: rows.slice(start, start + chunkSize) }
  }
}

/** Only `query` returns rows, and only `exec` counts changes. Raw SQL that is in doubt goes to `query`. */
function classify({ query, sql }: CompiledQuery): { writes: boolean; returnsRows: boolean } {
  switch (query.kind) {
    case 'SelectQueryNode':
      return { writes: false, returnsRows: true }
    case 'InsertQueryNode':
    case 'UpdateQueryNode':
    case 'DeleteQueryNode':
      return { writes: !query.explain, returnsRows: Boolean(query.returning ?? query.explain) }
    case 'RawNode': {
      const writes = parseScript(sql)[0]?.action.kind === 'write'
      return { writes, returnsRows: !writes || [...tokenize(sql)].some(({ keyword }) => keyword === 'RETURNING') }
    }
    default:
      return { writes: false, returnsRows: false }
  }
}
