import type { Database } from 'sql.js'
import { messageOf } from '../../api/error.ts'
import type { Cell } from './cell.ts'
import { type Heap, TRANSIENT } from './native.ts'
import { Statement } from './statement.ts'
import { uuid7 } from './uuid7.ts'

const CACHED_STATEMENTS = 256
const CACHED_SQL_LENGTH = 20_000

// The file is a cache with one connection, so locking and syncing would be pure cost.
const SETTINGS = ['locking_mode=EXCLUSIVE', 'journal_mode=MEMORY', 'synchronous=OFF', 'cache_size=-32768']

/** One SQLite connection. */
export class SqlDatabase {
  /** What the SQL function `uuid7()` calls. */
  uuid7: () => string = uuid7
  readonly #database: Database
  readonly #handle: number
  readonly #heap: Heap
  readonly #statements = new Map<string, Statement>()
  readonly #functions: number[] = []

  constructor(database: Database, heap: Heap) {
    this.#database = database
    this.#handle = (database as unknown as { db: number }).db
    this.#heap = heap
    try {
      for (const setting of SETTINGS) this.exec(`PRAGMA main.${setting}`)
      this.exec('PRAGMA temp_store=MEMORY')
      this.define('uuid7', 0, () => this.uuid7())
    } catch (error) {
      this.close()
      throw error
    }
  }

  /** The name under which another connection can attach this database. */
  get file(): string {
    return (this.#database as unknown as { filename: string }).filename
  }

  /** Rows changed by the last INSERT, UPDATE or DELETE. */
  get changes(): number {
    return this.#heap.c._sqlite3_changes(this.#handle)
  }

  /** A cached statement. It stays valid until many others have been asked for, so do not hold on to it. */
  prepare(sql: string): Statement {
    const statement = this.#statements.get(sql) ?? new Statement(this.#heap, this.#handle, sql)
    this.#statements.delete(sql)
    this.#statements.set(sql, statement)
    if (this.#statements.size > CACHED_STATEMENTS) {
      const [oldSql, oldest] = this.#statements.entries().next().value as [string, Statement]
      oldest.finalize()
      this.#statements.delete(oldSql)
    }
    return statement
  }

  /** Lends `use` a statement, which is cached only if `reusable` and not huge. */
  using<T>(sql: string, reusable: boolean, use: (statement: Statement) => T): T {
    if (reusable && sql.length < CACHED_SQL_LENGTH) return use(this.prepare(sql))
    const statement = new Statement(this.#heap, this.#handle, sql)
    try {
      return use(statement)
    } finally {
      statement.finalize()
    }
  }

  /** Runs one statement without caching it. A PRAGMA needs this, because it acts when it is prepared. */
  exec(sql: string): Cell[][] {
    return this.using(sql, false, (statement) => statement.all())
  }

  all(sql: string, params?: readonly Cell[]): Cell[][] {
    return this.prepare(sql).all(params)
  }

  run(sql: string, params?: readonly Cell[]): void {
    this.prepare(sql).run(params)
  }

  /** The first cell of the first row. */
  value(sql: string, params?: readonly Cell[]): Cell | undefined {
    return this.all(sql, params)[0]?.[0]
  }

  /** Whether a transaction is open. sql.js does not export `sqlite3_get_autocommit`. */
  inTransaction(): boolean {
    try {
      this.run('BEGIN')
    } catch {
      return true
    }
    this.run('ROLLBACK')
    return false
  }

  rollback(): void {
    if (this.inTransaction()) this.run('ROLLBACK')
  }

  /** Defines a SQL function that returns text or NULL. An arity of -1 takes any number of arguments. */
  define(name: string, arity: number, body: (args: Cell[]) => string | undefined): void {
    const heap = this.#heap
    const { c } = heap
    const pointer = c.addFunction((context = 0, count = 0, values = 0) => {
      try {
        const args: Cell[] = new Array(count)
        for (let i = 0; i < count; i++) args[i] = heap.cell(heap.values, heap.pointerAt(values + i * 4), 0)
        const result = body(args)
        if (result !== undefined) {
          heap.lend(result, (text, size) => c._sqlite3_result_text(context, text, size, TRANSIENT))
        }
      } catch (error) {
        heap.lend(messageOf(error), (text, size) => c._sqlite3_result_error(context, text, size))
      }
    }, 'viii')
    this.#functions.push(pointer)
    heap.lend(name, (text) => c._sqlite3_create_function_v2(this.#handle, text, arity, 1, 0, pointer, 0, 0, 0))
  }

  /** A copy of the database file. No transaction may be open. */
  export(): Uint8Array {
    return this.#database.export()
  }

  close(): void {
    for (const statement of this.#statements.values()) statement.finalize()
    this.#statements.clear()
    this.#database.close()
    for (const pointer of this.#functions.splice(0)) this.#heap.c.removeFunction(pointer)
  }
}

/** Lends `use` a database, and closes it afterwards. */
export function withDatabase<T>(db: SqlDatabase, use: (db: SqlDatabase) => T): T {
  try {
    return use(db)
  } finally {
    db.close()
  }
}
