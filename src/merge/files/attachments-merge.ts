import { sameBytes } from '../../primitives/bytes.ts'
import { ATTACHMENTS, clashingPath } from '../../tables/format/attachment-layout.ts'
import type { Tuple } from '../../tables/schema/table.ts'
import { diffRows, type RowChanges } from '../../tables/state/row-diff.ts'
import type { Finding } from '../conflict-log.ts'
import { Blame } from '../history/blame.ts'
import { repeatedWrites } from '../history/repeated-writes.ts'
import { TableHistory } from '../history/table-history.ts'
import { addWritersSinceBase, type Contested, pickWriter } from '../history/writers-since-base.ts'
import type { Three } from '../sides.ts'
import { byCorner, pickSide, readCorners, type Side } from '../sides.ts'
import type { TenantJob } from '../tenants/tenant-job.ts'
import { contentOf, type FileVersion } from './file-versions.ts'
import { mergeTextFiles } from './text-merge.ts'

type Content = Uint8Array | null

const CONTENT_POSITION = 1

const sameContent = (a: Content, b: Content) => (a && b ? sameBytes(a, b) : a === b)

const versionOf = (row: Tuple | null, key: string): FileVersion | null =>
  row && { path: row[0] as string, blob: row[CONTENT_POSITION] as string, key }

/** Merges a tenant's attachments into its writer: text by line, and anything else by the later write. */
export async function mergeAttachments(job: TenantJob): Promise<void> {
  const versions = await readCorners(async (corner) => ({ files: await job.tenants[corner].files(ATTACHMENTS) }))
  const ourChanges = await diffRows(ATTACHMENTS, versions.base, versions.ours)
  const theirChanges = await diffRows(ATTACHMENTS, versions.base, versions.theirs)
  const changes = job.disputed ? new Map([...ourChanges, ...theirChanges]) : theirChanges
  const files = Array.from(changes, ([key, { before }]): Contested => {
    const after = (own: RowChanges) => (own.get(key) ?? { after: before }).after
    const stored = { base: before, ours: after(ourChanges), theirs: after(theirChanges) }
    return { ...stored, stored }
  })
  const history = new TableHistory(job, ATTACHMENTS)
  if (job.disputed) await addWritersSinceBase(history, files)
  for (const [{ stored }] of await repeatedWrites(history, files)) {
    const rows = byCorner((corner) => versionOf(stored[corner], job.tenants[corner].cipher.id))
    const path = (rows.ours ?? rows.theirs)?.path as string
    job.merge.log.raise({ ...findingOf(job.name, 'file', path, rows), outcome: () => rows.ours })
  }
  const blame = new Blame(history, files)
  // What goes must go first, since a file may take a folder's place.
  for (const file of files) if (!file.stored.theirs) await mergeAttachment(job, file, blame)
  for (const file of files) if (file.stored.theirs) await mergeAttachment(job, file, blame)
}

async function mergeAttachment(job: TenantJob, file: Contested, blame: Blame): Promise<void> {
  const { merge, tenants, writer } = job
  const { stored } = file
  const path = (stored.theirs ?? stored.ours ?? stored.base)?.[0] as string
  const contents = await readCorners(async (corner) => stored[corner] && tenants[corner].attachment(stored[corner]))
  const rows = byCorner((corner) => versionOf(stored[corner], tenants[corner].cipher.id))
  let kept = rows.ours

  const conflict = (kind: 'file' | 'delete', winner: Side): Content => {
    const decision = merge.log.ask({ ...findingOf(job.name, kind, path, rows), outcome: () => kept })
    return typeof decision === 'object' ? contentOf(decision.row) : contents[decision ?? winner]
  }
  const mergeContents = async (): Promise<Content> => {
    const { base, ours, theirs } = contents
    const keeper = ours ? 'ours' : 'theirs'
    const { writers } = file
    if (writers?.newOn) return contents[writers.newOn]
    if (writers && !(ours && theirs)) return writers.wrote[keeper].length > 0 ? conflict('delete', keeper) : null
    const side = pickWriter(file, CONTENT_POSITION, contents, sameContent)
    if (side) return contents[side]
    if (!ours || !theirs) return conflict('delete', keeper)
    // A base that equals a side which has written is not what that side started from.
    const text = base && !pickSide(contents, sameContent) ? mergeTextFiles(base, ours, theirs) : undefined
    return text ?? conflict('file', await blame.later(file, [CONTENT_POSITION]))
  }

  let content = await mergeContents()
  if (sameContent(content, contents.ours)) return
  // One side's file is where the other has a folder. Theirs is set aside, unless the user decides otherwise.
  const obstacle = content && !contents.ours && (await clashingPath(await writer.files(ATTACHMENTS), path))
  if (obstacle) {
    content = conflict('file', 'ours')
    if (!content) return
    await displace(job, obstacle)
  }
  const row = content && (await writer.addAttachment(path, content))
  kept = versionOf(row, writer.cipher.id)
  await writer.edit(ATTACHMENTS, [row ? { row } : { row: [path, null], remove: true }])
}

/** Removes our file, or all our files in a folder, and keeps each on record. */
async function displace({ merge, name, tenants, writer }: TenantJob, place: string): Promise<void> {
  const isThere = ([path]: Tuple) => `${path}/`.startsWith(`${place}/`)
  const doomed = (await (await writer.files(ATTACHMENTS)).rows()).filter(isThere)
  const paths = new Set(doomed.map(([path]) => path))
  for (const row of await (await tenants.ours.files(ATTACHMENTS)).rows()) {
    if (!paths.has(row[0])) continue
    const rows = { base: null, ours: versionOf(row, tenants.ours.cipher.id), theirs: null }
    merge.log.raise({ ...findingOf(name, 'file', row[0] as string, rows), outcome: () => null, consequence: true })
  }
  await writer.edit(
    ATTACHMENTS,
    doomed.map((row) => ({ row, remove: true })),
  )
}

function findingOf(tenant: string, kind: Finding['kind'], path: string, rows: Three<FileVersion | null>) {
  return { kind, tenant, table: ATTACHMENTS.name, key: path, columns: ['data'], ...rows, subject: JSON.stringify(rows) }
}
