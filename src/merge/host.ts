import type { Migration } from '../api/schema.ts'
import type { Author } from '../api/sql.ts'
import type { History } from '../git/repo/history/history.ts'
import type { Storage } from '../git/storage/storage.ts'
import type { Keyring } from '../tables/crypto/keyring.ts'
import type { Numbering } from '../tables/format/notes.ts'
import type { Sequences } from '../tables/format/sequences.ts'
import type { Pool } from '../tables/replica/pool.ts'
import type { ChangeRecord } from '../tables/schema/change-log.ts'
import type { Schema } from '../tables/schema/schema.ts'
import type { Table, Tuple } from '../tables/schema/table.ts'
import type { Sqlite } from '../tables/sql/sqlite.ts'
import type { States } from '../tables/state/states.ts'
import type { TenantState } from '../tables/state/tenant-state.ts'

/** All that a merge needs of the store that it runs in. It reads through these, and stores nothing. */
export interface MergeHost {
  readonly storage: Storage
  readonly history: History
  readonly states: States
  readonly keyring: Keyring
  readonly pool: Pool
  readonly sqlite: Sqlite
  now(): number
}

/** What a migration made of one tenant on a scratch database. */
export interface Rehearsal {
  readonly schema: Schema
  readonly records: readonly ChangeRecord[]
  /** All the rows of each table that it wrote. */
  readonly rows: ReadonlyMap<Table, readonly Tuple[]>
  readonly picked: ReadonlyMap<Table, Numbering['picked']>
  readonly sequences: Sequences
}

/** What a merge needs besides, when the sides are on different versions of an app. */
export interface UpgradeHost extends MergeHost {
  author(): Promise<Author>
  /** Rejects as the migration would. With `probe`, all that it generates (ids, times) comes out differently. */
  rehearse(tenant: TenantState, migration: Migration, probe: boolean): Promise<Rehearsal>
}
