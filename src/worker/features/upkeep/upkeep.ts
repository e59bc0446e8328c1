import type { Upkeep } from '../../../api/upkeep.ts'
import { TableSql } from '../../../tables/replica/table-sql.ts'
import type { Served } from '../../core/store.ts'
import { reading } from '../../session/run.ts'
import { verify } from './verify.ts'

export const upkeep: Served<Upkeep> = {
  async stats(caller) {
    const { storage, timings } = caller.store
    const counts = await reading(caller, ({ db, schema }) =>
      schema.tables.map(
        (table) => [table.name, db.value(`SELECT count(*) FROM ${TableSql.of(table).name}`) as number] as const,
      ),
    )
    const { usage, quota } = (await globalThis.navigator?.storage?.estimate?.().catch(() => undefined)) ?? {}
    return {
      rows: counts.reduce((sum, [, count]) => sum + count, 0),
      tables: Object.fromEntries(counts),
      ...(await storage.stats()),
      quota: usage === undefined || quota === undefined ? null : { usage, quota },
      slowest: timings.slowest,
    }
  },

  async compact({ store }) {
    await store.queue.caughtUp()
    await store.storage.compact()
  },

  verify,
}
