import { OffshootError } from '../api/error.ts'
import type { Key } from '../api/records.ts'
import type { Row } from '../api/sql.ts'
import type { Oid } from '../git/formats/object.ts'
import { FILE } from '../git/formats/tree.ts'
import type { Draft } from '../git/repo/draft.ts'
import { editTree, folderNode } from '../git/repo/paths.ts'
import type { RowEdit } from '../tables/format/layout.ts'
import { tenantPath } from '../tables/format/manifest.ts'
import type { Rowid } from '../tables/format/notes.ts'
import { findFile } from '../tables/format/prolly.ts'
import { TableSql } from '../tables/replica/table-sql.ts'
import { rowidOf, rowWithKey, type Table, type Tuple } from '../tables/schema/table.ts'
import type { Cell } from '../tables/sql/cell.ts'
import type { SqlDatabase } from '../tables/sql/database.ts'
import type { Sqlite } from '../tables/sql/sqlite.ts'
import { Timings } from '../tables/sql/timings.ts'
import type { State } from '../tables/state/state.ts'
import type { TableFiles } from '../tables/state/table-files.ts'
import type { TenantState } from '../tables/state/tenant-state.ts'
import { TenantWriter } from '../tables/state/tenant-writer.ts'
import { requireTenant } from '../worker/core/access.ts'
import { keyCells, Source } from '../worker/features/sql/record-sql.ts'
import { reader } from '../worker/session/reader.ts'

export const needsClone = (cause: string): OffshootError =>
  new OffshootError(
    'UNSUPPORTED',
    `${cause}, so this cannot be done through GitHub's API. Clone the repository instead.`,
  )

/** One table on GitHub, and an empty copy of it in SQLite, which applies its types, defaults and checks to one row. */
export class Rows {
  readonly tenant: TenantState
  readonly table: Table
  readonly db: SqlDatabase
  readonly source: Source
  readonly #state: State

  private constructor(db: SqlDatabase, state: State, tenant: TenantState, table: Table) {
    db.exec(table.sql)
    this.tenant = tenant
    this.table = table
    this.db = db
    this.source = new Source(reader(db, state.schema, new Timings()), table.name)
    this.#state = state
  }

  static async using<T>(sqlite: Sqlite, state: State, name: string, table: string, use: (rows: Rows) => Promise<T>) {
    const tenant = await requireTenant(state, name)
    if (tenant.locked) throw needsClone(`The tenant "${name}" is encrypted`)
    if (state.schema.object(String(table), 'view')) throw needsClone(`"${table}" is a view`)
    const db = sqlite.open()
    try {
      return await use(new Rows(db, state, tenant, state.schema.requireTable(table)))
    } finally {
      db.close()
    }
  }

  async find(key: Key): Promise<Tuple | undefined> {
    const { table } = this
    return (await this.tenant.files(table)).find(this.probe(table, keyCells(table.name, this.source.key, key)))
  }

  /** A row that has nothing but a key, converted as the table's columns would convert it. */
  probe(table: Table, key: readonly Cell[]): Tuple {
    return this.tenant.caster.cast(table, rowWithKey(table, key))
  }

  load(row: Tuple): void {
    TableSql.of(this.table).insert(this.db, row)
  }

  /** The copy's one row, as stored and as callers see it, with its generated columns. */
  current(): { stored: Tuple; shown: Row } {
    const sql = TableSql.of(this.table)
    return {
      stored: this.db.all(sql.select)[0] as Tuple,
      shown: this.db.prepare(`SELECT * FROM ${sql.name}`).objects()[0] as Row,
    }
  }

  /** The highest rowid that SQLite would count as used. */
  async lastRowid(): Promise<Rowid | undefined> {
    const highest = await highestIn(await this.tenant.files(this.table))
    const counter = (await this.tenant.sequences()).get(this.table.id) ?? 0
    return this.table.autoincrement && counter >= (highest ?? 0) ? counter : highest
  }

  /** The commit's tree after the edits. */
  async save(draft: Draft, edits: readonly RowEdit[]): Promise<Oid | undefined> {
    const { table, tenant } = this
    if (edits.length === 0) return this.#state.tree
    const writer = new TenantWriter(draft, tenant)
    await writer.edit(table, edits)
    if (table.autoincrement) {
      const [used, counters] = [(await this.lastRowid()) ?? 0, new Map(await tenant.sequences())]
      counters.delete(table.id)
      if (used > 0 && used > ((await highestIn(await writer.files(table))) ?? 0)) counters.set(table.id, used)
      await writer.setSequences(counters)
    }
    return editTree(draft, this.#state.tree, [[tenantPath(tenant.name), folderNode((await writer.finish()).tree)]])
  }
}

/** Rows lie in key order, so the highest rowid is on the last line of the last file. */
async function highestIn(files: TableFiles): Promise<Rowid | undefined> {
  const part = await findFile(files.objects, files.tree, '~')
  const line = part && (await files.lines({ path: part.path.join('/'), mode: FILE, oid: part.oid })).at(-1)
  return line === undefined ? undefined : rowidOf(files.table, files.decode(line))
}
