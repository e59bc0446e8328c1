import { OffshootError } from '../../api/error.ts'
import type { Change, ChangeType } from '../../api/schema.ts'
import type { Oid } from '../../git/formats/object.ts'
import type { Draft } from '../../git/repo/draft.ts'
import { digest } from '../../git/repo/names.ts'
import type { Objects } from '../../git/repo/objects.ts'
import { fileNode, folderAt, isFile, type Path, type PathEdit, type Rooted } from '../../git/repo/paths.ts'
import { toBytes, toText, withoutBom } from '../../primitives/bytes.ts'
import { normalize } from '../sql/tokens.ts'
import { SCHEMA_FOLDER } from './schema-files.ts'

export const CHANGES: Path = [SCHEMA_FOLDER, 'changes']

/**
 * A file in `schema/changes`, named `<position>-<hash of the SQL>.json`. It holds no time, so two devices that run the
 * same DDL write the same file.
 */
export interface ChangeRecord {
  readonly type: ChangeType
  readonly sql: string
  readonly details: Change['details']
  /** Set if some rows could not take the change. */
  readonly checked?: true
}

/** The blob of each change by its id, oldest first. */
export async function listChanges({ objects, tree }: Rooted): Promise<Map<string, Oid>> {
  const { entries } = await objects.tree(await folderAt(objects, tree, CHANGES))
  const ours = entries.filter((entry) => isFile(entry) && /^\d+-[0-9a-f]+\.json$/.test(entry.name))
  return new Map(ours.map(({ name, oid }) => [name.slice(0, -'.json'.length), oid]))
}

export const changePath = (id: string): Path => [...CHANGES, `${id}.json`]

/** What two changes with the same SQL share, whatever their positions. */
export const changeHash = (id: string): string => id.slice(id.indexOf('-') + 1)

export async function readChange(objects: Objects, oid: Oid): Promise<ChangeRecord> {
  const text = toText(await objects.blob(oid))
  try {
    const { type, sql, details = {}, checked } = JSON.parse(withoutBom(text))
    return { type, sql, details, checked }
  } catch {
    throw new OffshootError('CORRUPT', `A file in ${CHANGES.join('/')} is not JSON.`, { oid })
  }
}

export async function changeEdits(draft: Draft, root: Oid | undefined, records: readonly ChangeRecord[]) {
  const last = Number.parseInt([...(await listChanges({ objects: draft, tree: root })).keys()].at(-1) ?? '0', 10)
  return records.map((record, i): PathEdit => {
    const id = `${String(last + i + 1).padStart(6, '0')}-${digest(normalize(record.sql) || record.sql, 10)}`
    return [changePath(id), fileNode(draft.addBlob(toBytes(`${JSON.stringify(record, null, 2)}\n`)))]
  })
}
