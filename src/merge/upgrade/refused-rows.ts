import { hasCode } from '../../api/error.ts'
import type { Conflict } from '../../api/merging.ts'
import type { Migration } from '../../api/schema.ts'
import type { Oid } from '../../git/formats/object.ts'
import { Draft } from '../../git/repo/draft.ts'
import { halves } from '../../primitives/collections.ts'
import { columnOf } from '../../tables/schema/column.ts'
import { fieldSources, match } from '../../tables/schema/match.ts'
import type { Table, Tuple } from '../../tables/schema/table.ts'
import { publicRow } from '../../tables/schema/table.ts'
import type { Cell } from '../../tables/sql/cell.ts'
import { sameCell } from '../../tables/sql/cell.ts'
import type { CommitDetails } from '../../tables/state/edit.ts'
import { Edit } from '../../tables/state/edit.ts'
import type { RowChange } from '../../tables/state/row-diff.ts'
import type { State } from '../../tables/state/state.ts'
import type { TenantState } from '../../tables/state/tenant-state.ts'
import { TenantWriter } from '../../tables/state/tenant-writer.ts'
import { unlock } from '../../tables/state/unlock.ts'
import { ConflictLog } from '../conflict-log.ts'
import type { MergeHost, Rehearsal } from '../host.ts'
import { parentsFirst } from '../rows/key-references.ts'
import { changesSince } from '../rows/versions.ts'
import type { Side } from '../sides.ts'
import { mergeThreeWay } from '../three-way.ts'
import type { Upgrade } from './merge-versions.ts'
import type { EarlierRun, ReplayedTenant, ReplayRequest } from './replay.ts'

export interface Accepted {
  /** The tenant without the changes that the migration fails on. */
  readonly input: TenantState
  /** That, with defaults in place of the NULLs that it no longer allows. */
  readonly filled: TenantState
  readonly rehearsal: Rehearsal
}

interface LateChange extends RowChange {
  readonly table: Table
}

/** For a `catch`: gives undefined if the migration failed on the rows that it met. */
export function unlessRefused(error: unknown): undefined {
  if (hasCode(error, 'CONSTRAINT', 'SQL')) return undefined
  throw error
}

/**
 * Runs a migration on a tenant. If it fails, this finds by halving which of the changes since `known`, a version that
 * it has run on, are to blame, and runs it without those. Each try costs a pass over the tables. Undefined if it fails
 * without any. `later` is what it left there.
 */
export async function runOnWhatItAccepts(
  { host, graph }: Upgrade,
  migration: Migration,
  tenant: TenantState,
  known: TenantState,
  later: State,
): Promise<Accepted | undefined> {
  const run = async (draft: Draft, input: TenantState): Promise<Accepted | undefined> => {
    for (let filled: TenantState | undefined = input; filled; ) {
      try {
        return { input, filled, rehearsal: await host.rehearse(filled, migration, false) }
      } catch (error) {
        unlessRefused(error)
        const column = /NOT NULL constraint failed: [^.]+\.(.+?)\.?$/m.exec((error as Error).message)?.[1]
        filled = column ? await withDefaults(draft, filled, known, later, column) : undefined
      }
    }
    return undefined
  }
  const whole = await run(graph.draft, tenant)
  if (whole) return whole

  const changes: LateChange[] = []
  for (const table of parentsFirst(tenant.schema)) {
    for (const change of (await changesSince(known, tenant, table)).values()) changes.push({ ...change, table })
  }
  const accepted = new Set<LateChange>()
  const attempt = async (more: readonly LateChange[], draft = new Draft(graph.draft)) => {
    const taken = new Set([...accepted, ...more])
    const input = await undoing(
      draft,
      tenant,
      changes.filter((change) => !taken.has(change)),
    )
    return run(draft, input)
  }
  const admit = async (group: readonly LateChange[]): Promise<void> => {
    if (group.length === 0) return
    if (await attempt(group)) for (const change of group) accepted.add(change)
    else if (group.length > 1) for (const half of halves(group)) await admit(half)
  }
  // A change that needs a later one, as a parent's deletion needs its children's, gets a second chance in reverse.
  for (const half of halves(changes)) await admit(half)
  if (changes.length > 1) await admit(changes.filter((change) => !accepted.has(change)).reverse())
  return attempt([], graph.draft)
}

