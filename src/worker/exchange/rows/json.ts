import { checkLimit } from '../../../primitives/limits.ts'
import { badFile } from '../faults.ts'
import type { Job } from '../job.ts'
import type { TextFile } from '../text.ts'
import { fieldsOf, itemsOf, type Json, membersOf, valuesIn } from './json-text.ts'
import { type Member, sheetsAmong } from './lists.ts'
import { type Records, recordSheet } from './record-sheet.ts'
import type { Sheet } from './sheet.ts'

/** Reads a list of records, an object that holds such lists, one record, or one record after another. */
export async function readJson(job: Job, text: string): Promise<Sheet[]> {
  const whole = { text, line: 1 }
  const [first, second] = valuesIn(whole)
  if (!first) throw badFile('the file is empty.')
  if (!second && first.text[0] === '[') return [await recordSheet(job, recordsIn(job, first, itemsOf))]
  const sheets = second ? undefined : await sheetsAmong(job, membersIn(job, first))
  return sheets ?? [await recordSheet(job, recordsIn(job, whole, valuesIn))]
}

function membersIn(job: Job, object: Json): Member[] {
  return membersOf(object).map(([name, value]) => {
    const [, start] = /^\[\s*([{\]])/.exec(value.text) ?? []
    return {
      name,
      line: value.line,
      list: start ? { records: recordsIn(job, value, itemsOf), isEmpty: start === ']' } : undefined,
      members: value.text[0] === '{' ? () => membersIn(job, value) : undefined,
    }
  })
}

function recordsIn(job: Job, json: Json, split: typeof valuesIn): Records {
  return async (visit, phase) => {
    for (const object of split(json)) {
      visit(fieldsOf(object), object.line)
      if (job.due) await job.advance(phase, Math.round((object.end / json.text.length) * job.file.size))
    }
    await job.advance(phase, job.file.size)
  }
}

export function readJsonLines(job: Job, file: TextFile): Promise<Sheet> {
  return recordSheet(job, async (visit, phase) => {
    let rest = ''
    let line = 0
    for await (const { text, last, loaded } of file.chunks()) {
      const lines = last || /[\r\n]/.test(text) ? (rest + text).split(/\r?\n|\r(?!$)/) : [rest + text]
      rest = last ? '' : (lines.pop() as string)
      for (const each of lines) {
        line++
        if (each.trim() !== '') visit(fieldsOf({ text: each.trim().replace(/,$/, ''), line }), line)
      }
      checkLimit('rowBytes', rest.length, `Line ${line + 1}`)
      await job.advance(phase, loaded)
    }
  })
}
