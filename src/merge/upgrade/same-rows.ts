import { addTo, byText } from '../../primitives/collections.ts'
import { encodeCell } from '../../tables/format/line.ts'
import type { Rowid } from '../../tables/format/notes.ts'
import { sortKey } from '../../tables/format/sort-key.ts'
import type { Schema } from '../../tables/schema/schema.ts'
import type { Table, Tuple } from '../../tables/schema/table.ts'
import { keyPositions, ROWID, rowidOf, rowidPosition } from '../../tables/schema/table.ts'
import type { Cell } from '../../tables/sql/cell.ts'
import type { TenantState } from '../../tables/state/tenant-state.ts'
import { givesRowids } from '../rows/key-references.ts'
import { cellsText } from '../rows/tuples.ts'
import type { EarlierTenant } from './earlier-tenant.ts'
import type { ReplayedTable, ReplayedTables } from './replayed-table.ts'
import { keysIn } from './replayed-table.ts'

/** A cell that names a row which the earlier run does not have. */
const STRANGER = Symbol('stranger')

type Translate = (cell: Cell) => Cell | typeof STRANGER

/** Finds, for the rows of a replay, the same rows in one earlier run. */
export class SameRows {
  /** From the replay's row to the earlier one. */
  readonly pairs = new Map<Tuple, Tuple>()
  /** By table, the rowids of the rows that the earlier run made. */
  readonly bornRowids = new Map<Table, Set<Rowid>>()
  /** Late rows that the migration found, where the earlier run had to make them, as with `INSERT OR IGNORE`. */
  readonly adopted = new Map<Table, Tuple[]>()
  readonly #replayed: ReplayedTables
  readonly #schema: Schema
  readonly #run: EarlierTenant
  /** By table that gives out rowids: those that differ in the earlier run, and null for the rows that it lacks. */
  readonly #rowids = new Map<Table, Map<Rowid, Rowid | null>>()
  readonly #done = new Set<Table>()

  private constructor(replayed: ReplayedTables, schema: Schema, run: EarlierTenant) {
    this.#replayed = replayed
    this.#schema = schema
    this.#run = run
  }