/** Gives the late NULLs in columns of this name the default that they have in `later`. Undefined if there are none. */
async function withDefaults(
  draft: Draft,
  tenant: TenantState,
  known: TenantState,
  { schema: later, time }: State,
  column: string,
): Promise<TenantState | undefined> {
  const writer = new TenantWriter(draft, tenant)
  let found = false
  for (const [table, next] of match(tenant.schema.tables, later.tables)) {
    const target = next.fieldNames.indexOf(column)
    const position = fieldSources(table, next)[target] ?? -1
    if (position < 0 || !columnOf(next, column)?.notNull) continue
    const edits = [...(await changesSince(known, tenant, table))].flatMap(([seed, { after }]) => {
      const cell = after?.[position] === null ? tenant.caster.cast(next, [], { seed, time })[target] : null
      return after && cell !== null ? { row: after.with(position, cell as Cell) } : []
    })
    if (edits.length > 0) await writer.edit(table, edits)
    found ||= edits.length > 0
  }
  return found ? writer.finish() : undefined
}

async function undoing(draft: Draft, tenant: TenantState, changes: readonly LateChange[]): Promise<TenantState> {
  const writer = new TenantWriter(draft, tenant)
  for (const table of new Set(changes.map((change) => change.table))) {
    const own = changes.filter((change) => change.table === table)
    await writer.edit(
      table,
      own.map(({ before, after }) => ({ row: (before ?? after) as Tuple, remove: !before })),
    )
  }
  return writer.finish()
}

/**
 * Brings the changes that a migration refused into its result, by the rules for any change of the schema. Gives the
 * commit that it did run on, and the edit that holds it all.
 */
export async function addRefusedRows(
  { host, graph, log }: Upgrade,
  { old, late }: ReplayRequest,
  first: EarlierRun,
  edit: Edit,
  tenants: readonly ReplayedTenant[],
  details: CommitDetails,
): Promise<{ input: State; result: Edit }> {
  const without = new Edit(graph.draft, old)
  for (const { input } of tenants) if (input) without.setTenant(input)
  const input = await graph.commit(without, { ...details, message: 'Leave out the rows that a migration refuses' })
  if (input === old) return { input, result: edit }

  const migrated = new Edit(graph.draft, input)
  migrated.replaceTree(await graph.commit(edit, details))
  const findings = new ConflictLog(false)
  const sides = { ours: await graph.commit(migrated, details), theirs: old }
  const oriented =
    late === 'ours'
      ? { ours: sides.theirs, theirs: sides.ours, established: 'theirs' as const }
      : { ...sides, established: 'ours' as const }
  const merged = await mergeThreeWay({
    host,
    graph,
    base: input,
    bases: [input.commit as Oid],
    ...oriented,
    unattended: true,
    log: findings,
  })
  const result = new Edit(graph.draft, old)
  result.replaceTree(await graph.commit(merged.edit, details))

  for (const { resolved, id, ...conflict } of findings.all) {
    // Dropped values are recorded by themselves, and a row that an earlier replay refused is on record already.
    if (conflict.kind === 'schema' || (await wasThere(host, first.before, conflict, late ?? 'theirs'))) continue
    log.raise({ ...conflict, subject: id, outcome: () => resolved ?? null, consequence: true })
  }
  return { input, result }
}

/** Whether a conflict is over a row that is just as it was in `state`. */
async function wasThere(host: MergeHost, state: State, conflict: Omit<Conflict, 'id'>, side: Side): Promise<boolean> {
  const [stored, table, row] = [await state.tenant(conflict.tenant), state.schema.table(conflict.table), conflict[side]]
  if (!stored || !table || !row) return false
  const cells = table.fieldNames.map((name) => row[name] ?? null)
  const found = publicRow(table, await (await (await unlock(host, stored)).files(table)).find(cells))
  return !!found && Object.keys(found).every((name) => !(name in row) || sameCell(found[name], row[name]))
}
