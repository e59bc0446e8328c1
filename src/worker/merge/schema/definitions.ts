import type { SchemaObject, Structure } from '../../schema/introspect.ts'
import type { Field, TableStructure } from '../../schema/table.ts'
import { fold, namesIn, normalize, quoteName, splitList } from '../../sql/tokens.ts'
import { byCorner, type Merge, otherSide, pickSide, SIDES, type Side, type Three } from '../merge.ts'
import type { Group, TableGroup } from './groups.ts'
import { decidedSide, dispute } from './judge.ts'
import { columnDispute, tableDispute } from './naming.ts'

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
  const definitions = byCorner((c) =>
    definitionOf(table[c] && versions[c].tables.find(({ name }) => name === table.name)),
  )
  const sql = byCorner((corner) => definitions[corner]?.sql)
  const { base, ours, theirs } = definitions
  if (table.decided) return sql[table.decided]
  if (!table.alive) {
    const keeper = ours ? 'ours' : 'theirs'
    if (sql[keeper] && (!same(sql.base, sql[keeper]) || newUsers(versions, keeper, table.name).length > 0)) {
      dispute(merge, tableDispute(table))
    }
    return undefined
  }
  if (!ours || !theirs) return sql.ours ?? sql.theirs
  for (const column of table.columns.filter(({ alive, decided }) => !alive && !decided)) {
    const keeper = column.ours ? 'ours' : 'theirs'
    const [before, after] = [base, definitions[keeper]].map((definition) => definition?.columns.get(fold(column.name)))
    const used = newUsers(versions, keeper, table.name).some((user) => namesIn(user.sql).has(fold(column.name)))
    if (column[keeper] && (!same(before, after) || used)) dispute(merge, columnDispute(table, column))
  }
  const side = pickSide(sql, same)
  if (side && table.columns.every(({ decided }) => !decided)) return sql[side]
  const options = pickSide({ base: base?.options, ours: ours.options, theirs: theirs.options }, same)
  if (!base || !options) return sql[dispute(merge, tableDispute(table))]

  const order = [merge.established, otherSide(merge.established)].map((s) => definitions[s] as Definition)
  const place = ({ name }: Group<Field>) => order.flatMap((d) => [...d.columns.keys()]).indexOf(fold(name))
  const columns = table.columns.filter(({ alive }) => alive).sort((a, b) => place(a) - place(b))
  const items = columns.map((column) => {
    const text = byCorner((corner) => column[corner] && definitions[corner]?.columns.get(fold(column.name)))
    return text[column.decided ?? pickSide(text, same) ?? dispute(merge, columnDispute(table, column))]
  })
  for (const [key, text] of new Map(order.flatMap(({ constraints }) => [...constraints]))) {
    const stays = !base.constraints.has(key) || (ours.constraints.has(key) && theirs.constraints.has(key))
    const dropsColumn = table.columns.some(
      ({ alive, decided, name }) => !alive && decided && namesIn(text).has(fold(name)),
    )
    if (stays && !dropsColumn) items.push(text)
  }
  return `CREATE TABLE ${quoteName(table.name)} (\n  ${items.join(',\n  ')}\n)${definitions[options]?.options}`
}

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
  for (const key of new Set([merge.established, ...SIDES].flatMap((side) => [...objects[side].keys()]))) {
    const found = byCorner((corner) => objects[corner].get(key))
    const sql = byCorner((corner) => found[corner]?.sql)
    const { name, table: owner } = (found.ours ?? found.theirs) as SchemaObject
    const table = tables.find((group) => fold(group.name) === fold(owner))
    const agreed = decidedSide(merge, key) ? undefined : (table?.decided ?? pickSide(sql, same))
    const object = found[agreed ?? dispute(merge, { key, name, sql })]
    if (object && !needsWhatIsGone(object, tables)) merged.push(object)
  }
  const order = ['index', 'fts', 'view', 'trigger']
  const owners = new Set([...tables.filter(({ alive }) => alive), ...merged].map(({ name }) => fold(name)))
  return merged
    .filter(({ type, table }) => type !== 'trigger' || owners.has(fold(table)))
    .sort((a, b) => order.indexOf(a.type) - order.indexOf(b.type))
}

/** An index cannot outlive its table or columns. A view or trigger can, and goes only if the user chose the drop. */
function needsWhatIsGone({ type, sql }: SchemaObject, tables: readonly TableGroup[]): boolean {
  const names = namesIn(type === 'index' ? sql.slice(sql.search(/\sON\b/i)) : sql)
  const isGone = ({ alive, decided, name }: Group<Field>) =>
    !alive && (decided !== undefined || type === 'index') && names.has(fold(name))
  return tables.some((table) => isGone(table) || (names.has(fold(table.name)) && table.columns.some(isGone)))
}
