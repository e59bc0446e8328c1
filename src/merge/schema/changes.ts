import type { Oid } from '../../git/formats/object.ts'
import { folderAt, type Path } from '../../git/repo/paths.ts'
import { CHANGES, changeHash, changePath, listChanges, readChange } from '../../tables/schema/change-log.ts'
import type { Schema } from '../../tables/schema/schema.ts'
import { SCHEMA_FOLDER } from '../../tables/schema/schema-files.ts'
import { sameSql } from '../../tables/schema/schema-text.ts'
import type { Merge } from '../context.ts'
import { otherSide, readCorners, SIDES, type Side } from '../sides.ts'

const changeLogs = (merge: Merge) => readCorners((corner) => listChanges(merge[corner]))

/** Whether a side has changed the schema in a way that rows written elsewhere may not satisfy. */
export async function mayBreakRows(merge: Merge, side: Side): Promise<boolean> {
  if (merge[side].schema.equals(merge.base.schema)) return false
  const { base, [side]: own } = await changeLogs(merge)
  const added = [...own].filter(([id]) => !base.has(id))
  // A schema that was restored or edited by hand has no record to vouch for it.
  if (added.length === 0 || own.size - added.length < base.size || merge[side].tidying) return true
  for (const [, oid] of added) if ((await readChange(merge[side].objects, oid)).checked) return true
  return false
}

/** The same DDL on both sides is one change, even at different positions. This gives the later file of each pair. */
export async function repeatedChanges(merge: Merge): Promise<Path[]> {
  const logs = await changeLogs(merge)
  const onlyIn = (side: Side) =>
    [...logs[side].keys()].filter((id) => !logs.base.has(id) && !logs[otherSide(side)].has(id))
  const unpaired = new Set(onlyIn('ours'))
  const repeated: Path[] = []
  for (const id of onlyIn('theirs')) {
    const twin = [...unpaired].find((other) => changeHash(other) === changeHash(id))
    if (!twin) continue
    unpaired.delete(twin)
    repeated.push(changePath([twin, id].sort()[1] as string))
  }
  return repeated
}

/**
 * The last schema that both sides went through. It is later than the base's if they made the same changes apart, as
 * two devices do that each run an app's migrations.
 */
export async function commonSchema(merge: Merge): Promise<Schema> {
  const { graph } = merge
  const settled = merge.disputed?.some(({ kind }) => kind === 'schema') && (await settledSchema(merge))
  if (settled) return settled
  const { base, ours, theirs } = await changeLogs(merge)
  const isShared = (id: string) => ours.has(id) && theirs.has(id)
  if (![...ours.keys()].some((id) => isShared(id) && !base.has(id))) return merge.base.schema

  let latest: Oid | undefined
  let mostChanges = base.size
  const seen = new Set<Oid | undefined>()
  for (const side of SIDES) {
    for (const commit of (await merge.commitsOf(side)).toReversed()) {
      const { tree } = await graph.draft.commit(commit)
      const folder = await folderAt(graph.draft, tree, CHANGES)
      if (seen.has(folder)) continue
      seen.add(folder)
      const ids = [...(await listChanges({ objects: graph.draft, tree })).keys()]
      if (ids.length <= mostChanges || !ids.every(isShared)) continue
      latest = commit
      mostChanges = ids.length
    }
  }
  return (latest ? await graph.stateAt(latest) : merge.base).schema
}

/** Where the schemas of the merge bases conflict: the last one that both sides have had since they settled that. */
async function settledSchema(merge: Merge): Promise<Schema | undefined> {
  const [ours, theirs] = [await schemasSinceBases(merge, 'ours'), await schemasSinceBases(merge, 'theirs')]
  // Each side's merge may have quoted the names in its own way.
  return ours.find(({ sql, json }) => theirs.some((other) => other.json === json && sameSql(other.sql, sql)))
}

/** Those of a side's commits that descend from all the merge bases, latest first. */
async function schemasSinceBases({ graph, bases, commitsOf }: Merge, side: Side): Promise<Schema[]> {
  const schemas = new Map<Oid | undefined, Schema>()
  for (const commit of await commitsOf(side)) {
    const folder = await folderAt(graph.draft, (await graph.draft.commit(commit)).tree, [SCHEMA_FOLDER])
    if (schemas.has(folder) || (await graph.history.range(bases, [commit])).length > 0) continue
    schemas.set(folder, (await graph.stateAt(commit)).schema)
  }
  return [...schemas.values()]
}