  static async find(replayed: ReplayedTables, schema: Schema, run: EarlierTenant): Promise<SameRows> {
    const same = new SameRows(replayed, schema, run)
    for (const { owners } of replayed.tables.values()) {
      for (const owner of owners)
        if (owner && !same.#rowids.has(owner)) same.#rowids.set(owner, await run.rowidsBefore(owner))
    }
    for (const table of replayed.tables.values()) await same.#pairTable(table)
    return same
  }

  async #pairTable(replayed: ReplayedTable): Promise<void> {
    const { table, rows, born, numbered, generated, seeds } = replayed
    const numbers = givesRowids(this.#schema, table)
    const hasWork = generated.positions.length > 0 || (numbers && born.size > 0) || seeds
    const { canonical } = this.#run
    const rowsIn = async (tenant: TenantState) => {
      const all = Array.from((await keysIn(tenant, this.#schema, table)).values(), canonical)
      return new Map(all.map((row) => [sortKey(table, row), row]))
    }
    const earlier = hasWork ? await rowsIn(this.#run.after) : new Map<string, Tuple>()
    const found = hasWork ? await rowsIn(this.#run.before) : earlier
    const picked = numbers ? await this.#run.picked(table) : new Set()
    const bornEarlier = new Set(
      [...earlier]
        .filter(([key, row]) => !found.has(key) || (numbers && picked.has(rowidOf(table, row))))
        .map(([, row]) => row),
    )

    const translators = table.fields.map((_, i) => this.#translator(replayed, i))
    const translated = (row: Tuple) => canonical(row).map((cell, i) => (translators[i] ? translators[i](cell) : cell))
    // A row that the migration found is known by its key, and so is one that it made under a key of its own choosing.
    for (const row of hasWork ? rows.filter((one) => !(numbers && born.has(one))) : []) {
      const cells = translated(row)
      if (numbers) cells[rowidPosition(table)] = this.#earlierRowid(table, rowidOf(table, row))
      const twin = keyPositions(table).some((i) => cells[i] === STRANGER)
        ? undefined
        : earlier.get(sortKey(table, cells as Tuple))
      if (twin && !(numbers && bornEarlier.has(twin))) this.pairs.set(row, twin)
    }

    const hasOwnKey = (row: Tuple) =>
      numbers || keyPositions(table).some((i) => !translators[i] && generated.has(row, i))
    const comparable = [...table.fields.keys()].filter(
      (i) => translators[i] !== undefined && !(numbers && i === rowidPosition(table)) && table.fieldNames[i] !== ROWID,
    )
    const paired = new Set(rows.map((row) => this.pairs.get(row)))
    const candidates = [...born].filter((row) => hasWork && !this.pairs.has(row) && hasOwnKey(row))
    const references = comparable.filter(
      (i) =>
        replayed.owners[i] ||
        generated.positions.includes(i) ||
        table.foreignKeys.some(({ from }) => from.includes(table.fieldNames[i] as string)),
    )
    const suppliedRowid = numbers && numbered.size < born.size
    const twins = pairAtBirth(
      { table, comparable, references, suppliedRowid },
      candidates.map(translated),
      [...bornEarlier].filter((row) => !paired.has(row)),
    )
    for (const [i, twin] of twins) this.pairs.set(candidates[i] as Tuple, twin)

    const taken = new Set([...paired, ...twins.values()])
    const isLate = (row: Tuple) =>
      !born.has(row) &&
      !this.pairs.has(row) &&
      (numbers ? this.#earlierRowid(table, rowidOf(table, row)) === STRANGER : !found.has(sortKey(table, row)))
    const late = seeds ? rows.filter(isLate) : []
    const values = comparable.filter((i) => !keyPositions(table).includes(i))
    const left = [...bornEarlier].filter((row) => !taken.has(row))
    const columns = { table, comparable: values, references: [], suppliedRowid: false, exactly: true }
    for (const [i, twin] of values.length > 0 ? pairAtBirth(columns, late.map(translated), left) : []) {
      const row = late[i] as Tuple
      this.pairs.set(row, twin)
      addTo(this.adopted, table, row)
      if (numbers) this.#rowids.get(table)?.set(rowidOf(table, row), rowidOf(table, twin))
    }

    if (numbers) {
      this.bornRowids.set(table, new Set(Array.from(bornEarlier, (row) => rowidOf(table, row))))
      for (const row of born) {
        const twin = this.pairs.get(row)
        this.#rowids.get(table)?.set(rowidOf(table, row), twin ? rowidOf(table, twin) : null)
      }
    }
    this.#done.add(table)
  }

  /** How to read a column as the earlier run would have it. Undefined if that cannot be told: it is generated, or names rows that are not paired yet. */
  #translator({ table, rows, owners, generated }: ReplayedTable, position: number): Translate | undefined {
    const { identifiers, tables } = this.#replayed
    const owner = owners[position]
    if (owner && !(owner === table && position === rowidPosition(table))) {
      if (tables.get(owner)?.born.size && !this.#done.has(owner)) return undefined
      return (cell) => (typeof cell === 'number' || typeof cell === 'bigint' ? this.#earlierRowid(owner, cell) : cell)
    }
    if (!generated.positions.includes(position)) return (cell) => cell
    const named = (cell: Cell) => identifiers.get(encodeCell(cell))
    const isKnown = (row: Tuple) =>
      !generated.has(row, position) || this.#done.has(named(row[position] as Cell)?.table as Table)
    if (!rows.every(isKnown)) return undefined
    return (cell) => {
      const identifier = named(cell)
      return identifier ? (this.pairs.get(identifier.row)?.[identifier.position] ?? STRANGER) : cell
    }
  }

  #earlierRowid(owner: Table, rowid: Rowid): Rowid | typeof STRANGER {
    const earlier = this.#rowids.get(owner)?.get(rowid)
    return earlier === null ? STRANGER : (earlier ?? rowid)
  }
}

interface Columns {
  readonly table: Table
  /** Those that two runs would fill alike from the same data. */
  readonly comparable: readonly number[]
  /** Of those, the ones that name other rows. */
  readonly references: readonly number[]
  readonly suppliedRowid: boolean
  /** Set if only equal rows and equal unique values count. */
  readonly exactly?: boolean
}

type Cells = readonly (Cell | typeof STRANGER)[]

/**
 * Rows that two runs made are the same if they were equal at birth. Of the rest, whose source was edited in between,
 * those are the same that agree in something which tells rows apart. Gives each paired row's index, and its twin.
 */
function pairAtBirth(
  { table, comparable, references, suppliedRowid, exactly }: Columns,
  rows: readonly Cells[],
  earlier: readonly Tuple[],
): Map<number, Tuple> {
  const textOf = (row: Cells, positions: readonly number[]) =>
    positions.some((i) => row[i] === STRANGER) ? undefined : cellsText(row as Tuple, positions)
  /** The values in these columns that several rows of one run have. */
  const repeated = (positions: readonly number[]) =>
    new Set(
      [rows, earlier].flatMap((some) => {
        const seen = new Set<string>()
        return some.flatMap((row) => textOf(row, positions) ?? []).filter((text) => seen.has(text) || !seen.add(text))
      }),
    )
  const rowid = table.keyedByRowid ? [rowidPosition(table)] : []
  const uniques = table.uniques
    .map(({ columns }) => columns.map((name) => table.fieldNames.indexOf(name)))
    .filter((positions) => positions.every((i) => comparable.includes(i)))
  const twins = new Map<number, Tuple>()
  const free = new Set(earlier.toSorted((a, b) => byText(sortKey(table, a), sortKey(table, b))))
  const pairsBy = (positions: readonly number[], ignored?: ReadonlySet<string | undefined>) => {
    const waiting = new Map<string | undefined, Tuple[]>()
    for (const row of [...free].reverse()) addTo(waiting, textOf(row, positions), row)
    return rows.flatMap((row, i): [number, Tuple][] => {
      const text = twins.has(i) ? undefined : textOf(row, positions)
      const twin = ignored?.has(text) ? undefined : waiting.get(text)?.pop()
      return twin ? [[i, twin]] : []
    })
  }
  const isOpen = () => free.size > 0 && twins.size < rows.length
  const pairBy = (positions: readonly number[], ignored?: ReadonlySet<string>) => {
    for (const [i, twin] of isOpen() ? pairsBy(positions, ignored) : []) if (free.delete(twin)) twins.set(i, twin)
  }
  for (const positions of [[...comparable, ...rowid], comparable, ...(suppliedRowid ? [rowid] : [])]) pairBy(positions)
  if (!isOpen() || suppliedRowid) return twins

  if (uniques.length > 0 || exactly) for (const positions of uniques) pairBy(positions, repeated(positions))
  else if (references.length > 0 && repeated(references).size === 0) pairBy(references)
  else {
    // The column that pairs the most rows is the least likely to do so by chance.
    const keys = comparable.filter((i) => !references.includes(i)).map((i) => [...references, i])
    const ranked = keys.map((key) => ({ key, ignored: repeated(key), count: pairsBy(key, repeated(key)).length }))
    for (const { key, ignored } of ranked.sort((a, b) => b.count - a.count)) pairBy(key, ignored)
  }
  return twins
}
