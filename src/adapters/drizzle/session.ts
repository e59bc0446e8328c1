import type { Logger, RelationalSchemaConfig, TablesRelationalConfig } from 'drizzle-orm'
import type { SQLiteAsyncDialect } from 'drizzle-orm/sqlite-core'
import {
  type AsyncBatchRemoteCallback,
  type AsyncRemoteCallback,
  SQLiteProxyTransaction,
  SQLiteRemoteSession,
} from 'drizzle-orm/sqlite-proxy'
import type { Database } from '../../api/database.ts'
import type { Input, Sql } from '../../api/sql.ts'

type Target = Pick<Sql, 'query' | 'raw' | 'exec'> & Partial<Pick<Database, 'transaction'>>
type Base = SQLiteRemoteSession<Record<string, unknown>, TablesRelationalConfig>

export interface SessionParts {
  readonly dialect: SQLiteAsyncDialect
  readonly schema: RelationalSchemaConfig<TablesRelationalConfig> | undefined
  readonly logger: Logger | undefined
}

/** Drizzle reads the columns of its own queries by position. Plain SQL gives objects, as with its other drivers. */
function callback(target: Target | Promise<Target>, shape: 'arrays' | 'objects'): AsyncRemoteCallback {
  return async (sql, params: Input[], method) => {
    const db = 'then' in target ? await target : target
    if (method === 'run') return (await db.exec(sql, params)) as never
    const rows =
      shape === 'objects' && method !== 'values' ? await db.query(sql, params) : (await db.raw(sql, params)).rows
    return { rows: (method === 'get' ? rows[0] : rows) as unknown[] }
  }
}

async function inTransaction<T>(target: Target | Promise<Target>, work: (tx: Target) => Promise<T>): Promise<T> {
  const db = 'then' in target ? await target : target
  return db.transaction ? db.transaction(work) : work(db)
}

function batchCallback(target: Target | Promise<Target>): AsyncBatchRemoteCallback {
  return (queries) =>
    inTransaction(target, async (tx) => {
      const results = []
      for (const { sql, params, method } of queries) results.push(await callback(tx, 'arrays')(sql, params, method))
      return results
    })
}

/** Drizzle's session for a database behind a callback, but with a transaction that other calls cannot stray into. */
export class OffshootSession extends SQLiteRemoteSession<Record<string, unknown>, TablesRelationalConfig> {
  readonly #target: Target | Promise<Target>
  readonly #parts: SessionParts
  readonly #plain: Base

  constructor(target: Target | Promise<Target>, parts: SessionParts) {
    const { dialect, schema, logger } = parts
    super(callback(target, 'arrays'), dialect, schema, batchCallback(target), { logger })
    this.#target = target
    this.#parts = parts
    this.#plain = new SQLiteRemoteSession(callback(target, 'objects'), dialect, schema, undefined, { logger })
  }

  override prepareQuery(...args: Parameters<Base['prepareQuery']>): never {
    const [, fields, , , mapper] = args
    return (fields || mapper ? super.prepareQuery(...args) : this.#plain.prepareQuery(...args)) as never
  }

  override transaction<T>(
    work: (tx: SQLiteProxyTransaction<Record<string, unknown>, TablesRelationalConfig>) => Promise<T>,
  ): Promise<T> {
    const { dialect, schema } = this.#parts
    return inTransaction(this.#target, (tx) =>
      work(new SQLiteProxyTransaction('async', dialect, new OffshootSession(tx, this.#parts), schema)),
    )
  }
}
