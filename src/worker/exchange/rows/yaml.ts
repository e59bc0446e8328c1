import { type Document, isMap, isNode, isSeq, LineCounter, parseAllDocuments, visit } from 'yaml'
import { messageOf } from '../../../api/error.ts'
import { isPlainObject } from '../../../primitives/plain-object.ts'
import { encodeCell } from '../../../tables/format/line.ts'
import { type Cell, real, WholeReal } from '../../../tables/sql/cell.ts'
import { readNumber } from '../csv/numbers.ts'
import { badFile } from '../faults.ts'
import type { Job } from '../job.ts'
import { type Records, recordSheet, tablesAmong } from './record-sheet.ts'
import type { Sheet } from './sheet.ts'

interface Item {
  readonly value: unknown
  readonly node: unknown
}

/** Reads a list of records, a map of such lists by table, or a record in each document. */
export async function readYaml(job: Job, text: string): Promise<Sheet[]> {
  const lineCounter = new LineCounter()
  const lineAt = (offset = 0) => lineCounter.linePos(offset).line
  const documents = parseAllDocuments(text.replace(/\r\n?/g, '\n'), { lineCounter, merge: true, prettyErrors: false })
    .map((document): Item => ({ value: contentOf(document, lineAt), node: document.contents }))
    .filter(({ value }) => value !== null)
  const [first, second] = documents
  if (!first) throw badFile('the file is empty.')

  const recordsOf =
    (items: readonly Item[]): Records =>
    async (each, phase) => {
      for (const [i, { value, node }] of items.entries()) {
        const line = lineAt(isNode(node) ? node.range?.[0] : 0)
        if (!isPlainObject(value)) throw badFile('each row must be a map of values by column.', { line })
        each(
          Object.entries(value).map(([name, field]) => [name, toCell(field)]),
          line,
        )
        if (job.due) await job.advance(phase, Math.round((i / items.length) * job.file.size))
      }
    }

  const members = Object.entries(!second && isPlainObject(first.value) ? first.value : {}).map(([name, value]) => ({
    name,
    isList: Array.isArray(value) && (value.length === 0 || isPlainObject(value[0])),
    isEmpty: Array.isArray(value) && value.length === 0,
    items: itemsOf({ value, node: isMap(first.node) ? first.node.get(name, true) : undefined }),
  }))
  const sheets: Sheet[] = []
  for (const { name, items } of tablesAmong(members, job.options.table)) {
    sheets.push(await recordSheet(recordsOf(items), name))
  }
  return sheets.length > 0 ? sheets : [await recordSheet(recordsOf(documents.flatMap(itemsOf)))]
}

function itemsOf({ value, node }: Item): Item[] {
  if (!Array.isArray(value)) return [{ value, node }]
  return value.map((item, i) => ({ value: item, node: isSeq(node) ? node.items[i] : node }))
}

/** A document's value, with each number as its exact cell. One that a number would not keep, such as 007, is text. */
export function contentOf(document: Document, lineAt: (offset?: number) => number): unknown {
  const [error] = document.errors
  if (error) throw badFile(`this is not valid YAML: ${error.message}.`, { line: lineAt(error.pos[0]) })
  visit(document, {
    Scalar(key, node) {
      const { value, source = '' } = node
      if (typeof value !== 'number') return
      if (key === 'key') node.value = source
      else if (/\.inf$/i.test(source)) node.value = value
      else node.value = readNumber(source, '.') ?? (/^[-+]?\d\.\d*(e[-+]?\d+)?$/i.test(source) ? real(value) : source)
    },
  })
  try {
    return document.toJS()
  } catch (cause) {
    throw badFile(`this YAML cannot be read: ${messageOf(cause)}.`, { line: lineAt(document.range?.[0]) })
  }
}

export function toCell(value: unknown): Cell {
  if (typeof value === 'boolean') return Number(value)
  if (value instanceof Date) return value.toISOString()
  if (value instanceof Uint8Array || value instanceof WholeReal || typeof value !== 'object') return value as Cell
  return value === null ? null : jsonOf(value, 0)
}

function jsonOf(value: unknown, depth: number): string {
  if (depth > 200) throw badFile('a value contains itself, or is nested too deeply.')
  if (value instanceof Map) return jsonOf(Object.fromEntries(value), depth)
  if (Array.isArray(value) || value instanceof Set) return `[${[...value].map((item) => jsonOf(item, depth + 1))}]`
  if (typeof value === 'boolean') return String(value)
  if (!isPlainObject(value)) return encodeCell(toCell(value))
  return `{${Object.entries(value).map(([name, item]) => `${JSON.stringify(name)}:${jsonOf(item, depth + 1)}`)}}`
}
