import type { Renumbered } from '../../api/merging.ts'
import type { Migration } from '../../api/schema.ts'
import type { Value } from '../../api/sql.ts'
import { addTo } from '../../primitives/collections.ts'
import { encodeCell } from '../../tables/format/line.ts'
import type { Numbering, Rowid, TenantNotes } from '../../tables/format/notes.ts'
import { toRanges } from '../../tables/format/notes.ts'
import type { Table, Tuple } from '../../tables/schema/table.ts'
import { keyPositions, rowidOf, rowidPosition } from '../../tables/schema/table.ts'
import type { Cell } from '../../tables/sql/cell.ts'
import { integer, sameCell, toValue } from '../../tables/sql/cell.ts'
import type { State } from '../../tables/state/state.ts'
import type { TenantState } from '../../tables/state/tenant-state.ts'
import type { Rehearsal } from '../host.ts'
import { givesRowids } from '../rows/key-references.ts'
import { byNumber, higher } from '../rows/tuples.ts'
import { earlierTenant } from './earlier-tenant.ts'
import type { Upgrade } from './merge-versions.ts'
import type { EarlierRun } from './replay.ts'
import type { ReplayedTable } from './replayed-table.ts'
import { isRare, replayedTables } from './replayed-table.ts'
import { SameRows } from './same-rows.ts'

export interface AlignRequest {
  readonly migration: Migration
  readonly old: State
  /** Of `old`, unlocked. */
  readonly tenant: TenantState
  readonly rehearsal: Rehearsal
  /** A second run, if the migration may generate values. */
  readonly probe: Rehearsal | undefined
  readonly earlier: readonly EarlierRun[]
}

/** A replay's rows under the ids that earlier runs gave them, and what later merges must know of that. */
export interface Alignment {
  readonly rows: ReadonlyMap<Table, readonly Tuple[]>
  readonly notes: Pick<TenantNotes, 'aliases' | 'generated'>
  /** For each run, its rows that have another id now. */
  readonly renumbered: ReadonlyMap<EarlierRun, Renumbered[]>
  /** How rowids differ from those of a run, or else of the version before. */
  rowidsSince(run: EarlierRun | undefined): [string, Numbering][]
}

const [LOWEST, HIGHEST] = [-(2n ** 63n), 2n ** 63n - 1n]

