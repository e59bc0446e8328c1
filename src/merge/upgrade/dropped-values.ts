import type { Row } from '../../api/sql.ts'
import { fieldSources, match } from '../../tables/schema/match.ts'
import { writesRows } from '../../tables/schema/migration-files.ts'
import type { Schema } from '../../tables/schema/schema.ts'
import type { Table } from '../../tables/schema/table.ts'
import { publicKey, publicRow, ROWID } from '../../tables/schema/table.ts'
import { sameCell } from '../../tables/sql/cell.ts'
import { parseScript } from '../../tables/sql/command.ts'
import { fold, namesIn, normalize } from '../../tables/sql/tokens.ts'
import type { State } from '../../tables/state/state.ts'
import { unlock } from '../../tables/state/unlock.ts'
import type { ConflictLog } from '../conflict-log.ts'
import type { MergeHost } from '../host.ts'
import { cellsText } from '../rows/tuples.ts'
import { changesSince } from '../rows/versions.ts'
import type { ReplayRequest } from './replay.ts'

/** Of a table's rows, so many go on record. The others' values can be read in the commit before the migration. */
const MOST_RECORDED = 1000

/** A run of a migration on rows that its first run did not see. */
export interface LateRun extends Pick<ReplayRequest, 'migration' | 'old' | 'late'> {
  /** The version that the first run started from. */
  readonly before: State
  /** `old`, without the changes that the migration refused. */
  readonly input: State
  /** The schema afterwards. */
  readonly schema: Schema
}

/**
 * Puts on record one tenant's late values in columns and tables that a migration drops. One that it reads first has
 * gone somewhere, as when a column is split into a table, unless it refused that row.
 */
export async function recordDroppedValues(
  host: MergeHost,
  log: ConflictLog,
  run: LateRun,
  name: string,
): Promise<void> {
  const { migration, old, late, before, input, schema } = run
  const stored = await old.tenantOrNew(name)
  const then = (await before.tenantUnder(stored.names)) ?? before.newTenant(name)
  const survivors = match(old.schema.tables, schema.tables)
  const side = late ?? 'theirs'
  for (const table of then.tree === stored.tree ? [] : old.schema.tables) {
    const survivor = survivors.get(table)
    const kept = survivor ? fieldSources(table, survivor) : []
    const gone = [...table.fields.keys()].filter((i) => !kept.includes(i) && table.fieldNames[i] !== ROWID)
    const unread = late ? gone.filter((i) => !isRead(migration.sql, table, survivor && table.fieldNames[i])) : []
    if (table.view || !stored.shape(table) || (input === old ? unread : gone).length === 0) continue

    const tenant = await unlock(host, stored)
    const refused = await changesSince(await unlock(host, await input.tenantOrNew(name)), tenant, table)
    let left = MOST_RECORDED
    const defaults = tenant.caster.defaults(table)
    for (const [key, change] of await changesSince(await unlock(host, then), tenant, table)) {
      const { after } = change
      const lost = (refused.has(key) ? gone : unread).filter(
        (i) => !sameCell((change.before ?? defaults)[i], after?.[i]),
      )
      if (!after || lost.length === 0 || left-- <= 0) continue
      const row = publicRow(table, after) as Row
      const rest = Object.entries(row).filter(([column]) => !gone.includes(table.fieldNames.indexOf(column)))
      log.raise({
        kind: survivor ? 'cell' : 'delete',
        tenant: name,
        table: table.name,
        key: publicKey(table, after),
        columns: lost.map((i) => table.fieldNames[i] as string),
        base: publicRow(table, change.before),
        ours: side === 'ours' ? row : null,
        theirs: side === 'theirs' ? row : null,
        subject: JSON.stringify([migration.id, table.id, key, cellsText(after, lost)]),
        outcome: () => (survivor ? Object.fromEntries(rest) : null),
        consequence: true,
      })
    }
  }
}

/** Whether a statement that writes rows names the table, and the column if one is given. */
function isRead(sql: string, table: Table, column: string | undefined): boolean {
  return parseScript(sql).some((command) => {
    const names =
      writesRows(command) && !/^\s*delete\b/i.test(normalize(command.sql)) ? namesIn(command.sql) : undefined
    return names?.has(fold(table.name)) && (column === undefined || names.has(fold(column)))
  })
}
