import type { Oid } from '../../git/formats/object.ts'
import {
  editTree,
  fileNode,
  folderAt,
  folderNode,
  folderOid,
  isFile,
  nodeAt,
  type PathEdit,
  type Rooted,
} from '../../git/repo/paths.ts'
import type { Table, Tuple } from '../schema/table.ts'
import type { Cipher, Layout } from './layout.ts'
import { decodeLine, encodeLine } from './line.ts'
import { rowLayout } from './row-layout.ts'

const fieldNames = ['path', 'blob']

/** A tenant's attachments, seen as a table of paths and blob ids. It is never loaded into SQLite. */
export const ATTACHMENTS: Table = {
  name: '$files',
  id: '$files',
  sql: '',
  columns: [],
  fieldNames,
  fields: fieldNames.map((name) => ({ name, id: name })),
  key: [{ position: 0, collation: 'BINARY' }],
  rowid: undefined,
  keyedByRowid: false,
  strict: false,
  autoincrement: false,
  uniques: [],
  foreignKeys: [],
  was: [],
  retired: [],
  merge: new Map(),
  collection: undefined,
  view: undefined,
}

/** Where an attachment's content belongs, for encrypting it. */
export const attachmentPlace = (path: string): string => `$file/${path}`

export const attachmentLayout = (cipher: Cipher): Layout =>
  cipher.id ? encryptedAttachments(cipher) : plainAttachments

const segments = ([path]: Tuple) => (path as string).split('/')

const plainAttachments: Layout = {
  lines: async (_, file) => (isFile(file) ? [encodeLine(fieldNames, [file.path, file.oid])] : []),

  async find(objects, tree, row) {
    const node = await nodeAt(objects, tree, segments(row))
    return isFile(node) ? encodeLine(fieldNames, [row[0] as string, node.oid]) : undefined
  },

  write(draft, tree, edits) {
    // A file may take the place of a folder, so what goes must go first.
    const ordered = [...edits].sort((a, b) => Number(b.remove ?? false) - Number(a.remove ?? false))
    const toEdit = (row: Tuple, remove?: boolean): PathEdit => [segments(row), remove ? null : fileNode(row[1] as Oid)]
    return editTree(
      draft,
      tree,
      ordered.map(({ row, remove }) => toEdit(row, remove)),
    )
  },
}

/** The paths are rows in `index/`. The contents lie in `data/`, under names that say nothing. */
function encryptedAttachments(cipher: Cipher): Layout {
  const index = rowLayout(ATTACHMENTS, cipher, (line) => decodeLine(fieldNames, line))
  return {
    lines: index.lines,
    find: async (objects, tree, row) => index.find(objects, await folderAt(objects, tree, ['index']), row),

    async write(draft, tree, edits) {
      const all = [...edits]
      const contents = all.map(({ row, remove }): PathEdit => {
        const name = cipher.hide(attachmentPlace(row[0] as string))
        return [['data', name.slice(0, 2), name], remove ? null : fileNode(row[1] as Oid)]
      })
      const rows = await index.write(draft, await folderAt(draft, tree, ['index']), all)
      return editTree(draft, tree, [[['index'], folderNode(rows)], ...contents])
    },
  }
}

/** The stored path that keeps `path` from being checked out: the same but for case, or a file where it needs a folder. */
export async function clashingPath(
  { objects, tree, cipher }: Rooted & { cipher: Cipher },
  path: string,
): Promise<string | undefined> {
  const blind = (name: string) => name.normalize().toLowerCase()
  const names = path.split('/')
  let folder = cipher.id ? undefined : tree
  for (const [depth, name] of names.entries()) {
    const { entries } = await objects.tree(folder)
    const entry =
      entries.find((other) => other.name === name) ?? entries.find((other) => blind(other.name) === blind(name))
    if (!entry) return undefined
    folder = folderOid(entry)
    if (entry.name !== name || !folder !== (depth === names.length - 1)) {
      return [...names.slice(0, depth), entry.name].join('/')
    }
  }
  return undefined
}
