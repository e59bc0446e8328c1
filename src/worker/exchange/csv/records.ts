import { OffshootError } from '../../../api/error.ts'
import { LIMITS } from '../../../primitives/limits.ts'
import { badFile } from '../faults.ts'
import type { GridRow } from '../grid/grid.ts'
import { countLines } from '../text.ts'

const [TAB, LF, CR, SPACE, QUOTE] = [9, 10, 13, 32, 34]

/**
 * Cuts text into records as it arrives. An import must know each one's line, and which cells were quoted: `"1"` is
 * text, and `""` is not NULL. Papa Parse tells neither, and csv-parse is many times slower when it does.
 */
export class RecordReader {
  readonly #delimiter: number
  readonly #firstLine: number
  readonly #lastLine: number
  #text = ''
  #at = 0
  #line = 1
  #last = false
  /** An unfinished record is tried again when twice as much of it is here, which keeps the work linear. */
  #retryAt = 0

  /** Outside these lines, a quote is a character like any other. */
  constructor(delimiter: string, firstLine = 1, lastLine = Number.POSITIVE_INFINITY) {
    this.#delimiter = delimiter.charCodeAt(0)
    this.#firstLine = firstLine
    this.#lastLine = lastLine
  }

  /** The records that this text completes. */
  *read(text: string, last: boolean): Generator<GridRow> {
    this.#text += text
    if (!last && this.#text.length < this.#retryAt) return
    // DOS ended a file with Ctrl-Z.
    if (last && this.#text.endsWith('\x1a')) this.#text = this.#text.slice(0, -1)
    this.#last = last
    for (this.#at = 0; this.#at < this.#text.length; ) {
      const [start, line] = [this.#at, this.#line]
      const record = this.#next(line >= this.#firstLine && line <= this.#lastLine)
      if ((record ? this.#at : this.#text.length) - start > LIMITS.rowBytes) {
        const message = `Line ${line}: this row is over the limit of 32 MB. Is a closing quote missing?`
        throw new OffshootError('LIMIT', message, { line, limit: 'rowBytes', max: LIMITS.rowBytes })
      }
      if (!record) break
      yield record
    }
    this.#text = this.#text.slice(this.#at)
    this.#retryAt = Math.min(2 * this.#text.length, LIMITS.rowBytes + 1)
  }

  /** Undefined if the record may go on in text that has not arrived. */
  #next(readQuotes: boolean): GridRow | undefined {
    const text = this.#text
    const delimiter = this.#delimiter
    const line = this.#line
    const record = { line, lastLine: line, cells: [] as string[], quoted: [] as number[], spaced: false }
    let breaks = 0
    let at = this.#at
    for (; ; at++) {
      record.spaced ||= record.cells.length > 0 && text.charCodeAt(at) === SPACE
      at = this.#skipBlanks(at)
      const start = at
      if (readQuotes && text.charCodeAt(at) === QUOTE) {
        do at = text.indexOf('"', at + 1) + 1
        while (at > 0 && text.charCodeAt(at) === QUOTE)
        if (at === 0 && !this.#last) return undefined
        if (at === 0) throw badFile('a quote is opened and never closed.', { line: line + breaks })
        record.quoted.push(record.cells.length)
        record.cells.push(text.slice(start + 1, at - 1).replaceAll('""', '"'))
        const end = at
        at = this.#skipBlanks(at)
        const next = text.charCodeAt(at)
        if (at < text.length && next !== delimiter && next !== LF && next !== CR) {
          const message = 'a quoted cell goes on after its closing quote. Write a quote within a cell as "".'
          if (!/[,;|\t]/.test(text.slice(end, at + 1))) throw badFile(message, { line: line + breaks })
          const advice = 'If this line is a title, set the option headerLine. If it is a row, set the option delimiter.'
          throw badFile(`${message} ${advice}`, {
            line: line + breaks,
            option: this.#firstLine > 1 ? 'delimiter' : 'headerLine',
          })
        }
        breaks += countLines(text, start, end)
      } else {
        for (; at < text.length; at++) {
          const code = text.charCodeAt(at)
          if (code === delimiter || code === LF || code === CR) break
        }
        record.cells.push(text.slice(start, at).trim())
      }
      if (text.charCodeAt(at) !== delimiter) break
    }
    if (!this.#last && at >= text.length - 1) return undefined
    // Whatever changed the file's line ends also changed those within its cells.
    if (breaks > 0 && text.charCodeAt(at) === CR) {
      for (const i of record.quoted) record.cells[i] = (record.cells[i] as string).replace(/\r+\n?/g, '\n')
    }
    this.#at = at + (text.startsWith('\r\n', at) ? 2 : 1)
    record.lastLine += breaks
    this.#line += breaks + 1
    return record
  }

  #skipBlanks(from: number): number {
    for (let at = from; ; at++) {
      const code = this.#text.charCodeAt(at)
      if (code === this.#delimiter || (code !== SPACE && code !== TAB)) return at
    }
  }
}
