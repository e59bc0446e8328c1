import { Schema } from '../schema/schema.ts'
import type { SqlDatabase } from '../sql/database.ts'
import type { Sqlite } from '../sql/sqlite.ts'
import type { TenantState } from '../state/tenant-state.ts'
import { Capture } from './capture.ts'
import { CAPTURE_PREFIX } from './capture-triggers.ts'
import { trustingRows } from './checks.ts'
import { move, type OnViolation } from './move.ts'
import type { PageFile } from './page-file.ts'

/** A SQLite database that is a cache of one version of one tenant. Nothing is lost with it. */
export class Replica {
  readonly db: SqlDatabase
  readonly file: PageFile
  readonly capture: Capture
  /** Roughly how many rows opening would have to write, beyond loading the saved image. */
  drift = 0
  /** Set while a transaction is open on it. */
  busy = false
  #tenant: TenantState | undefined
  #foreignKeys = false
  #closed = false

  /** `file` holds `tenant`. */
  constructor(sqlite: Sqlite, file: PageFile, tenant: TenantState) {
    this.db = sqlite.openFile(file)
    this.file = file
    this.capture = new Capture(this.db)
    this.#tenant = tenant
  }

  /** A version of `tenant` that an empty database holds. */
  static blank(tenant: TenantState): TenantState {
    return tenant.emptied().with({ schema: Schema.empty })
  }

  /** What it holds. Undefined once it holds something that no commit describes, or has lost a page. */
  get tenant(): TenantState | undefined {
    return this.file.lineage.damaged ? undefined : this.#tenant
  }

  /** Whether the user keeps temporary tables or attached databases in it, which closing it would lose. */
  get hasScratch(): boolean {
    const attached = "SELECT 1 FROM pragma_database_list WHERE seq > 1 AND file = ''"
    return !!this.db.value(
      `SELECT 1 FROM temp.sqlite_master WHERE name NOT GLOB '${CAPTURE_PREFIX}*' UNION ALL ${attached}`,
    )
  }

  holds(tenant: TenantState): boolean {
    const own = this.tenant
    return own === tenant || (own !== undefined && own.tree === tenant.tree && own.schema.equals(tenant.schema))
  }

  /** Call straight after a SQLite commit. */
  nowHolds(tenant: TenantState | undefined): void {
    this.#tenant = tenant
  }

  /** No transaction may be open. A change makes SQLite prepare every statement anew. */
  enforceForeignKeys(on: boolean): void {
    if (on !== this.#foreignKeys) this.db.exec(`PRAGMA foreign_keys = ${on}`)
    this.#foreignKeys = on
  }

  /** If this fails, the database holds what it held before. */
  async moveTo(target: TenantState, check?: OnViolation): Promise<void> {
    if (!this.holds(target)) {
      await this.#raw(target.schema, async (from) => {
        this.drift += await trustingRows(this.db, check ? [] : target.schema.tables, () =>
          move(this.db, from, target, check),
        )
        this.db.run('COMMIT')
        this.#tenant = target
      })
    }
    this.#tenant = target
  }

  /** Lends the database for trying rows out under `schema`, with no cascades, and undoes it all afterwards. */
  rehearse<T>(schema: Schema, work: () => Promise<T>): Promise<T> {
    return this.#raw(schema, work)
  }

  close(): void {
    if (!this.#closed) this.db.close()
    this.#closed = true
    this.#tenant = undefined
  }

  async #raw<T>(schema: Schema, work: (from: TenantState) => Promise<T>): Promise<T> {
    const from = this.#tenant as TenantState
    const hasKeys = ({ tables }: Schema) => tables.some(({ foreignKeys }) => foreignKeys.length > 0)
    if (hasKeys(from.schema) || hasKeys(schema)) this.enforceForeignKeys(false)
    this.db.run('BEGIN')
    this.busy = true
    try {
      return await work(from)
    } finally {
      this.busy = false
      this.db.rollback()
      if (!from.schema.equals(schema)) this.capture.forget()
    }
  }
}
