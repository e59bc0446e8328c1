import type { Calls } from '../api/connection.ts'
import type { Served } from './core/store.ts'
import { exchange } from './exchange/calls.ts'
import { collection, collections } from './features/documents/collections.ts'
import { files } from './features/documents/files.ts'
import { branches } from './features/history/branches.ts'
import { history } from './features/history/history.ts'
import { snapshots } from './features/history/snapshots.ts'
import { keyValue } from './features/key-value/key-value.ts'
import { withOptionWarnings } from './features/known-options.ts'
import { subscriptions } from './features/live/subscriptions.ts'
import { merging } from './features/merging/merging.ts'
import { pending } from './features/merging/pending-merge.ts'
import { repository } from './features/repository/calls.ts'
import { migrating } from './features/schema/migrating.ts'
import { schemaEditor } from './features/schema/schema-editor.ts'
import { schemaInfo } from './features/schema/schema-info.ts'
import { searching } from './features/search/search.ts'
import { records } from './features/sql/records.ts'
import { sql } from './features/sql/sql.ts'
import { transactions } from './features/sql/transactions.ts'
import { remotes } from './features/sync/remotes.ts'
import { shares } from './features/sync/shares.ts'
import { audit, syncing } from './features/sync/syncing.ts'
import { tenants } from './features/tenants/tenants.ts'
import { upkeep } from './features/upkeep/upkeep.ts'

export const FEATURES = withOptionWarnings<{ readonly [F in keyof Calls]: Served<Calls[F]> }>({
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
  repository,
  schemaEditor,
  schemaInfo,
  searching,
  shares,
  snapshots,
  sql,
  subscriptions,
  syncing,
  tenants,
  transactions,
  upkeep,
})
