import {
  createTableRelationsHelpers,
  DefaultLogger,
  type DrizzleConfig,
  extractTablesRelationalConfig,
} from 'drizzle-orm'
import type { BatchItem, BatchResponse } from 'drizzle-orm/batch'
import { type BaseSQLiteDatabase, SQLiteAsyncDialect } from 'drizzle-orm/sqlite-core'
import { SqliteRemoteDatabase } from 'drizzle-orm/sqlite-proxy'
import type { Database } from '../../api/database.ts'
import type { Tables } from '../../api/records.ts'
import type { ExecResult } from '../../api/sql.ts'
import { OffshootSession } from './session.ts'

export { drizzleMigrations, type MigrationFiles } from './migrations.ts'

export interface OffshootDrizzle<T extends Record<string, unknown> = Record<string, never>>
  extends BaseSQLiteDatabase<'async', ExecResult, T> {
  /** Runs the queries in order, as one commit. */
  batch<U extends BatchItem<'sqlite'>, B extends Readonly<[U, ...U[]]>>(batch: B): Promise<BatchResponse<B>>
}

/** Runs Drizzle on a handle, or on the promise from `open()`. */
export function drizzle<T extends Record<string, unknown> = Record<string, never>, S = Tables>(
  db: Database<S> | Promise<Database<S>>,
  config: Omit<DrizzleConfig<T>, 'cache'> = {},
): OffshootDrizzle<T> {
  const dialect = new SQLiteAsyncDialect({ casing: config.casing })
  const logger = config.logger === true ? new DefaultLogger() : config.logger || undefined
  const fullSchema = config.schema
  const relations = fullSchema && extractTablesRelationalConfig(fullSchema, createTableRelationsHelpers)
  const schema = relations && { fullSchema, schema: relations.tables, tableNamesMap: relations.tableNamesMap }
  const session = new OffshootSession(db as Database | Promise<Database>, { dialect, schema, logger })
  return new SqliteRemoteDatabase('async', dialect, session as never, schema as never) as unknown as OffshootDrizzle<T>
}
