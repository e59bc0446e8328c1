import { match } from '../../tables/schema/match.ts'
import type { Schema } from '../../tables/schema/schema.ts'
import type { Field, Table } from '../../tables/schema/table.ts'
import { byCorner, type Side, type Three } from '../sides.ts'

/** One table or column in the versions that have it, and what the merge makes of it. */
export interface Group<T extends Field> extends Three<T | undefined> {
  /** The same for this table or column however often the merge is run. */
  readonly key: string
  /** Its name in the merged schema. */
  name: string
  alive: boolean
  /** The side that the user chose for it. */
  decided: Side | undefined
}

export interface TableGroup extends Group<Table> {
  readonly columns: readonly Group<Field>[]
}

export function groupTables({ base, ours, theirs }: Three<Schema>): TableGroup[] {
  return group({ base: base.tables, ours: ours.tables, theirs: theirs.tables }, 'table ').map((tables) => {
    const columns = { base: columnsOf(tables.base), ours: columnsOf(tables.ours), theirs: columnsOf(tables.theirs) }
    return { ...tables, columns: group(columns, `${tables.key} column `) }
  })
}

const GENERATED = '='

export const isStored = (column: Field): boolean => !column.id.startsWith(GENERATED)

/** A generated column stores nothing, so it has no id but its name. */
const columnsOf = (table: Table | undefined): Field[] =>
  table?.columns.map(
    ({ name }) => table.fields.find((field) => field.name === name) ?? { name, id: GENERATED + name },
  ) ?? []

function group<T extends Field>({ base, ours, theirs }: Three<readonly T[]>, prefix: string): Group<T>[] {
  const [toOurs, toTheirs] = [match(base, ours), match(base, theirs)]
  const unmatched = (items: readonly T[], pairs: Map<T, T>) => {
    const paired = new Set(pairs.values())
    return items.filter((item) => !paired.has(item))
  }
  const [newOurs, newTheirs] = [unmatched(ours, toOurs), unmatched(theirs, toTheirs)]
  const across = match(newOurs, newTheirs)
  const make = (origin: string, item: T, versions: Partial<Three<T | undefined>>): Group<T> => ({
    ...byCorner((corner) => versions[corner]),
    key: `${prefix}${origin} ${item.id}`,
    name: item.name,
    alive: true,
    decided: undefined,
  })
  return [
    ...base.map((item) => make('base', item, { base: item, ours: toOurs.get(item), theirs: toTheirs.get(item) })),
    ...newOurs.map((item) => make('ours', item, { ours: item, theirs: across.get(item) })),
    ...unmatched(newTheirs, across).map((item) => make('theirs', item, { theirs: item })),
  ]
}
