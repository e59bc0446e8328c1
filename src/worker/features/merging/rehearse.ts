import type { Migration } from '../../../api/schema.ts'
import type { Rehearsal, UpgradeHost } from '../../../merge/host.ts'
import { readCounters } from '../../../tables/replica/counters.ts'
import { TableSql } from '../../../tables/replica/table-sql.ts'
import { insertsInto } from '../../../tables/schema/migration-files.ts'
import { fold } from '../../../tables/sql/tokens.ts'
import type { TenantState } from '../../../tables/state/tenant-state.ts'
import type { Store } from '../../core/store.ts'
import { prepareConnection } from '../../session/connection-setup.ts'
import { Session } from '../../session/session.ts'
import { migrationSeed } from '../schema/migration-seed.ts'
import { applyMigration } from '../schema/set-merge.ts'

/** A day and a little of each smaller unit, so that every way of reading the clock gives another value. */
const PROBE_SHIFT_MS = 90_061_001

/** Runs a migration on a scratch copy of a tenant. A `probe` gets other ids and another time of day. */
async function rehearse(store: Store, tenant: TenantState, migration: Migration, probe: boolean): Promise<Rehearsal> {
  const replica = await store.pool.open(tenant)
  try {
    const { id } = migration
    const seed = migrationSeed(probe ? { ...migration, id: `${id} probe` } : migration, replica)
    const options = { timings: store.timings, settings: new Map(store.settings), migration: { id, seed } }
    const session = new Session(await prepareConnection(store, replica), options)
    withClockBehind(probe ? PROBE_SHIFT_MS : 0, () => applyMigration(session, migration))
    const { schema, records, marks } = session.finish()
    // This is when deferred foreign keys are checked.
    session.commit(tenant)
    const targets = insertsInto(migration)
    const written = schema.tables.filter((table) => marks.has(table.id) || targets.has(fold(table.name)))
    return {
      schema,
      records,
      rows: new Map(written.map((table) => [table, replica.db.all(TableSql.of(table).select)])),
      picked: new Map(written.map((table) => [table, marks.get(table.id)?.picked ?? []])),
      sequences: readCounters(replica.db, schema),
    }
  } finally {
    replica.close()
  }
}

/** sql.js reads the time from `Date.now`, and has no other hook. `work` is synchronous, so nothing else sees the change. */
function withClockBehind(ms: number, work: () => void): void {
  const { now } = Date
  if (ms > 0) Date.now = () => now() - ms
  try {
    work()
  } finally {
    Date.now = now
  }
}

export const upgradeHost = (store: Store): UpgradeHost => ({
  ...store,
  rehearse: (...args) => rehearse(store, ...args),
})