/** Each row takes its generated values from the first run that has it, so that only the data makes it differ. */
export async function align(job: Upgrade, request: AlignRequest): Promise<Alignment> {
  const { tenant, rehearsal, earlier } = request
  const { schema } = rehearsal
  const replayed = await replayedTables(request)
  const runs = new Map<EarlierRun, SameRows>()
  for (const run of earlier)
    runs.set(run, await SameRows.find(replayed, schema, await earlierTenant(job, request, run)))
  const twinOf = (row: Tuple) => [...runs.values()].find(({ pairs }) => pairs.has(row))?.pairs.get(row)

  const tables = [...replayed.tables.values()]
  const rowids = new Map(tables.map((one) => [one.table, finalRowids(one, [...runs.values()], twinOf)]))
  const finalCell = ({ owners, generated }: ReplayedTable, row: Tuple, position: number): Cell => {
    const cell = row[position] as Cell
    const owner = owners[position]
    if (owner) return rowids.get(owner)?.get(cell as Rowid) ?? cell
    if (!generated.has(row, position)) return cell
    const source = replayed.identifiers.get(encodeCell(cell)) ?? { row, position, table: undefined }
    const theirs = twinOf(source.row)?.[source.position]
    if (theirs === undefined) return cell
    const isKey = source.table && keyPositions(source.table).includes(source.position)
    const judge = (source.table && replayed.tables.get(source.table)?.generated) ?? generated
    return isKey || judge.mayBe(source.row, source.position, theirs) ? theirs : cell
  }
  const finals = new Map<Tuple, Tuple>()
  for (const one of tables)
    for (const row of one.rows)
      finals.set(
        row,
        row.map((_, i) => finalCell(one, row, i)),
      )

  /** A run's value and the final one, for each row of that run. */
  const changesIn = (run: EarlierRun, rows: Iterable<Tuple>, position: number) =>
    [...rows].flatMap((row): [Cell, Cell][] => {
      const twin = runs.get(run)?.pairs.get(row)
      return twin ? [[twin[position] as Cell, finals.get(row)?.[position] as Cell]] : []
    })
  const aliases = new Map<string, [Value, Value][]>()
  const renumbered = new Map<EarlierRun, Renumbered[]>()
  const report = (run: EarlierRun, { name }: Table, [from, to]: readonly unknown[]) =>
    addTo(renumbered, run, { tenant: tenant.name, table: name, from, to } as Renumbered)
  const differ = ([from, to]: [Cell, Cell]) => !sameCell(from, to)
  /** The rows that stand for those which a run made. */
  const madeIn = (run: EarlierRun, table: Table) => [
    ...(replayed.tables.get(table)?.born ?? []),
    ...(runs.get(run)?.adopted.get(table) ?? []),
  ]
  for (const run of earlier) {
    for (const { table } of tables.filter((one) => givesRowids(schema, one.table))) {
      for (const move of changesIn(run, madeIn(run, table), rowidPosition(table)).filter(differ))
        report(run, table, move)
    }
    for (const [table, rows] of runs.get(run)?.adopted ?? []) {
      for (const [from, to] of keyPositions(table).flatMap((i) => changesIn(run, rows, i))) {
        if (isRare(from) && !sameCell(from, to)) addTo(aliases, table.id, [toValue(from), toValue(to)])
      }
    }
    for (const { table, row, position } of replayed.identifiers.values()) {
      const [move] = changesIn(run, [row], position).filter(differ)
      if (!move || move[0] === null || replayed.tables.get(table)?.owners[position]) continue
      addTo(aliases, table.id, [toValue(move[0]), toValue(move[1])])
      if (keyPositions(table).includes(position) && !(move[0] instanceof Uint8Array)) report(run, table, move)
    }
  }

  const generated = tables
    .filter((one) => one.generated.positions.length > 0)
    .map(({ table, generated }) => [table.id, generated.positions.map((i) => table.fields[i]?.id as string)] as const)
  return {
    rows: new Map(Array.from(rehearsal.rows, ([table, rows]) => [table, rows.map((row) => finals.get(row) ?? row)])),
    notes: {
      aliases: aliases.size > 0 ? [...aliases] : undefined,
      generated: generated.length > 0 ? generated : undefined,
    },
    renumbered,
    rowidsSince: (run) =>
      schema.tables
        .filter((table) => givesRowids(schema, table))
        .flatMap((table): [string, Numbering][] => {
          if (run)
            return [[table.id, sinceRun(changesIn(run, madeIn(run, table), rowidPosition(table)) as [Rowid, Rowid][])]]
          const born = [...(replayed.tables.get(table)?.born ?? [])]
          const picked = toRanges(born.map((row) => rowidOf(table, finals.get(row) as Tuple)))
          return picked.length > 0 ? [[table.id, { picked }]] : []
        }),
  }
}

/** The rows that the migration found keep their rowids. One that it numbered takes its twin's, if that is free. */
function finalRowids(
  { table, rows, numbered, taken: before }: ReplayedTable,
  runs: readonly SameRows[],
  twinOf: (row: Tuple) => Tuple | undefined,
): Map<Rowid, Rowid> {
  const finals = new Map<Rowid, Rowid>()
  if (numbered.size === 0) return finals
  const taken = new Set([...before, ...rows.filter((row) => !numbered.has(row)).map((row) => rowidOf(table, row))])
  const give = (row: Tuple, rowid: Rowid) => {
    if (finals.has(rowidOf(table, row)) || taken.has(rowid)) return
    finals.set(rowidOf(table, row), rowid)
    taken.add(rowid)
  }
  for (const { pairs } of runs) {
    for (const row of numbered)
      if (pairs.has(row) && pairs.get(row) === twinOf(row)) give(row, rowidOf(table, pairs.get(row) as Tuple))
  }
  for (const rowid of runs[0]?.bornRowids.get(table) ?? []) taken.add(rowid)
  for (const row of numbered) give(row, rowidOf(table, row))
  let last = BigInt([...taken].reduce(higher, 0))
  for (const row of numbered) if (!finals.has(rowidOf(table, row))) give(row, integer(++last))
  return finals
}

/** Only the rows that both made count as the run's. The others are followed through the version before, which has their history. */
function sinceRun(pairs: readonly [Rowid, Rowid][]): Numbering {
  const picked: [Rowid, Rowid][] = []
  let next = LOWEST
  for (const rowid of pairs
    .map(([, to]) => to)
    .sort(byNumber)
    .map(BigInt)) {
    if (rowid > next) picked.push([integer(next), integer(rowid - 1n)])
    next = rowid + 1n
  }
  if (next <= HIGHEST) picked.push([integer(next), HIGHEST])
  const moved = pairs.filter(([from, to]) => from !== to)
  return { picked, moved: moved.length > 0 ? moved : undefined }
}
