import { birthName } from '../../tables/schema/identity.ts'
import type { Field } from '../../tables/schema/table.ts'
import { fold } from '../../tables/sql/tokens.ts'
import type { Merge } from '../context.ts'
import { byCorner, type Corner, pickSide, SIDES, type Side } from '../sides.ts'
import { columnDispute, type Dispute, decidedSide, dispute, tableDispute } from './dispute.ts'
import type { Group, TableGroup } from './groups.ts'

/** Makes a table or column what one side has, whole. */
function decide(group: Group<Field>, side: Side): void {
  group.decided = side
  group.alive = group[side] !== undefined
  group.name = group[side]?.name ?? group.name
}

/** A choice of name leaves the rest to be merged. What `side` has no name for goes. */
function takeName(group: Group<Field>, side: Side): void {
  if (group.ours && group.theirs) group.name = (group[side] as Field).name
  else decide(group, side)
}

/** Settles which tables and columns there will be, and their names. `forced` takes one side's for all. */
export function settleNames(merge: Merge, tables: readonly TableGroup[], forced: Side | undefined): void {
  settle(merge, tables, tableDispute, forced)
  for (const table of tables) {
    // A side that lacks the table says nothing about its columns.
    const onlySide = table.ours && table.theirs ? undefined : SIDES.find((side) => table[side])
    const whole = table.decided ?? onlySide ?? (table.alive ? undefined : 'theirs')
    settle(merge, table.columns, (column) => columnDispute(table, column), whole)
  }
}

type DisputeOf<G> = (group: G) => Dispute

function settle<G extends Group<Field>>(
  merge: Merge,
  groups: readonly G[],
  disputeOf: DisputeOf<G>,
  forced: Side | undefined,
): void {
  for (const group of groups) {
    const { base, ours, theirs } = group
    const names = { base: base?.name ?? birthName((ours ?? theirs)?.id ?? ''), ours: ours?.name, theirs: theirs?.name }
    const side = ours && theirs ? pickSide(names) : (SIDES.find((one) => group[one]) ?? 'ours')
    group.alive = !base || (ours !== undefined && theirs !== undefined)
    group.name = names[side ?? merge.established] ?? group.name
    if (forced) decide(group, forced)
    else if (decidedSide(merge, group.key)) decide(group, dispute(merge, disputeOf(group)))
    else if (!side) takeName(group, dispute(merge, { ...disputeOf(group), key: `renamed ${group.key}` }))
  }
  settleRivals(merge, groups, disputeOf)
  moveDroppedAside(groups)
}

/** Two that want one name both take the names that one side has for them. */
function settleRivals<G extends Group<Field>>(merge: Merge, groups: readonly G[], disputeOf: DisputeOf<G>): void {
  const taken = new Map<string, G>()
  for (const group of groups.filter(({ alive }) => alive)) {
    const rival = taken.get(fold(group.name))
    taken.set(fold(group.name), group)
    if (!rival) continue
    const sqlOf = (corner: Corner) => disputeOf(group[corner]?.name === group.name ? group : rival).sql[corner]
    const side = dispute(merge, { ...disputeOf(group), key: `name ${group.key}`, sql: byCorner(sqlOf) })
    for (const one of [group, rival]) takeName(one, side)
  }
}

/** What is dropped is still in some version, where it must not stand in the way of a rename. */
function moveDroppedAside(groups: readonly Group<Field>[]): void {
  const used = new Set(groups.filter(({ alive }) => alive).map(({ name }) => fold(name)))
  for (const group of groups.filter(({ alive }) => !alive)) {
    while (used.has(fold(group.name))) group.name += ' (dropped)'
    used.add(fold(group.name))
  }
}
