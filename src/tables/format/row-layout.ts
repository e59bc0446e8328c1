import type { Oid } from '../../git/formats/object.ts'
import type { Objects } from '../../git/repo/objects.ts'
import { isFile } from '../../git/repo/paths.ts'
import { toBytes, toText } from '../../primitives/bytes.ts'
import { byText } from '../../primitives/collections.ts'
import { checkLimit, LIMITS } from '../../primitives/limits.ts'
import type { Table, Tuple } from '../schema/table.ts'
import type { Cipher, Layout } from './layout.ts'
import { encodeLine } from './line.ts'
import { type Contents, EXTENSION, editLines, findFile, type ItemEdit, lowerBound } from './prolly.ts'
import { sortKey } from './sort-key.ts'

/** Edits that come in key order are written this many at a time, so a huge load never holds all its lines. */
const STREAMED_ROWS = 5000

/** Rows as key-ordered JSON Lines. `decode` reads a line of these files. */
export function rowLayout(table: Table, cipher: Cipher, decode: (line: string) => Tuple): Layout {
  const rowKey = (row: Tuple) => cipher.hide(sortKey(table, row))
  const keyOf = (line: string) => rowKey(decode(line))
  const place = (name: string) => `${table.id}/${name}`
  const read = async (objects: Objects, name: string, oid: Oid) => {
    const lines = toText(await cipher.decrypt(place(name), await objects.blob(oid))).split('\n')
    if (lines.at(-1) === '') lines.pop()
    return lines
  }
  return {
    async lines(objects, file) {
      const name = file.path.slice(file.path.lastIndexOf('/') + 1)
      return isFile(file) && name.endsWith(EXTENSION) ? read(objects, name.slice(0, -EXTENSION.length), file.oid) : []
    },

    async find(objects, tree, row) {
      const key = rowKey(row)
      const file = await findFile(objects, tree, key)
      const lines = file ? await read(objects, file.name, file.oid) : []
      const line = lines[lowerBound(lines, keyOf, key)]
      return line !== undefined && keyOf(line) === key ? line : undefined
    },

    async write(draft, tree, edits) {
      const files: Contents<string> = {
        keyOf,
        load: ({ name, oid }) => read(draft, name, oid),
        async store(name, lines, old) {
          const bytes = await cipher.encrypt(place(name), toBytes(`${lines.join('\n')}\n`))
          checkLimit('fileBytes', bytes.length, `A file of the table "${table.name}"`)
          await draft.relieve()
          return draft.addBlob(
            bytes,
            old && !cipher.id ? { oid: old.oid, bytes: await draft.blob(old.oid) } : undefined,
          )
        },
      }
      let root = tree
      let items: ItemEdit<string>[] = []
      let ordered = true
      for (const { row, remove } of edits) {
        const key = rowKey(row)
        ordered &&= key > (items.at(-1)?.key ?? '')
        items.push({ key, item: remove ? null : lineOf(table, row) })
        if (!ordered || items.length < STREAMED_ROWS) continue
        root = await editLines(draft, root, files, items)
        items = []
      }
      if (!ordered) items.sort((a, b) => byText(a.key, b.key))
      const last = items.filter(({ key }, i) => key !== items[i + 1]?.key)
      return editLines(draft, root, files, last)
    },
  }
}

export function lineOf(table: Table, row: Tuple): string {
  const line = encodeLine(table.fieldNames, row)
  if (line.length * 3 > LIMITS.rowBytes) checkLimit('rowBytes', toBytes(line).length, `A row of "${table.name}"`)
  return line
}
