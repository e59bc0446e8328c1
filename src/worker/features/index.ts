import type { Calls } from '../../api/connection.ts'
import type { Served } from '../core/store.ts'
import { branches, snapshots } from './branches.ts'
import { collection, collections } from './collections.ts'
import { exchange } from './exchange.ts'
import { files } from './files.ts'
import { history } from './history.ts'
import { keyValue } from './key-value.ts'
import { merging, pending } from './merging.ts'
import { migrating } from './migrating.ts'
import { records } from './records.ts'
import { remotes } from './remotes.ts'
import { schemaEditor } from './schema-editor.ts'
import { schemaInfo } from './schema-info.ts'
import { shares } from './shares.ts'
import { sql } from './sql.ts'
import { subscriptions } from './subscriptions.ts'
import { audit, syncing } from './syncing.ts'
import { tenants } from './tenants.ts'
import { transactions } from './transactions.ts'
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
