import type { Conflict } from '../../api/merging.ts'
import type { Row } from '../../api/sql.ts'
import { ShallowError } from '../core/revisions.ts'
import type { Store } from '../core/store.ts'
import { ATTACHMENTS, attachmentPlace, clashingPath } from '../format/attachment-layout.ts'
import { PLAIN } from '../format/layout.ts'
import { sameBytes, toBytes } from '../git/bytes.ts'
import type { ObjectSource } from '../git/object.ts'
import type { Tuple } from '../schema/table.ts'
import { diffRows } from '../state/row-diff.ts'
import { byCorner, CORNERS, type Corner, pickSide, type Three } from './merge.ts'
import { Blame } from './rows/blame.ts'
import type { TenantJob } from './rows/tables-merge.ts'
import { mergeTextFiles } from './text-merge.ts'

type Contents = Three<Uint8Array | null>

const sameContent = (a: Uint8Array | null, b: Uint8Array | null) => (a && b ? sameBytes(a, b) : a === b)

/** Merges a tenant's attachments into its writer: text by line, and anything else by the later write. */
export async function mergeAttachments(job: TenantJob): Promise<void> {
  const { merge, tenants, writer } = job
  const versions = await Promise.all(
    CORNERS.map(async (corner) => ({ files: await tenants[corner].files(ATTACHMENTS) })),
  )
  const [base, ours, theirs] = versions as [(typeof versions)[0], (typeof versions)[0], (typeof versions)[0]]
  const ourChanges = await diffRows(ATTACHMENTS, base, ours)
  const files = Array.from(await diffRows(ATTACHMENTS, base, theirs), ([key, { before, after }]) => ({
    stored: { base: before, ours: (ourChanges.get(key) ?? { after: before }).after, theirs: after },
  }))
  const blame = new Blame({ ...job, table: ATTACHMENTS, ids: [] }, files)
  // What goes must go first, since a file may take a folder's place.
  for (const file of files.sort((a, b) => Number(!!a.stored.theirs) - Number(!!b.stored.theirs))) {
    const { stored } = file
    const path = (stored.theirs ?? stored.base)?.[0] as string
    const contents = byCorner(() => null) as Contents
    for (const corner of CORNERS)
      contents[corner] = stored[corner] && (await tenants[corner].attachment(stored[corner]))
    const rows = byCorner((corner) => reference(stored[corner], tenants[corner].veil.id))
    let kept: Tuple | null = stored.ours
    const raise = (kind: Conflict['kind'], fallback: Corner): Uint8Array | null => {
      const outcome = () => (kept === stored.ours ? rows.ours : reference(kept, writer.veil.id))
      const subject = JSON.stringify(rows)
      const finding = { ...rows, tenant: job.names[0] as string, table: ATTACHMENTS.name, key: path, columns: ['data'] }
      const decision = merge.ledger.decision(merge.ledger.raise({ ...finding, kind, subject, outcome })) ?? fallback
      if (typeof decision === 'string') return contents[decision]
      const data = decision.row?.data ?? null
      return data === null || data instanceof Uint8Array ? data : toBytes(String(data))
    }
    const side = pickSide(contents, sameContent)
    const { base: was, ours: left, theirs: right } = contents
    let bytes = side ? contents[side] : was && left && right && mergeTextFiles(was, left, right)
    if (!side && !bytes)
      bytes = left && right ? raise('file', await blame.later(file, [1])) : raise('delete', left ? 'ours' : 'theirs')
    if (bytes && !left && (await clashingPath(await writer.files(ATTACHMENTS), path)))
      bytes = raise('file', 'ours') && null
    if (sameContent(bytes ?? null, left)) continue
    kept = bytes ? await writer.addAttachment(path, bytes) : null
    await writer.edit(ATTACHMENTS, [kept ? { row: kept } : { row: [path, null], remove: true }])
  }
}

/** A commit's notes name a file's content instead of holding it. The merge's parents keep it alive. */
const reference = (row: Tuple | null, key: string): Row | null =>
  row && { path: row[0] as string, blob: row[1] as string, key }

/** Puts the content of the files that conflicts name into them, as `data`. */
export async function withContents(
  store: Store,
  objects: ObjectSource,
  conflicts: readonly Conflict[],
): Promise<Conflict[]> {
  const load = async (row: Row | null | undefined) => {
    if (!row) return row
    const { path, blob, key } = row as Record<string, string>
    const object = await objects.read(blob as string)
    if (!object) throw new ShallowError()
    const data = await (store.keyring.known(key as string) ?? PLAIN).open(attachmentPlace(path as string), object.bytes)
    return { path: path as string, data: data.slice() }
  }
  const filled: Conflict[] = []
  for (const conflict of conflicts) {
    const copy = { ...conflict }
    for (const slot of conflict.table === '$files' || conflict.table === '$repository'
      ? ([...CORNERS, 'resolved'] as const)
      : []) {
      if (copy[slot]) copy[slot] = (await load(copy[slot])) as Row
    }
    filled.push(copy)
  }
  return filled
}
