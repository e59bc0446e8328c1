import { birthName } from '../../schema/identity.ts'
import { introspect, type Structure } from '../../schema/introspect.ts'
import type { Schema } from '../../schema/schema.ts'
import { declareSchema } from '../../schema/schema-text.ts'
import type { Field } from '../../schema/table.ts'
import { withDatabase } from '../../sql/database.ts'
import type { Sqlite } from '../../sql/sqlite.ts'
import { fold, quoteName } from '../../sql/tokens.ts'
import { byCorner, type Corner, type Merge, pickSide, type Side } from '../merge.ts'
import type { Group, TableGroup } from './groups.ts'
import { type Dispute, decidedSide, dispute } from './judge.ts'

export const tableDispute = (table: TableGroup): Dispute => ({
  key: table.key,
  name: table.name,
  sql: byCorner((corner) => table[corner]?.sql),
})

export const columnDispute = (table: TableGroup, column: Group<Field>): Dispute => ({
  ...tableDispute(table),
  key: column.key,
  column: column.name,
})

/** Makes a table or column what one side has, whole. */
export function decide(group: Group<Field>, side: Side): void {
  group.decided = side
  group.alive = group[side] !== undefined
  group.name = group[side]?.name ?? group.name
}

/** Settles which tables and columns there will be, and their names. `forced` takes one side's for all. */
export function settleNames(merge: Merge, tables: readonly TableGroup[], forced: Side | undefined): void {
  settle(merge, tables, tableDispute, forced, () => true)
  for (const table of tables) {
    // A side that lacks the table says nothing about its columns.
    const whole = table.decided ?? (table.ours && table.theirs ? undefined : table.ours ? 'ours' : 'theirs')
    settle(
      merge,
      table.columns,
      (column) => columnDispute(table, column),
      whole,
      () => table.alive,
    )
  }
}

function settle<G extends Group<Field>>(
  merge: Merge,
  groups: readonly G[],
  disputeOf: (group: G) => Dispute,
  forced: Side | undefined,
  matters: () => boolean,
): void {
  for (const group of groups) {
    const { base, ours, theirs } = group
    const names = { base: base?.name ?? birthName((ours ?? theirs)?.id ?? ''), ours: ours?.name, theirs: theirs?.name }
    const side = ours && theirs ? pickSide(names) : ours ? 'ours' : 'theirs'
    group.alive = !base || (ours !== undefined && theirs !== undefined)
    group.name = names[side ?? merge.established] ?? group.name
    if (forced) decide(group, forced)
    else if (matters() && (!side || decidedSide(merge, group.key))) decide(group, dispute(merge, disputeOf(group)))
  }
  const taken = new Map<string, G>()
  for (const group of groups.filter(({ alive }) => alive && matters())) {
    const rival = taken.get(fold(group.name))
    taken.set(fold(group.name), group)
    if (!rival) continue
    const sqlOf = (corner: Corner) => disputeOf(group[corner]?.name === group.name ? group : rival).sql[corner]
    const side = dispute(merge, { ...disputeOf(group), key: `name ${group.key}`, sql: byCorner(sqlOf) })
    for (const one of [group, rival]) decide(one, side)
  }
  const used = new Set(groups.filter(({ alive }) => alive).map(({ name }) => fold(name)))
  for (const group of groups.filter(({ alive }) => !alive)) {
    while (used.has(fold(group.name))) group.name += ' (dropped)'
    used.add(fold(group.name))
  }
}

/** One version of the schema under the merged names. SQLite does the renaming, so views and triggers follow. */
export function underMergedNames(
  sqlite: Sqlite,
  schema: Schema,
  tables: readonly TableGroup[],
  corner: Corner,
): Structure {
  const [first, second]: [string[], string[]] = [[], []]
  const [earlier, later]: [string[], string[]] = [[], []]
  for (const [i, table] of tables.entries()) {
    const old = table[corner]?.name
    if (old === undefined) continue
    const alter = (name: string) => `ALTER TABLE ${quoteName(name)} RENAME`
    // By way of a spare name, since two may have swapped.
    if (old !== table.name) first.push(`${alter(old)} TO "offshoot ${i}"`)
    if (old !== table.name) second.push(`${alter(`offshoot ${i}`)} TO ${quoteName(table.name)}`)
    for (const [j, column] of table.columns.entries()) {
      const name = column[corner]?.name
      if (name === undefined || name === column.name) continue
      earlier.push(`${alter(table.name)} ${quoteName(name)} TO "offshoot ${j}"`)
      later.push(`${alter(table.name)} "offshoot ${j}" TO ${quoteName(column.name)}`)
    }
  }
  const steps = [...first, ...second, ...earlier, ...later]
  if (steps.length === 0) return schema
  return withDatabase(sqlite.open(), (db) => {
    declareSchema(db, schema.sql)
    for (const step of steps) db.exec(step)
    return introspect(db)
  })
}
