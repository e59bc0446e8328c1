import { ORDER, type SchemaObject } from '../../tables/schema/introspect.ts'
import { sameSql } from '../../tables/schema/schema-text.ts'
import type { Field } from '../../tables/schema/table.ts'
import { fold, namesIn } from '../../tables/sql/tokens.ts'
import type { Merge } from '../context.ts'
import { byCorner, pickSide, startingWith } from '../sides.ts'
import { decidedSide, dispute } from './dispute.ts'
import type { Group, TableGroup } from './groups.ts'
import type { Structures } from './renamed.ts'

/** The merged indexes, views and triggers, in an order that they can be created in. */
export function mergeObjects(merge: Merge, versions: Structures, tables: readonly TableGroup[]): SchemaObject[] {
  const keyOf = ({ type, name }: SchemaObject) => `${type} ${fold(name)}`
  const objects = byCorner((corner) => new Map(versions[corner].objects.map((object) => [keyOf(object), object])))
  const merged: SchemaObject[] = []
  for (const key of new Set(startingWith(merge.established).flatMap((side) => [...objects[side].keys()]))) {
    const found = byCorner((corner) => objects[corner].get(key))
    const sql = byCorner((corner) => found[corner]?.sql)
    const { name, table: owner } = (found.ours ?? found.theirs) as SchemaObject
    const table = tables.find((group) => fold(group.name) === fold(owner))
    const agreed = decidedSide(merge, key) ? undefined : (table?.decided ?? pickSide(sql, sameSql))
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
