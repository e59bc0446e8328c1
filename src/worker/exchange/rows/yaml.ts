import { isMap, isNode, isScalar, isSeq, LineCounter, parseAllDocuments } from 'yaml'
import { hasCode } from '../../../api/error.ts'
import { isPlainObject } from '../../../primitives/plain-object.ts'
import { badFile } from '../faults.ts'
import type { Job } from '../job.ts'
import { type Member, sheetsAmong } from './lists.ts'
import { recordSheet, recordsOf } from './record-sheet.ts'
import type { Sheet } from './sheet.ts'
import { toCell } from './to-cell.ts'
import { Spelled } from './value.ts'
import { contentOf } from './yaml-content.ts'

interface Item {
  readonly value: unknown
  readonly node: unknown
}

/** Reads a list of records, a map that holds such lists, or a record in each document. */
export async function readYaml(job: Job, source: string): Promise<Sheet[]> {
  const text = source.replace(/\r\n?/g, '\n')
  const lineCounter = new LineCounter()
  const lineAt = (offset = 0) => lineCounter.linePos(offset).line
  const lineOf = ({ node }: Item) => lineAt(isNode(node) ? node.range?.[0] : 0)
  const documents = parseAllDocuments(text, { lineCounter, merge: true, prettyErrors: false })
    .map((document): Item => {
      try {
        return { value: contentOf(document, lineAt, true), node: document.contents }
      } catch (error) {
        throw tabFault(error, text) ?? error
      }
    })
    .filter(({ value }) => value !== null)
  const [first, second] = documents
  if (!first) throw badFile('the file is empty.')

  const records = (items: readonly Item[]) =>
    recordsOf(job, items, (item) => {
      const [{ value }, line] = [item, lineOf(item)]
      if (!isPlainObject(value)) throw badFile('each row must be a map of values by column.', { line })
      return [entriesOf(item).map(([name, field]) => [name, field instanceof Spelled ? field : toCell(field)]), line]
    })

  const membersOf = (map: Item): Member[] =>
    entriesOf(map).map(([name, value]) => {
      const item = { value, node: isMap(map.node) ? map.node.get(name, true) : undefined }
      const isList = Array.isArray(value) && (value.length === 0 || isPlainObject(value[0]))
      return {
        name,
        line: lineOf(item),
        list: isList ? { records: records(itemsOf(item)), isEmpty: value.length === 0 } : undefined,
        members: isPlainObject(value) ? () => membersOf(item) : undefined,
        isAnchor: isNode(item.node) && item.node.anchor !== undefined,
      }
    })

  const sheets = !second && isPlainObject(first.value) ? await sheetsAmong(job, membersOf(first)) : undefined
  return sheets ?? [await recordSheet(job, records(documents.flatMap(itemsOf)))]
}

/** In the order of the file. An object puts names such as 2024 first. */
function entriesOf({ value, node }: Item): [string, unknown][] {
  const entries = Object.entries(value as object)
  if (!isMap(node) || !/^\d+$/.test(entries[0]?.[0] ?? '')) return entries
  const places = new Map(node.items.map(({ key }, i) => [isScalar(key) ? String(key.value) : '', i]))
  return entries.sort(([a], [b]) => (places.get(a) ?? -1) - (places.get(b) ?? -1))
}

function itemsOf({ value, node }: Item): Item[] {
  if (!Array.isArray(value)) return [{ value, node }]
  return value.map((item, i) => ({ value: item, node: isSeq(node) ? node.items[i] : node }))
}

/** After a tab, the parser often stumbles over something else, on that line or next to it. */
function tabFault(error: unknown, text: string): Error | undefined {
  if (!hasCode(error, 'INVALID') || typeof error.details.line !== 'number') return undefined
  const from = Math.max(error.details.line - 2, 0)
  const at = text.split('\n', error.details.line + 1).findIndex((line, i) => i >= from && /^ *\t\s*\S/.test(line))
  if (at < 0) return undefined
  return badFile('this line is indented with a tab, which YAML forbids. Indent it with spaces.', { line: at + 1 })
}
