import type { Calls } from '../../api/connection.ts'
import type { Served } from '../core/store.ts'
import { collection, collections } from './documents/collections.ts'
import { files } from './documents/files.ts'
import { exchange } from './exchange.ts'
import { branches, snapshots } from './history/branches.ts'
import { history } from './history/history.ts'
import { merging, pending } from './history/merging.ts'
import { subscriptions } from './live/subscriptions.ts'
import { migrating } from './schema/migrating.ts'
import { schemaEditor } from './schema/schema-editor.ts'
import { schemaInfo } from './schema/schema-info.ts'
import { records } from './sql/records.ts'
import { sql } from './sql/sql.ts'
import { transactions } from './sql/transactions.ts'
import { remotes } from './sync/remotes.ts'
import { shares } from './sync/shares.ts'
import { audit, syncing } from './sync/syncing.ts'
import { keyValue } from './tenants/key-value.ts'
import { tenants } from './tenants/tenants.ts'
import { upkeep } from './upkeep.ts'

export const FEATURES: { readonly [F in keyof Calls]: Served<Calls[F]> } = {
  audit,
  branches,
  collection,
  collections,
  exchange,
  files,
  history,
  kv: keyValue,
  merging,
  migrating,
  pending,
  records,
  remotes,
  schemaEditor,
  schemaInfo,
  shares,
  snapshots,
  sql,
  subscriptions,
  syncing,
  tenants,
  transactions,
  upkeep,
}
