import {
  type DatabaseIntrospector,
  type Dialect,
  type DialectAdapter,
  type Driver,
  type Kysely,
  type QueryCompiler,
  SqliteAdapter,
  SqliteIntrospector,
  SqliteQueryCompiler,
} from 'kysely'
import type { Database } from '../../api/database.ts'
import type { Tables } from '../../api/records.ts'
import { OffshootDriver } from './driver.ts'

class OffshootAdapter extends SqliteAdapter {
  /** Makes the migrator work in one transaction, which is also what keeps two tabs from migrating at once. */
  override get supportsTransactionalDdl(): boolean {
    return true
  }
}

/** Runs Kysely on one handle: `new Kysely({ dialect: new OffshootDialect(db) })`. */
export class OffshootDialect<S = Tables> implements Dialect {
  readonly #db: Database<S> | Promise<Database<S>>

  constructor(db: Database<S> | Promise<Database<S>>) {
    this.#db = db
  }

  createDriver(): Driver {
    return new OffshootDriver(this.#db)
  }

  createQueryCompiler(): QueryCompiler {
    return new SqliteQueryCompiler()
  }

  createAdapter(): DialectAdapter {
    return new OffshootAdapter()
  }

  createIntrospector(db: Kysely<unknown>): DatabaseIntrospector {
    return new SqliteIntrospector(db)
  }
}
