import type { Oid } from '../../git/formats/object.ts'
import { timeOf } from '../../git/repo/stamp.ts'
import type { Numbering, Rowid, TenantNotes } from '../../tables/format/notes.ts'
import { fromRanges, readNotes, unpack } from '../../tables/format/notes.ts'
import type { Table } from '../../tables/schema/table.ts'
import type { TenantState } from '../../tables/state/tenant-state.ts'
import { cipherFor } from '../../tables/state/unlock.ts'
import { higher } from '../rows/tuples.ts'
import type { Rewrite } from './fold.ts'

/** What picking has done in one table. */
export interface Picks {
  readonly highest: Rowid
  /** The rowids that an earlier row may have had, each with the time at which it was last picked. */
  readonly reused: ReadonlyMap<Rowid, number>
}

/** By tenant and then table id. */
export type AllPicks = Map<string, Map<string, Picks>>

/**
 * SQLite gives the number of a deleted last row to the next. Once history is pruned, only this tells a device that its
 * row 5 is not the remote's row 5. It reads the notes of every commit, and skips tenants whose keys are not at hand.
 */
export async function picksAt({ host, graph }: Rewrite, tip: Oid | undefined): Promise<AllPicks> {
  const commits = (await graph.since(tip, [])).toReversed()
  const readers = new Map<Oid, number>()
  for (const commit of commits)
    for (const parent of await graph.history.parents(commit)) readers.set(parent, (readers.get(parent) ?? 0) + 1)
  const known = new Map<Oid | undefined, AllPicks>()
  const take = (parent: Oid): AllPicks => {
    const picks = known.get(parent) as AllPicks
    readers.set(parent, (readers.get(parent) as number) - 1)
    if (readers.get(parent) === 0 && known.delete(parent)) return picks
    return new Map(Array.from(picks, ([tenant, tables]) => [tenant, new Map(tables)]))
  }

  for (const oid of commits) {
    const commit = await graph.draft.commit(oid)
    const inherited = (await graph.history.parents(oid)).map(take)
    const [picks = new Map() as AllPicks, ...others] = inherited
    for (const [tenant, packed] of readNotes(commit)) {
      const cipher = cipherFor(host, packed)
      const { rowids = [], reused } = cipher ? await unpack<TenantNotes>(packed, cipher) : ({} as TenantNotes)
      if (reused) picks.set(tenant, decodePicks(reused))
      for (const [i, numberings] of reused ? [] : rowids.entries()) {
        const all = inherited[i] ?? picks
        const tables = all.get(tenant) ?? new Map<string, Picks>()
        all.set(tenant, tables)
        for (const [id, numbering] of numberings)
          tables.set(id, after(tables.get(id), numbering, others.length === 0 ? timeOf(commit) : undefined))
      }
    }
    for (const other of others)
      for (const [tenant, tables] of other) picks.set(tenant, joined(picks.get(tenant), tables))
    known.set(oid, picks)
  }
  return known.get(tip) ?? new Map()
}

/** `time` is undefined for a merge, whose `picked` only names rows that come from its other parent. */
function after(
  { highest, reused }: Picks = { highest: 0, reused: new Map() },
  { picked = [], moved = [] }: Numbering,
  time: number | undefined,
): Picks {
  const moves = new Map(moved)
  // Below the highest, a pick is a second one. After a gap, it follows rows whose numbers nobody noted.
  const again =
    time === undefined
      ? []
      : [...fromRanges(picked)].filter(
          (rowid, i, all) => rowid <= highest || BigInt(rowid) !== BigInt(all[i - 1] ?? highest) + 1n,
        )
  const isSame = moves.size === 0 && again.length === 0
  return {
    highest: [...picked, ...moved].map(([, last]) => last).reduce(higher, highest),
    reused: isSame
      ? reused
      : new Map([
          ...Array.from(reused, ([rowid, at]) => [moves.get(rowid) ?? rowid, at] as const),
          ...again.map((rowid) => [rowid, time as number] as const),
        ]),
  }
}

function joined(own = new Map<string, Picks>(), other: ReadonlyMap<string, Picks>): Map<string, Picks> {
  for (const [id, picks] of other) {
    const { highest, reused } = own.get(id) ?? picks
    const all = reused === picks.reused ? reused : new Map([...reused, ...picks.reused].sort(([, a], [, b]) => a - b))
    own.set(id, { highest: higher(highest, picks.highest), reused: all })
  }
  return own
}

export const encodePicks = (tables: ReadonlyMap<string, Picks>): TenantNotes['reused'] =>
  Array.from(tables, ([id, { highest, reused }]) => [id, highest, [...reused]])

export const decodePicks = (stored: NonNullable<TenantNotes['reused']>): Map<string, Picks> =>
  new Map(stored.map(([id, highest, reused]) => [id, { highest, reused: new Map(reused) }]))

/** Those of one table, under all the names and ids that it has had. */
export const picksOf = (all: AllPicks, { names }: TenantState, { id, was }: Table): Picks[] =>
  names.flatMap((name) => [...was, id].flatMap((one) => all.get(name)?.get(one) ?? []))
