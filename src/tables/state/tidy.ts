import { Draft } from '../../git/repo/draft.ts'
import { originalName } from '../../git/repo/names.ts'
import { allFiles, editTree, folderAt, folderNode, folderOid, type Path, type PathEdit } from '../../git/repo/paths.ts'
import { encodeShape, shapeOf, shapePath, tenantPath } from '../format/manifest.ts'
import { EXTENSION } from '../format/prolly.ts'
import { schemaEdits } from '../schema/schema-files.ts'
import type { Table } from '../schema/table.ts'
import type { Report } from './problem.ts'
import { changedTenantFolders, type Place, placeKey, State } from './state.ts'
import type { TenantState } from './tenant-state.ts'
import { TenantWriter } from './tenant-writer.ts'
import { type HandTable, tidyDocuments, tidyRows } from './tidy-table.ts'

interface Job {
  readonly draft: Draft
  readonly time: number
  readonly report: Report
  readonly places: Map<string, Place>
}

/**
 * The tree that Offshoot would have written for a commit made by other means. It reads only what differs from `base`,
 * and gives the same result on every device.
 */
export async function tidy(raw: State, base: State, time: number, report: Report): Promise<State> {
  const job: Job = { draft: new Draft(raw.objects), time, report, places: new Map() }
  const sameSchema = raw.schema.equals(base.schema)
  const removals: PathEdit[] = []
  const edits = new Map<string, PathEdit>()
  for (const { path, after } of await changedTenantFolders(sameSchema ? base : undefined, raw)) {
    if (!after) continue
    const tenant = await raw.tenantAt(path, after)
    const home = tenantPath(tenant.name)
    if (
      home.join('/') !== path.join('/') &&
      (edits.has(tenant.name) || (await folderAt(raw.objects, raw.tree, home)))
    ) {
      const message = `the tenant "${tenant.name}" also has the folder ${home.join('/')}`
      report({ code: 'CORRUPT', tenant: tenant.name, table: '', file: path.join('/'), line: 1, message })
      continue
    }
    // Nobody edits an encrypted tenant by hand. Its MAC shows whether someone tried.
    const tree = tenant.locked ? after : await tidyTenant(job, path, tenant, await base.tenant(tenant.name))
    removals.push([path, null])
    edits.set(tenant.name, [home, folderNode(tree)])
  }
  const schema = raw.schema.sql ? schemaEdits(job.draft, raw.schema) : []
  const tree = await editTree(job.draft, raw.tree, [...removals, ...edits.values(), ...schema])
  return new State({ ...raw, tree, objects: job.draft, tidying: { draft: job.draft, base, places: job.places } })
}

async function tidyTenant(job: Job, path: Path, raw: TenantState, known: TenantState | undefined) {
  const base = known?.locked ? undefined : known
  const writer = new TenantWriter(job.draft, raw)
  const claimed = new Set(raw.manifest.shapes.map((shape) => shapePath(shape).join('/')))
  const read = new Set<string>()
  for (const table of raw.schema.tables) {
    const shape = raw.shape(table)
    const folder = shapePath(shape ?? shapeOf(table))
    if (!shape && claimed.has(folder.join('/'))) continue
    read.add(folder.join('/'))
    const tree = await folderAt(job.draft, raw.tree, folder)
    const before = await comparable(base, table)
    const sameShape = before?.tree && shape && encodeShape(base?.shape(table) ?? shapeOf(table)) === encodeShape(shape)
    if (tree ? sameShape && tree === before.tree : !shape) continue
    const hand: HandTable = {
      ...job,
      table,
      tree,
      caster: raw.caster,
      fields: shape?.fields ?? [],
      before: before?.current ? before : await raw.emptied().files(table),
      report: (place, message, column) =>
        job.report({ code: 'CORRUPT', tenant: raw.name, table: table.name, ...inside(place), column, message }),
      remember: (key, place) => job.places.set(placeKey(raw.name, table.name, key), inside(place)),
    }
    const inside = ({ file, line }: Place) => ({ file: [...path, ...folder, file].join('/'), line })
    writer.setFolder(table, await (table.collection ? tidyDocuments(hand) : tidyRows(hand)))
  }
  await reportUnknownTables(job, path, raw, read)
  await raw.sequences()
  return (await writer.finish(true)).tree
}

/** The table's files in the base, if it was defined the same way there. */
async function comparable(base: TenantState | undefined, table: Table) {
  const old = base?.schema.tables.find(({ id }) => id === table.id)
  return old?.sql === table.sql && old.collection?.format === table.collection?.format ? base?.files(table) : undefined
}

/** Rows in a folder that no table reads would otherwise be lost without a word. */
async function reportUnknownTables(job: Job, path: Path, raw: TenantState, read: ReadonlySet<string>): Promise<void> {
  const dropped = raw.manifest.shapes.filter(({ id }) => raw.schema.identities.retired.includes(id))
  for (const kind of ['tables', 'collections']) {
    for (const entry of (await job.draft.tree(await folderAt(job.draft, raw.tree, [kind]))).entries) {
      const folder = `${kind}/${entry.name}`
      if (read.has(folder) || dropped.some((shape) => shapePath(shape).join('/') === folder)) continue
      const files = await allFiles({ objects: job.draft, tree: folderOid(entry) })
      const rows = files.find((file) => kind === 'collections' || file.path.toLowerCase().endsWith(EXTENSION))
      if (!rows) continue
      const table = originalName(entry.name) ?? entry.name
      const message = `the schema has no ${kind.slice(0, -1)} "${table}"`
      job.report({
        code: 'CORRUPT',
        tenant: raw.name,
        table,
        file: [...path, folder, rows.path].join('/'),
        line: 1,
        message,
      })
    }
  }
}
