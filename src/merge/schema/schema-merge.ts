import { hasCode } from '../../api/error.ts'
import type { MergeRule } from '../../api/schema.ts'
import { freshId, type Identities, sortedSet, type TableIdentity } from '../../tables/schema/identity.ts'
import { STORED_PRAGMAS } from '../../tables/schema/introspect.ts'
import type { Schema } from '../../tables/schema/schema.ts'
import { buildSchema } from '../../tables/schema/schema-files.ts'
import { endStatement } from '../../tables/schema/schema-text.ts'
import { type Field, ROWID } from '../../tables/schema/table.ts'
import type { Merge } from '../context.ts'
import { byCorner, CORNERS, otherSide, pickSide, type Side, type Three } from '../sides.ts'
import { commonSchema } from './changes.ts'
import { mergeDefinition } from './definitions.ts'
import { columnDispute, decidedSide, dispute, tableDispute } from './dispute.ts'
import { type Group, groupTables, isStored, type TableGroup } from './groups.ts'
import { settleNames } from './naming.ts'
import { mergeObjects } from './objects.ts'
import { underMergedNames } from './renamed.ts'

export interface MergedSchema {
  readonly schema: Schema
  readonly tables: readonly TableGroup[]
}

const WHOLE = 'schema'

export async function mergeSchemas(merge: Merge): Promise<MergedSchema> {
  const [ours, theirs] = [merge.ours.schema, merge.theirs.schema]
  const schemas = { base: ours.equals(theirs) ? ours : await commonSchema(merge), ours, theirs }
  const attempt = (forced: Side | undefined): MergedSchema => {
    const tables = groupTables(schemas)
    settleNames(merge, tables, forced)
    const side = forced ?? (tables.some(isDecided) ? undefined : pickSide(schemas, (a, b) => a.equals(b)))
    return { tables, schema: side ? schemas[side] : combine(merge, schemas, tables) }
  }
  try {
    if (!decidedSide(merge, WHOLE)) return attempt(undefined)
  } catch (error) {
    if (!hasCode(error, 'SQL', 'CORRUPT')) throw error
  }
  // Each part merged, but SQLite refuses them together: two primary keys, say, or a table and a view of one name.
  return attempt(dispute(merge, { key: WHOLE, name: '$schema', sql: byCorner((corner) => schemas[corner].sql) }))
}

const isDecided = ({ decided, ours, theirs, columns }: TableGroup) =>
  decided || (ours && theirs && columns.some((column) => column.decided))

function combine(merge: Merge, schemas: Three<Schema>, tables: readonly TableGroup[]): Schema {
  const { sqlite } = merge.host
  const versions = byCorner((corner) => underMergedNames(sqlite, schemas[corner], tables, corner))
  const definitions = tables.map((table) => mergeDefinition(merge, versions, table)).filter((sql) => sql !== undefined)
  const objects = mergeObjects(merge, versions, tables).map(({ sql }) => sql)
  const pragmas = STORED_PRAGMAS.map((name) => {
    const values = byCorner((corner) => schemas[corner].pragmas[name])
    const side = pickSide(values)
    return `PRAGMA ${name} = ${side ? values[side] : Math.max(values.ours, values.theirs)}`
  })
  const sql = [...definitions, ...objects, ...pragmas].map(endStatement).join('')
  return buildSchema(sqlite, sql, mergeIdentities(merge, schemas, tables))
}

function mergeIdentities(merge: Merge, schemas: Three<Schema>, tables: readonly TableGroup[]): Identities {
  const taken = new Set<string>()
  const alive = tables.filter((table) => table.alive)
  return {
    tables: new Map(alive.map((table) => [table.name, mergeIdentity(merge, table, mergeId(merge, table, taken))])),
    // Of these, the schema keeps the ones that are not in use.
    retired: Object.values(schemas).flatMap((one) => [...one.identities.retired, ...one.tables.map(({ id }) => id)]),
  }
}

function mergeIdentity(merge: Merge, table: TableGroup, id: string): TableIdentity {
  const versions = versionsOf(table)
  const settings = byCorner((corner) => table[corner] && JSON.stringify([table[corner].collection, table[corner].view]))
  const chosen = table[table.decided ?? pickSide(settings) ?? dispute(merge, tableDispute(table))]
  const taken = new Set<string>()
  const columns = table.columns.filter((column) => column.alive && versionsOf(column).some(isStored))
  const columnIds = versions.flatMap(({ retired, fields }) => [...retired, ...fields.map((field) => field.id)])
  const ids = new Map(columns.map((column) => [column, mergeId(merge, column, taken)]))
  const rules = [...ids].map(([column, id]) => [id, mergeRule(merge, table, column)] as const)
  return {
    id,
    was: sortedSet(versions.flatMap((version) => [version.id, ...version.was]).filter((other) => other !== id)),
    columns: new Map(Array.from(ids, ([{ name }, id]) => [name, id])),
    merge: new Map(rules.filter((entry): entry is [string, MergeRule] => entry[1] !== undefined)),
    retired: columnIds.filter((other) => other !== ROWID),
    collection: chosen?.collection,
    view: chosen?.view,
  }
}

function mergeRule(merge: Merge, table: TableGroup, column: Group<Field>): MergeRule | undefined {
  const rules = byCorner((corner) => table[corner]?.merge.get(column[corner]?.id as string))
  const sql = byCorner((corner) => column[corner] && `-- merge by ${rules[corner] ?? 'no rule'}`)
  const onlySide = column.ours && column.theirs ? undefined : column.ours ? 'ours' : 'theirs'
  return rules[
    column.decided ??
      onlySide ??
      pickSide(rules) ??
      dispute(merge, { ...columnDispute(table, column), key: `rule ${column.key}`, sql })
  ]
}

function mergeId(merge: Merge, group: Group<Field>, taken: Set<string>): string {
  const ids = byCorner((corner) => group[corner]?.id)
  const side = group.decided ?? pickSide(ids) ?? merge.established
  return freshId((ids[side] ?? ids[otherSide(side)]) as string, taken)
}

const versionsOf = <T extends Field>(group: Group<T>): T[] => CORNERS.flatMap((corner) => group[corner] ?? [])
