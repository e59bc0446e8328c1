import { encodeCell } from '../../tables/format/line.ts'
import type { Rowid } from '../../tables/format/notes.ts'
import { fromRanges } from '../../tables/format/notes.ts'
import { sortKey } from '../../tables/format/sort-key.ts'
import { counterpart } from '../../tables/schema/match.ts'
import { insertsInto } from '../../tables/schema/migration-files.ts'
import type { Schema } from '../../tables/schema/schema.ts'
import type { Table, Tuple } from '../../tables/schema/table.ts'
import { rowidOf, rowidPosition, uniqueTerms } from '../../tables/schema/table.ts'
import type { Cell } from '../../tables/sql/cell.ts'
import { fold, normalize } from '../../tables/sql/tokens.ts'
import { projection } from '../../tables/state/row-diff.ts'
import type { TenantState } from '../../tables/state/tenant-state.ts'
import { givesRowids, parentsFirst, rowidOwners } from '../rows/key-references.ts'
import type { AlignRequest } from './align.ts'
import { GeneratedValues } from './generated-values.ts'

/** One table as a migration left it on a scratch database. */
export interface ReplayedTable {
  readonly table: Table
  readonly rows: readonly Tuple[]
  readonly generated: GeneratedValues
  /** For each field that holds rowids, the table that gives them out. */
  readonly owners: readonly (Table | undefined)[]
  /** The rows that the migration made, as opposed to those that it found. */
  readonly born: ReadonlySet<Tuple>
  /** Of those, the ones whose rowids SQLite picked or the migration generated. */
  readonly numbered: ReadonlySet<Tuple>
  /** Whether the migration inserts into it, as a table that was there before. */
  readonly seeds: boolean
  /** The rowids in the table before. */
  readonly taken: ReadonlySet<Rowid>
}

/** A generated value in a key or unique column, by which other rows can name its row. */
export interface Identifier {
  readonly row: Tuple
  readonly table: Table
  readonly position: number
}

export interface ReplayedTables {
  /** Parents first. Only those that can differ from an earlier run's in more than their data. */
  readonly tables: ReadonlyMap<Table, ReplayedTable>
  /** By encoded value. */
  readonly identifiers: ReadonlyMap<string, Identifier>
}

export async function replayedTables({ migration, tenant, rehearsal, probe }: AlignRequest): Promise<ReplayedTables> {
  const { schema } = rehearsal
  const tables = new Map<Table, ReplayedTable>()
  const identifiers = new Map<string, Identifier>()
  const texts = [migration.sql, ...tenant.schema.objects.map(({ sql }) => sql)]
  if (!probe && !texts.some((sql) => /\b(insert|replace|select|set\s+\S*id)\b/i.test(sql)))
    return { tables, identifiers }

  for (const table of parentsFirst(schema)) {
    const rows = rehearsal.rows.get(table)
    if (!rows) continue
    const generated = new GeneratedValues(
      table,
      rows,
      probe && (probe.rows.get(probe.schema.table(table.name) as Table) ?? []),
    )
    const owners = rowidOwners(schema, table).map(
      (owner, i) => owner ?? lookedUpIn(migration.sql, schema, table.fieldNames[i] as string),
    )
    const found = await keysIn(tenant, schema, table)
    const picked = new Set(fromRanges(rehearsal.picked.get(table)))
    const isNumbered = (row: Tuple) =>
      givesRowids(schema, table) && (picked.has(rowidOf(table, row)) || generated.has(row, rowidPosition(table)))
    const born = new Set(rows.filter((row) => isNumbered(row) || !found.has(sortKey(table, row))))
    const keptRowids = table.keyedByRowid ? Array.from(found.values(), (row) => rowidOf(table, row)) : []
    // A rebuild that numbers every row afresh leaves none of the old numbers in use.
    const taken = new Set(
      born.size === rows.length && !tenant.schema.tables.some(({ id }) => id === table.id) ? [] : keptRowids,
    )
    const seeds = insertsInto(migration).has(fold(table.name)) && tenant.schema.tables.some(({ id }) => id === table.id)
    tables.set(table, {
      table,
      rows,
      generated,
      owners,
      born,
      seeds,
      numbered: new Set(rows.filter(isNumbered)),
      taken,
    })

    const named = new Set(uniqueTerms(table).map(({ column }) => table.fieldNames.indexOf(column as string)))
    for (const position of generated.positions.filter((i) => named.has(i))) {
      for (const row of rows) {
        const text = encodeCell(row[position] as Cell)
        if (isRare(row[position] as Cell) && generated.has(row, position) && !identifiers.has(text))
          identifiers.set(text, { row, table, position })
      }
    }
  }
  return { tables, identifiers }
}

/** A version's rows of a table of `schema`, by their keys there. */
export async function keysIn(tenant: TenantState, schema: Schema, table: Table): Promise<Map<string, Tuple>> {
  const own = counterpart(table, schema.tables, tenant.schema.tables)
  if (!own) return new Map()
  const project = projection(own, table, () => table.fields.map(() => null))
  return new Map((await (await tenant.files(own)).rows()).map(project).map((row) => [sortKey(table, row), row]))
}

/** Whether a value is too unlikely to turn up anywhere else by chance. */
export function isRare(cell: Cell): boolean {
  if (typeof cell === 'number' || typeof cell === 'bigint') return Math.abs(Number(cell)) > 2 ** 44
  return (
    (typeof cell === 'string' && !/^[\d\s:.TZ-]*$/.test(cell.slice(0, 30))) ||
    (typeof cell === 'string' && cell.length >= 32) ||
    cell instanceof Uint8Array
  )
}

/** `SET kind_id = (SELECT id FROM kind …)` makes a reference, even where no foreign key declares it. */
function lookedUpIn(sql: string, schema: Schema, column: string): Table | undefined {
  for (const [, target, key, name = ''] of normalize(sql).matchAll(/(\S+) = \( select (?:\S+ \. )?(\S+) from (\S+)/g)) {
    const table = schema.table(name)
    if (
      target === fold(column) &&
      table &&
      givesRowids(schema, table) &&
      key === fold(table.fieldNames[rowidPosition(table)] as string)
    )
      return table
  }
  return undefined
}
