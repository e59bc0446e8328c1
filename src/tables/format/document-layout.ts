import type { DocumentFormat } from '../../api/documents.ts'
import { caseSafeName } from '../../git/repo/names.ts'
import { editTree, fileNode, isFile, nodeAt, type PathEdit } from '../../git/repo/paths.ts'
import { toBytes, toText } from '../../primitives/bytes.ts'
import { checkLimit } from '../../primitives/limits.ts'
import type { Table, Tuple } from '../schema/table.ts'
import { documentText, EXTENSIONS, formatDocument, parseDocument } from './document.ts'
import type { Layout } from './layout.ts'
import { encodeLine } from './line.ts'

/** The rows `(id, doc)` of a collection, as one readable file each. */
export function documentLayout(table: Table, format: DocumentFormat): Layout {
  const fileName = ([id]: Tuple) => caseSafeName(id as string) + EXTENSIONS[format]
  const layout: Layout = {
    async lines(objects, file) {
      if (!isFile(file) || file.path.includes('/') || !file.path.endsWith(EXTENSIONS[format])) return []
      const fields = await parseDocument(format, toText(await objects.blob(file.oid)))
      return [encodeLine(table.fieldNames, [String(fields.id), documentText(format, String(fields.id), fields)])]
    },

    async find(objects, tree, row) {
      const path = fileName(row)
      const node = await nodeAt(objects, tree, [path])
      return node && (await layout.lines(objects, { ...node, path }))[0]
    },

    async write(draft, tree, edits) {
      const files: PathEdit[] = []
      for (const { row, remove } of edits) {
        const bytes = remove ? undefined : toBytes(await formatDocument(format, JSON.parse(row[1] as string)))
        checkLimit('rowBytes', bytes?.length ?? 0, `A document of "${table.name}"`)
        files.push([[fileName(row)], fileNode(bytes && draft.addBlob(bytes))])
      }
      return editTree(draft, tree, files)
    },
  }
  return layout
}
