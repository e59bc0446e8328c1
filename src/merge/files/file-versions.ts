import type { Conflict } from '../../api/merging.ts'
import type { Row } from '../../api/sql.ts'
import type { ObjectSource, Oid } from '../../git/formats/object.ts'
import { ShallowError } from '../../git/repo/shallow-error.ts'
import { toBytes } from '../../primitives/bytes.ts'
import { ATTACHMENTS, attachmentPlace } from '../../tables/format/attachment-layout.ts'
import { PLAIN } from '../../tables/format/layout.ts'
import type { MergeHost } from '../host.ts'
import type { Corner } from '../sides.ts'
import { byCorner } from '../sides.ts'

/** The `table` of a conflict over a file that is not data, such as a README. */
export const REPOSITORY = '$repository'

/** A commit's notes name a file's content instead of holding it. The merge's parents keep it alive. */
export type FileVersion = {
  readonly path: string
  readonly blob: Oid
  /** The id of the key that it is encrypted with, or empty. */
  readonly key: string
  /** The content itself, where the commits that had it were folded away. */
  readonly data?: Uint8Array
}

/** The content that the user gave in a resolution. */
export function contentOf(row: Row | null): Uint8Array | null {
  const data = row?.data ?? null
  return data === null || data instanceof Uint8Array ? data : toBytes(String(data))
}

/** Puts the content of the files that conflicts name into them, as `data`. */
export async function withContents(
  host: MergeHost,
  objects: ObjectSource,
  conflicts: readonly Conflict[],
): Promise<Conflict[]> {
  const load = async ({ path, blob, key, data: kept }: FileVersion): Promise<Row> => {
    if (kept) return { path, data: kept }
    const object = await objects.read(blob)
    if (!object) throw new ShallowError()
    const data = await (host.keyring.known(key) ?? PLAIN).decrypt(attachmentPlace(path), object.bytes)
    return { path, data: data.slice() }
  }
  const filled = conflicts.map((conflict) => ({ ...conflict }))
  for (const conflict of filled.filter(({ table }) => table === ATTACHMENTS.name || table === REPOSITORY)) {
    for (const slot of ['base', 'ours', 'theirs', 'resolved'] as const) {
      if (conflict[slot]) conflict[slot] = await load(conflict[slot] as FileVersion)
    }
  }
  return filled
}

/** For a commit that takes the place of a merge, and so of the parents that kept the losing versions of files alive. */
export async function keepingContents(
  host: MergeHost,
  objects: ObjectSource,
  conflicts: readonly Conflict[],
): Promise<Conflict[]> {
  const filled = await withContents(host, objects, conflicts)
  return conflicts.map((conflict, i) => {
    const keep = (slot: Corner | 'resolved') => conflict[slot] && { ...conflict[slot], ...filled[i]?.[slot] }
    return { ...conflict, ...byCorner(keep), resolved: keep('resolved') } as Conflict
  })
}
