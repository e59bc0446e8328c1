import { messageOf } from '../../../api/error.ts'
import { eachMember } from '../../../tables/format/json-members.ts'
import { decodeCell } from '../../../tables/format/line.ts'
import { fitsInteger } from '../../../tables/sql/cell.ts'
import { badFile, shown } from '../faults.ts'
import { countLines } from '../text.ts'
import type { Fields } from './record-sheet.ts'
import { type FileValue, Spelled } from './value.ts'

/** A piece of a JSON file, as written. `JSON.parse` would round long integers, and tell no lines. */
export interface Json {
  readonly text: string
  /** Where it starts. */
  readonly line: number
}

/** The objects and lists that follow each other in a text, with or without commas. `end` is where each stops. */
export function* valuesIn({ text, line }: Json): Generator<Json & { end: number }> {
  const next = /[^\s,]/g
  for (let counted = 0, found = next.exec(text); found; found = next.exec(text)) {
    const at = found.index
    line += countLines(text, counted, at)
    counted = at
    if (text[at] !== '{' && text[at] !== '[') throw notRecord({ text: text.slice(at, at + 50), line })
    const end = closing(text, at, line)
    yield { text: text.slice(at, end), line, end }
    next.lastIndex = end
  }
}

export const itemsOf = ({ text, line }: Json): Generator<Json & { end: number }> =>
  valuesIn({ text: text.slice(1, -1), line })

export function membersOf(object: Json): [name: string, value: Json][] {
  const members: [string, Json][] = []
  let [line, counted, end] = [object.line, 0, 0]
  eachField(object, (name, text) => {
    const start = object.text.indexOf(text, end)
    line += countLines(object.text, counted, start)
    ;[counted, end] = [start, start + text.length]
    members.push([name, { text, line }])
  })
  return members
}

export function fieldsOf(object: Json): Fields {
  const fields: [string, FileValue][] = []
  eachField(object, (name, raw) => fields.push([name, fileValue(raw)]))
  return fields
}

function fileValue(raw: string): FileValue {
  const isLongId = raw.length > 18 && /^-?\d+$/.test(raw) && !fitsInteger(BigInt(raw))
  if (isLongId || /^0\d+$/.test(raw)) return raw
  return /^(-?\d+[.eE]|true|false)/.test(raw) ? new Spelled(decodeCell(raw), raw) : decodeCell(raw)
}

function eachField(object: Json, visit: (name: string, raw: string) => void): void {
  if (object.text[0] !== '{') throw notRecord(object)
  try {
    eachMember(object.text, visit)
  } catch (error) {
    throw badFile(`the object that starts here is not valid JSON: ${messageOf(error)}.`, { line: object.line })
  }
}

/** Where the object or list that opens at `start`, in the line `line`, ends. */
function closing(text: string, start: number, line: number): number {
  const open: string[] = []
  let at = start
  for (let inString = false; at < text.length; at++) {
    const symbol = text[at]
    if (symbol === '"') inString = !inString
    else if (inString && symbol === '\n') break
    else if (inString) at += Number(symbol === '\\')
    else if (symbol === '{' || symbol === '[') open.push(symbol === '{' ? '}' : ']')
    else if (symbol !== '}' && symbol !== ']') continue
    else if (open.pop() !== symbol) break
    else if (open.length === 0) return at + 1
  }
  const cause = at < text.length ? 'a quote or bracket is not closed' : 'the file ends too early'
  throw badFile(`this is not valid JSON: ${cause}.`, {
    line: line + countLines(text, start, Math.min(at, text.length)),
  })
}

const notRecord = ({ text, line }: Json) =>
  badFile(`each row must be a JSON object of values by column, and ${shown(text)} is not.`, { line })
