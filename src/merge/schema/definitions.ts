import type { Structure } from '../../tables/schema/introspect.ts'
import { sameSql } from '../../tables/schema/schema-text.ts'
import type { Field, TableStructure } from '../../tables/schema/table.ts'
import { fold, namesIn, normalize, quoteName, splitList } from '../../tables/sql/tokens.ts'
import type { Merge } from '../context.ts'
import { byCorner, pickSide, SIDES, type Side, startingWith, type Three } from '../sides.ts'
import { columnDispute, dispute, tableDispute } from './dispute.ts'
import type { Group, TableGroup } from './groups.ts'
import type { Structures } from './renamed.ts'

interface Definition {
  readonly sql: string
  /** By folded name. */
  readonly columns: ReadonlyMap<string, string>
  /** By normalized text. */
  readonly constraints: ReadonlyMap<string, string>
  readonly options: string
}

function definitionOf(table: TableStructure | undefined): Definition | undefined {
  if (!table) return undefined
  const { items, after } = splitList(table.sql)
  return {
    sql: table.sql,
    columns: new Map(table.columns.map(({ name }, i) => [fold(name), items[i] as string])),
    constraints: new Map(items.slice(table.columns.length).map((item) => [normalize(item), item])),
    options: after,
  }
}

/** The merged CREATE TABLE statement, or nothing if the table goes. */
export function mergeDefinition(merge: Merge, versions: Structures, table: TableGroup): string | undefined {
  const definitions = byCorner((corner) =>
    definitionOf(table[corner] && versions[corner].tables.find(({ name }) => name === table.name)),
  )
  const sql = byCorner((corner) => definitions[corner]?.sql)
  if (table.decided) return sql[table.decided]
  checkDropped(merge, versions, table, definitions)
  if (!table.alive) return undefined

  const { base, ours, theirs } = definitions
  if (!ours || !theirs) return sql.ours ?? sql.theirs
  const side = pickSide(sql, sameSql)
  if (side && table.columns.every(({ decided }) => !decided)) return sql[side]
  const optionsSide = pickSide({ base: base?.options, ours: ours.options, theirs: theirs.options }, sameSql)
  if (!base || !optionsSide) return sql[dispute(merge, tableDispute(table))]

  const all = { base, ours, theirs }
  const items = [...mergeColumns(merge, table, all), ...mergeConstraints(merge, table, all)]
  return `CREATE TABLE ${quoteName(table.name)} (\n  ${items.join(',\n  ')}\n)${all[optionsSide].options}`
}

/** Raises a conflict if one side dropped a table or column that the other redefined, or made something depend on. */
function checkDropped(
  merge: Merge,
  versions: Structures,
  table: TableGroup,
  definitions: Three<Definition | undefined>,
) {
  for (const side of SIDES.filter((one) => definitions[one])) {
    const { base, [side]: own } = definitions
    if (!table.alive) {
      const isWanted = !sameSql(base?.sql, own?.sql) || newUsers(versions, side, table.name).length > 0
      if (isWanted) dispute(merge, tableDispute(table))
      continue
    }
    for (const column of table.columns.filter((one) => one[side] && !one.alive && !one.decided)) {
      const name = fold(column.name)
      const isUsed = newUsers(versions, side, table.name).some(({ sql }) => namesIn(sql).has(name))
      if (isUsed || !sameSql(base?.columns.get(name), own?.columns.get(name))) {
        dispute(merge, columnDispute(table, column))
      }
    }
  }
}

/** In the established side's order, with the other's new columns at the end. */
function mergeColumns(merge: Merge, table: TableGroup, definitions: Three<Definition>): string[] {
  const order = startingWith(merge.established).flatMap((side) => [...definitions[side].columns.keys()])
  const place = ({ name }: Group<Field>) => order.indexOf(fold(name))
  const columns = table.columns.filter(({ alive }) => alive).sort((a, b) => place(a) - place(b))
  return columns.map((column) => {
    const text = byCorner((corner) => column[corner] && definitions[corner].columns.get(fold(column.name)))
    return text[column.decided ?? pickSide(text, sameSql) ?? dispute(merge, columnDispute(table, column))] as string
  })
}

/** Those that either side added stay, and those that either removed go. So do those on a column the user dropped. */
function mergeConstraints(merge: Merge, table: TableGroup, definitions: Three<Definition>): string[] {
  const { base, ours, theirs } = definitions
  const dropped = table.columns.filter(({ alive, decided }) => !alive && decided).map(({ name }) => fold(name))
  const constraints = new Map(startingWith(merge.established).flatMap((side) => [...definitions[side].constraints]))
  return [...constraints]
    .filter(([key]) => !base.constraints.has(key) || (ours.constraints.has(key) && theirs.constraints.has(key)))
    .map(([, text]) => text)
    .filter((text) => !dropped.some((name) => namesIn(text).has(name)))
}

/** What one side has made or changed that mentions a table. */
function newUsers(versions: Structures, side: Side, table: string): { sql: string }[] {
  const all = ({ tables, objects }: Structure) => [
    ...objects,
    ...tables.filter(
      ({ name, foreignKeys }) => name !== table && foreignKeys.some(({ parent }) => fold(parent) === fold(table)),
    ),
  ]
  const known = new Set(all(versions.base).map(({ sql }) => normalize(sql)))
  return all(versions[side]).filter(({ sql }) => namesIn(sql).has(fold(table)) && !known.has(normalize(sql)))
}
