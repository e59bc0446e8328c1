import { freshId, sortedSet, type TableIdentity } from '../../tables/schema/identity.ts'
import { identityOf, Schema } from '../../tables/schema/schema.ts'
import type { Table } from '../../tables/schema/table.ts'

/**
 * The schema that a transaction leaves, given the one it began with. What was born in it takes its id from its final
 * name, and what came and went leaves no trace. Else every rebuild by way of `tmp` would give a table the same id.
 */
export function finalSchema(start: Schema, end: Schema): Schema {
  if (end === start) return start
  const known = new Map(start.tables.map((table) => [table.id, table]))
  const retired = [...start.identities.retired, ...known.keys()]
  const taken = new Set(retired)
  const identities = end.tables.map((table): [string, TableIdentity] => {
    const same = known.get(table.id)
    if (same) return [table.name, { ...identityOf(table), ...columnsSince(same, table) }]
    const { collection, view } = table
    const fresh = { id: freshId(table.name, taken), was: [], columns: new Map(), retired: [], collection, view }
    const old = start.table(table.name)
    if (!old || end.tables.some(({ id }) => id === old.id)) return [table.name, fresh]
    // It has replaced a dropped table, and its columns go on where that one's left off.
    const { columns, retired: dropped } = identityOf(old)
    return [table.name, { ...fresh, was: sortedSet([...old.was, old.id]), columns, retired: dropped }]
  })
  const schema = new Schema(end, { tables: new Map(identities), retired })
  return schema.equals(start) ? start : schema
}

function columnsSince(before: Table, after: Table): Pick<TableIdentity, 'columns' | 'retired'> {
  const ids = before.fields.map(({ id }) => id)
  const kept = after.fields.filter(({ id }) => ids.includes(id))
  return { columns: new Map(kept.map(({ name, id }) => [name, id])), retired: [...before.retired, ...ids] }
}
