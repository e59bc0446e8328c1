import type { History } from '../git/repo/history/history.ts'
import type { Storage } from '../git/storage/storage.ts'
import type { Keyring } from '../tables/crypto/keyring.ts'
import type { Pool } from '../tables/replica/pool.ts'
import type { Sqlite } from '../tables/sql/sqlite.ts'
import type { States } from '../tables/state/states.ts'

/** All that a merge needs of the store that it runs in. It reads through these, and stores nothing. */
export interface MergeHost {
  readonly storage: Storage
  readonly history: History
  readonly states: States
  readonly keyring: Keyring
  readonly pool: Pool
  readonly sqlite: Sqlite
}
