import type { MergeRule } from '../../api/schema.ts'
import { freshId, sortedSet, type TableIdentity } from '../../tables/schema/identity.ts'
import { ruleAt, ruleFault } from '../../tables/schema/merge-rules.ts'
import { identityOf, Schema } from '../../tables/schema/schema.ts'
import type { Table } from '../../tables/schema/table.ts'
import { fold } from '../../tables/sql/tokens.ts'
import { copyIn } from './copied-columns.ts'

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
  const named = new Schema(end, { tables: new Map(identities), retired })
  const withRules = named.tables.map((table, i): [string, TableIdentity] => [
    table.name,
    { ...identityOf(table), merge: rulesFor(table, end.tables[i] as Table) },
  ])
  const schema = new Schema(end, { tables: new Map(withRules), retired })
  return schema.equals(start) ? start : schema
}

function columnsSince(before: Table, after: Table): Pick<TableIdentity, 'columns' | 'retired'> {
  const ids = before.fields.map(({ id }) => id)
  const kept = after.fields.filter(({ id }) => ids.includes(id))
  return { columns: new Map(kept.map(({ name, id }) => [name, id])), retired: [...before.retired, ...ids] }
}

/** A table's rules, for another version of it whose columns may have other ids. */
export function rulesFor(table: Table, source: Table): Map<string, MergeRule> {
  const sourceOf = (name: string) => source.fieldNames.findIndex((other) => fold(other) === fold(name))
  return new Map(
    table.fields.flatMap(({ id, name }) => [ruleAt(source, sourceOf(name)) ?? []].flat().map((rule) => [id, rule])),
  )
}

/**
 * `after`, in which each table that has just taken the place of one in `start` has that one's merge rules. A rule goes
 * to the column of the same name, or else to the one that a statement among `copies` filled from it.
 */
export function withInheritedRules(
  start: Schema,
  before: Schema,
  after: Schema,
  copies: ReadonlyMap<string, Schema>,
): Schema {
  const successorIn = ({ tables }: Schema, old: Table) =>
    tables.some(({ id }) => id === old.id) ? undefined : tables.find(({ name }) => fold(name) === fold(old.name))
  return start.tables.reduce((schema, old) => {
    const table = old.merge.size > 0 && !successorIn(before, old) && successorIn(after, old)
    if (!table) return schema
    const merge = rulesFor(table, old)
    const isGone = (id: string) => !table.fieldNames.some((name) => fold(name) === fold(nameOf(old, id)))
    for (const copy of Array.from(copies, ([sql, then]) => copyIn(sql, then))) {
      for (const [id, source] of copy?.to.id === table.id && copy.from.id === old.id ? copy.columns : []) {
        const [rule, position] = [old.merge.get(source), table.fields.findIndex((field) => field.id === id)]
        if (rule && position >= 0 && isGone(source) && !ruleFault(after, table, position, rule)) merge.set(id, rule)
      }
    }
    return schema.withIdentity(table.name, { merge })
  }, after)
}

const nameOf = ({ fields }: Table, id: string) => fields.find((field) => field.id === id)?.name ?? ''
