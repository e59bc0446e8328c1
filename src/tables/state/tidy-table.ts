import type { DocumentFormat } from '../../api/documents.ts'
import { messageOf } from '../../api/error.ts'
import type { Oid } from '../../git/formats/object.ts'
import { FOLDER } from '../../git/formats/tree.ts'
import type { Draft } from '../../git/repo/draft.ts'
import { caseSafeName, originalName } from '../../git/repo/names.ts'
import { changedFiles, editTree, isFile, type PathEdit, type TreeFile } from '../../git/repo/paths.ts'
import { decodeHandText, splitLines, TextFault } from '../../primitives/hand-text.ts'
import { checkLimit } from '../../primitives/limits.ts'
import { documentText, parseDocument } from '../format/document.ts'
import type { RowEdit } from '../format/layout.ts'
import { EXTENSION } from '../format/prolly.ts'
import { sortKey } from '../format/sort-key.ts'
import type { RowCaster } from '../schema/row-caster.ts'
import type { Field, Table, Tuple } from '../schema/table.ts'
import { sameCells } from '../sql/cell.ts'
import { lacksRowid, readHandRow } from './hand-row.ts'
import { ColumnFault } from './problem.ts'
import { linesOf } from './row-diff.ts'
import type { Place } from './state.ts'
import type { TableFiles } from './table-files.ts'

/** A table's folder as someone left it. Places are relative to that folder. */
export interface HandTable {
  readonly draft: Draft
  readonly table: Table
  readonly tree: Oid | undefined
  /** The fields that `tenant.json` says its files have. */
  readonly fields: readonly Field[]
  /** A tidy version to start from. */
  readonly before: TableFiles
  readonly caster: RowCaster
  readonly time: number
  report(place: Place, message: string, column?: string): void
  remember(key: string, place: Place): void
}

interface Found {
  readonly row: Tuple
  readonly place: Place
}

const holdsRows = (file: TreeFile) => isFile(file) && file.path.toLowerCase().endsWith(EXTENSION)

export async function tidyRows(hand: HandTable): Promise<Oid | undefined> {
  const { draft, before } = hand
  const { removed, added } = await changedFiles(before, { objects: draft, tree: hand.tree })
  const gone = await linesOf(before, removed)
  const seen = new Map<string, number>()
  const found: Found[] = []
  for (const file of added.filter(holdsRows)) {
    const text = await attempt(hand, { file: file.path, line: 1 }, await draft.blob(file.oid), decodeHandText)
    for (const [i, line] of splitLines(text ?? '').entries()) {
      if (line.trim() === '' || gone.delete(line)) continue
      const place = { file: file.path, line: i + 1 }
      checkLimit('rowBytes', line.length, `The row in ${file.path}, line ${place.line},`)
      seen.set(line, (seen.get(line) ?? 0) + 1)
      const row = await attempt(hand, place, line, () => readHandRow(hand, line, `${seen.get(line)} ${line}`))
      if (row) found.push({ row, place })
    }
  }
  const removals = Array.from(gone, (line) => before.decode(line))
  const edits = await editsFor(hand, removals, await numbered(hand, found))

  // Rows own the subfolders, so any other file moves up into the table's folder.
  const foreign = (file: TreeFile) => !holdsRows(file) && file.mode !== FOLDER
  const strays: PathEdit[] = [
    ...removed.filter(foreign).map((file): PathEdit => [[file.path], null]),
    ...added.filter(foreign).map((file): PathEdit => [[file.path.replaceAll('/', '-')], file]),
  ]
  return editTree(draft, await before.layout.write(draft, before.tree, edits), strays)
}

const FORMATS: Record<string, DocumentFormat> = { json: 'json', yaml: 'yaml', yml: 'yaml', md: 'markdown' }

export async function tidyDocuments(hand: HandTable): Promise<Oid | undefined> {
  const { draft, table, before } = hand
  const format = table.collection?.format as DocumentFormat
  const { removed, added } = await changedFiles(before, { objects: draft, tree: hand.tree })
  const found: Found[] = []
  const taken: PathEdit[] = []
  for (const file of added) {
    const [, name = '', extension = ''] = /([^/]*)\.(\w+)$/.exec(file.path) ?? []
    const written = FORMATS[extension.toLowerCase()]
    if (!isFile(file) || !written || (written === 'markdown' && format !== 'markdown')) continue
    const place = { file: file.path, line: 1 }
    const row = await attempt(hand, place, await draft.blob(file.oid), async (bytes) => {
      const fields = await parseDocument(written, decodeHandText(bytes))
      const named = typeof fields.id === 'string' && caseSafeName(fields.id) === name
      const id = named ? (fields.id as string) : (originalName(name) ?? name)
      if (format === 'markdown' && typeof (fields.body ?? '') !== 'string') throw new Error('its body must be text')
      return [id, documentText(format, id, fields)]
    })
    if (row) found.push({ row, place })
    taken.push([file.path.split('/'), null])
  }
  const removals = Array.from(await linesOf(before, removed), (line) => before.decode(line))
  return before.layout.write(draft, await editTree(draft, hand.tree, taken), await editsFor(hand, removals, found))
}

async function attempt<I, T>(hand: HandTable, place: Place, input: I, read: (input: I) => T | Promise<T>) {
  try {
    return await read(input)
  } catch (error) {
    const line = error instanceof TextFault ? error.line : place.line
    hand.report({ ...place, line }, messageOf(error), error instanceof ColumnFault ? error.column : undefined)
    return undefined
  }
}

/** Gives the next free rowids to the rows that were written without one, as SQLite would. */
async function numbered({ table, before }: HandTable, found: readonly Found[]): Promise<readonly Found[]> {
  if (!found.some(({ row }) => lacksRowid(table, row))) return found
  const position = table.key.at(-1)?.position as number
  let last = 0
  for (const row of [...(await before.rows()), ...found.map(({ row }) => row)]) {
    last = Math.max(last, Number(row[position]))
  }
  return found.map(({ row, place }) => ({ row: lacksRowid(table, row) ? row.with(position, ++last) : row, place }))
}

/** A table is the union of its files, so one row may stand twice, but two rows may not share a key. */
async function editsFor(hand: HandTable, removals: readonly Tuple[], found: readonly Found[]): Promise<RowEdit[]> {
  const { table, before } = hand
  const freed = new Set(removals.map((row) => sortKey(table, row)))
  const rows = new Map<string, Tuple>()
  for (const { row, place } of found) {
    const key = sortKey(table, row)
    const other = rows.get(key) ?? (freed.has(key) ? undefined : await before.find(row))
    if (other && !sameCells(other, row)) {
      const column = table.fieldNames[table.key[0]?.position as number]
      hand.report(place, `another row of "${table.name}" has the same primary key`, column)
    } else {
      rows.set(key, row)
      hand.remember(key, place)
    }
  }
  return [...removals.map((row) => ({ row, remove: true })), ...Array.from(rows.values(), (row) => ({ row }))]
}
