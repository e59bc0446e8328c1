import { hasCode } from '../../../api/error.ts'
import type { Oid } from '../../git/object.ts'
import { folderAt } from '../../repo/paths.ts'
import { CHANGES, listChanges } from '../../schema/change-log.ts'
import { freshId, type Identities, sortedSet, type TableIdentity } from '../../schema/identity.ts'
import { STORED_PRAGMAS } from '../../schema/introspect.ts'
import type { Schema } from '../../schema/schema.ts'
import { buildSchema } from '../../schema/schema-files.ts'
import { endStatement } from '../../schema/schema-text.ts'
import type { Field } from '../../schema/table.ts'
import {
  byCorner,
  CORNERS,
  commitsOf,
  type Merge,
  otherSide,
  pickSide,
  SIDES,
  type Side,
  type Three,
} from '../merge.ts'
import { mergeObjects, mergeTable } from './definitions.ts'
import { type Group, groupTables, type TableGroup } from './groups.ts'
import { decidedSide, dispute } from './judge.ts'
import { settleNames, tableDispute, underMergedNames } from './naming.ts'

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
    const decided = tables.some(
      (table) => table.decided || (table.ours && table.theirs && table.columns.some((c) => c.decided)),
    )
    const side = forced ?? (decided ? undefined : pickSide(schemas, (a, b) => a.equals(b)))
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

/**
 * The last schema that both sides went through. It is later than the base's if they made the same changes apart, as
 * two devices do that each run an app's migrations.
 */
async function commonSchema(merge: Merge): Promise<Schema> {
  const { draft, stateAt } = merge.graph
  const [base, ours, theirs] = await Promise.all(CORNERS.map((corner) => listChanges(merge[corner])))
  const isShared = (id: string) => ours?.has(id) && theirs?.has(id)
  if (![...(ours?.keys() ?? [])].some((id) => isShared(id) && !base?.has(id))) return merge.base.schema
  let best = { commit: undefined as Oid | undefined, count: base?.size ?? 0 }
  const seen = new Set<Oid | undefined>()
  for (const side of SIDES) {
    for (const commit of (await commitsOf(merge, side)).toReversed()) {
      const { tree } = await draft.commit(commit)
      const folder = await folderAt(draft, tree, CHANGES)
      if (seen.has(folder)) continue
      seen.add(folder)
      const ids = [...(await listChanges({ objects: draft, tree })).keys()]
      if (ids.length > best.count && ids.every(isShared)) best = { commit, count: ids.length }
    }
  }
  return (best.commit ? await stateAt(best.commit) : merge.base).schema
}

function combine(merge: Merge, schemas: Three<Schema>, tables: readonly TableGroup[]): Schema {
  const { sqlite } = merge.store
  const versions = byCorner((corner) => underMergedNames(sqlite, schemas[corner], tables, corner))
  const definitions = tables.map((table) => mergeTable(merge, versions, table)).filter((sql) => sql !== undefined)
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
  const versionsOf = <T extends Field>(group: Group<T>) => CORNERS.flatMap((corner) => group[corner] ?? [])
  const idOf = (group: Group<Field>, taken: Set<string>) => {
    const ids = byCorner((corner) => group[corner]?.id)
    const side = group.decided ?? pickSide(ids) ?? merge.established
    return freshId((ids[side] ?? ids[otherSide(side)]) as string, taken)
  }
  const tableIds = new Set<string>()
  const identities = tables.flatMap((table): [string, TableIdentity][] => {
    if (!table.alive) return []
    const id = idOf(table, tableIds)
    const versions = versionsOf(table)
    const settings = byCorner(
      (corner) => table[corner] && JSON.stringify([table[corner].collection, table[corner].view]),
    )
    const chosen = table[table.decided ?? pickSide(settings) ?? dispute(merge, tableDispute(table))]
    const columnIds = new Set<string>()
    const stored = table.columns.filter(({ alive, key }) => alive && !/ column \w+ =/.test(key))
    const identity: TableIdentity = {
      id,
      was: sortedSet(versions.flatMap((version) => [version.id, ...version.was]).filter((other) => other !== id)),
      columns: new Map(stored.map((column) => [column.name, idOf(column, columnIds)])),
      retired: versions
        .flatMap(({ retired, fields }) => [...retired, ...fields.map((f) => f.id)])
        .filter((i) => i !== '$rowid'),
      collection: chosen?.collection,
      view: chosen?.view,
    }
    return [[table.name, identity]]
  })
  const retired = CORNERS.flatMap((c) => [...schemas[c].identities.retired, ...schemas[c].tables.map(({ id }) => id)])
  return { tables: new Map(identities), retired }
}
