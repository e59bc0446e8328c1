import { messageOf } from '../../../api/error.ts'
import { checkLimit } from '../../../primitives/limits.ts'
import { eachMember } from '../../../tables/format/json-members.ts'
import { decodeCell } from '../../../tables/format/line.ts'
import { type Cell, fitsInteger } from '../../../tables/sql/cell.ts'
import { badFile, shown } from '../faults.ts'
import type { Job } from '../job.ts'
import { countLines, type TextFile } from '../text.ts'
import { type Fields, type Records, recordSheet, tablesAmong } from './record-sheet.ts'
import type { Sheet } from './sheet.ts'

/** Reads a list of records, an object of such lists by table, one record, or one record after another. */
export async function readJson(job: Job, file: TextFile): Promise<Sheet[]> {
  const text = await file.text()
  const start = text.search(/\S/)
  if (start < 0) throw badFile('the file is empty.')
  const end = /[[{]/.test(text.charAt(start)) ? closing(text, start) : start
  const more = /\S/.test(text.slice(end))
  if (text[start] === '[' && !more) return [await recordSheet(objectsIn(job, text, start + 1, end - 1))]
  if (more) return [await recordSheet(objectsIn(job, text, start, text.length))]

  const members: { name: string; isList: boolean; isEmpty: boolean; from: number; to: number }[] = []
  let to = start
  eachField(text, 1 + countLines(text, 0, start), (name, raw) => {
    const from = text.indexOf(raw, to)
    to = from + raw.length
    members.push({ name, isList: /^\[\s*[{\]]/.test(raw), isEmpty: /^\[\s*\]/.test(raw), from, to })
  })
  const sheets: Sheet[] = []
  for (const { name, from, to } of tablesAmong(members, job.options.table)) {
    sheets.push(await recordSheet(objectsIn(job, text, from + 1, to - 1), name))
  }
  return sheets.length > 0 || members.length === 0 ? sheets : [await recordSheet(objectsIn(job, text, start, end))]
}

export function readJsonLines(job: Job, file: TextFile): Promise<Sheet> {
  return recordSheet(async (visit, phase) => {
    let rest = ''
    let line = 0
    for await (const { text, last, loaded } of file.chunks()) {
      const lines = (rest + text).split(/\r?\n|\r(?!$)/)
      rest = last ? '' : (lines.pop() as string)
      for (const each of lines) {
        line++
        if (each.trim() !== '') visit(fieldsOf(each.trim().replace(/,$/, ''), line), line)
      }
      checkLimit('rowBytes', rest.length, `Line ${line + 1}`)
      await job.advance(phase, loaded)
    }
  })
}

/** The objects in a stretch of text, with or without commas between them. */
function objectsIn(job: Job, text: string, from: number, to: number): Records {
  const next = /[^\s,]|$/g
  const skip = (at: number) => {
    next.lastIndex = at
    return next.exec(text)?.index ?? to
  }
  return async (visit, phase) => {
    let [line, counted] = [1, 0]
    for (let at = skip(from); at < to; ) {
      line += countLines(text, counted, at)
      counted = at
      if (text[at] !== '{') throw notRecord(text.slice(at, at + 50), line)
      const end = closing(text, at)
      visit(fieldsOf(text.slice(at, end), line), line)
      at = skip(end)
      if (job.due || at >= to) await job.advance(phase, Math.round((Math.min(at, to) / text.length) * job.file.size))
    }
  }
}

/** Where the object or list that opens at `start` ends. */
function closing(text: string, start: number): number {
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
  throw badFile(`this is not valid JSON: ${cause}.`, { line: 1 + countLines(text, 0, Math.min(at, text.length)) })
}

function fieldsOf(json: string, line: number): Fields {
  if (json[0] !== '{') throw notRecord(json, line)
  const fields: [string, Cell][] = []
  eachField(json, line, (name, raw) => {
    const isLongId = raw.length > 18 && /^-?\d+$/.test(raw) && !fitsInteger(BigInt(raw))
    fields.push([name, isLongId || /^0\d+$/.test(raw) ? raw : decodeCell(raw)])
  })
  return fields
}

function eachField(json: string, line: number, visit: (name: string, raw: string) => void): void {
  try {
    eachMember(json, visit)
  } catch (error) {
    throw badFile(`the object that starts here is not valid JSON: ${messageOf(error)}.`, { line })
  }
}

const notRecord = (text: string, line: number) =>
  badFile(`each row must be a JSON object of values by column, and ${shown(text)} is not.`, { line })
