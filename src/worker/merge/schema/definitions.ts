import { ORDER, type SchemaObject, type Structure } from '../../schema/introspect.ts'
import type { Field, TableStructure } from '../../schema/table.ts'
import { fold, namesIn, normalize, quoteName, splitList } from '../../sql/tokens.ts'
import { byCorner, type Merge, otherSide, pickSide, SIDES, type Side, type Three } from '../merge.ts'
import type { Group, TableGroup } from './groups.ts'
import { columnDispute, decidedSide, dispute, tableDispute } from './judge.ts'

/** The three schemas, all under the merged names. */
export type Versions = Three<Structure>

const same = (a: string | undefined, b: string | undefined) => a === b || (!!a && !!b && normalize(a) === normalize(b))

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
export function mergeTable(merge: Merge, versions: Versions, table: TableGroup): string | undefined {
  const definitions = byCorner((corner) =>
    definitionOf(table[corner] && versions[corner].tables.find(({ name }) => name === table.name)),
  )
  const sql = byCorner((corner) => definitions[corner]?.sql)
  if (table.decided) return sql[table.decided]
  checkDropped(merge, versions, table, definitions)
  if (!table.alive) return undefined

  const { base, ours, theirs } = definitions
  if (!ours || !theirs) return sql.ours ?? sql.theirs
  const side = pickSide(sql, same)
  if (side && table.columns.every(({ decided }) => !decided)) return sql[side]
  const optionsSide = pickSide({ base: base?.options, ours: ours.options, theirs: theirs.options }, same)
  if (!base || !optionsSide) return sql[dispute(merge, tableDispute(table))]

  const all = { base, ours, theirs }
  const items = [...mergeColumns(merge, table, all), ...mergeConstraints(merge, table, all)]
  return `CREATE TABLE ${quoteName(table.name)} (\n  ${items.join(',\n  ')}\n)${all[optionsSide].options}`
}

/** Raises a conflict if one side dropped a table or column that the other redefined, or made something depend on. */
function checkDropped(merge: Merge, versions: Versions, table: TableGroup, definitions: Three<Definition | undefined>) {
  for (const side of SIDES.filter((one) => definitions[one])) {
    const { base, [side]: own } = definitions
    if (!table.alive) {
      const isWanted = !same(base?.sql, own?.sql) || newUsers(versions, side, table.name).length > 0
      if (isWanted) dispute(merge, tableDispute(table))
      continue
    }
    for (const column of table.columns.filter((one) => one[side] && !one.alive && !one.decided)) {
      const name = fold(column.name)
      const isUsed = newUsers(versions, side, table.name).some(({ sql }) => namesIn(sql).has(name))
      if (isUsed || !same(base?.columns.get(name), own?.columns.get(name))) dispute(merge, columnDispute(table, column))
    }
  }
}

/** In the established side's order, with the other's new columns at the end. */
function mergeColumns(merge: Merge, table: TableGroup, definitions: Three<Definition>): string[] {
  const order = inOrder(merge).flatMap((side) => [...definitions[side].columns.keys()])
  const place = ({ name }: Group<Field>) => order.indexOf(fold(name))
  const columns = table.columns.filter(({ alive }) => alive).sort((a, b) => place(a) - place(b))
  return columns.map((column) => {
    const text = byCorner((corner) => column[corner] && definitions[corner].columns.get(fold(column.name)))
    return text[column.decided ?? pickSide(text, same) ?? dispute(merge, columnDispute(table, column))] as string
  })
}

/** Those that either side added stay, and those that either removed go. So do those on a column the user dropped. */
function mergeConstraints(merge: Merge, table: TableGroup, definitions: Three<Definition>): string[] {
  const { base, ours, theirs } = definitions
  const dropped = table.columns.filter(({ alive, decided }) => !alive && decided).map(({ name }) => fold(name))
  const constraints = new Map(inOrder(merge).flatMap((side) => [...definitions[side].constraints]))
  return [...constraints]
    .filter(([key]) => !base.constraints.has(key) || (ours.constraints.has(key) && theirs.constraints.has(key)))
    .map(([, text]) => text)
    .filter((text) => !dropped.some((name) => namesIn(text).has(name)))
}

const inOrder = ({ established }: Merge): Side[] => [established, otherSide(established)]

/** What one side has made or changed that mentions a table. */
function newUsers(versions: Versions, side: Side, table: string): { sql: string }[] {
  const all = ({ tables, objects }: Structure) => [
    ...objects,
    ...tables.filter(
      ({ name, foreignKeys }) => name !== table && foreignKeys.some(({ parent }) => fold(parent) === fold(table)),
    ),
  ]
  const known = new Set(all(versions.base).map(({ sql }) => normalize(sql)))
  return all(versions[side]).filter(({ sql }) => namesIn(sql).has(fold(table)) && !known.has(normalize(sql)))
}

/** The merged indexes, views and triggers, in an order that they can be created in. */
export function mergeObjects(merge: Merge, versions: Versions, tables: readonly TableGroup[]): SchemaObject[] {
  const keyOf = ({ type, name }: SchemaObject) => `${type} ${fold(name)}`
  const objects = byCorner((corner) => new Map(versions[corner].objects.map((object) => [keyOf(object), object])))
  const merged: SchemaObject[] = []
  for (const key of new Set(inOrder(merge).flatMap((side) => [...objects[side].keys()]))) {
    const found = byCorner((corner) => objects[corner].get(key))
    const sql = byCorner((corner) => found[corner]?.sql)
    const { name, table: owner } = (found.ours ?? found.theirs) as SchemaObject
    const table = tables.find((group) => fold(group.name) === fold(owner))
    const agreed = decidedSide(merge, key) ? undefined : (table?.decided ?? pickSide(sql, same))
    const object = found[agreed ?? dispute(merge, { key, name, sql })]
    if (object && !needsWhatIsGone(object, tables)) merged.push(object)
  }
  const owners = new Set([...tables.filter(({ alive }) => alive), ...merged].map(({ name }) => fold(name)))
  return merged
    .filter(({ type, table }) => type !== 'trigger' || owners.has(fold(table)))
    .sort((a, b) => ORDER.indexOf(a.type) - ORDER.indexOf(b.type))
}

/** An index cannot outlive its table or columns. A view or trigger can, and goes only if the user chose the drop. */
function needsWhatIsGone({ type, sql }: SchemaObject, tables: readonly TableGroup[]): boolean {
  const names = namesIn(type === 'index' ? sql.slice(sql.search(/\sON\b/i)) : sql)
  const isGone = ({ alive, decided, name }: Group<Field>) =>
    !alive && (decided !== undefined || type === 'index') && names.has(fold(name))
  return tables.some((table) => isGone(table) || (names.has(fold(table.name)) && table.columns.some(isGone)))
}
