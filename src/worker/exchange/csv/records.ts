import { LIMITS } from '../../../primitives/limits.ts'
import { badFile } from '../faults.ts'
import { countLines } from '../text.ts'

export interface CsvRecord {
  /** Where it starts. */
  readonly line: number
  readonly cells: string[]
  /** The positions of the cells that were in quotes. */
  readonly quoted: number[]
}

const [TAB, LF, CR, SPACE, QUOTE] = [9, 10, 13, 32, 34]

/** Cuts text into records as it arrives. Unlike the common parsers, it tells each one's line and its quoted cells. */
export class RecordReader {
  readonly #delimiter: number
  #text = ''
  #at = 0
  #line = 1
  #last = false

  constructor(delimiter: string) {
    this.#delimiter = delimiter.charCodeAt(0)
  }

  /** The records that this text completes. Lines before `firstLine` are passed over unread. */
  *read(text: string, last: boolean, firstLine = 1): Generator<CsvRecord> {
    this.#text = this.#text.slice(this.#at) + text
    this.#at = 0
    // DOS ended a file with Ctrl-Z.
    if (last && this.#text.endsWith('\x1a')) this.#text = this.#text.slice(0, -1)
    this.#last = last
    while (this.#at < this.#text.length) {
      const wanted = this.#line >= firstLine
      const record = this.#next(wanted)
      if (!record) break
      if (wanted) yield record
    }
    if (this.#text.length - this.#at > LIMITS.rowBytes) {
      throw badFile('this row is over the limit of 32 MB. Is a closing quote missing?', { line: this.#line })
    }
  }

  /** Undefined if the record may go on in text that has not arrived. */
  #next(readQuotes: boolean): CsvRecord | undefined {
    const text = this.#text
    const delimiter = this.#delimiter
    const record: CsvRecord = { line: this.#line, cells: [], quoted: [] }
    let breaks = 0
    let at = this.#at
    for (; ; at++) {
      at = this.#skipBlanks(at)
      const start = at
      if (readQuotes && text.charCodeAt(at) === QUOTE) {
        do at = text.indexOf('"', at + 1) + 1
        while (at > 0 && text.charCodeAt(at) === QUOTE)
        if (at === 0 && !this.#last) return undefined
        if (at === 0) throw badFile('a quote is opened and never closed.', { line: record.line + breaks })
        record.quoted.push(record.cells.length)
        record.cells.push(text.slice(start + 1, at - 1).replaceAll('""', '"'))
        const end = at
        at = this.#skipBlanks(at)
        const next = text.charCodeAt(at)
        if (at < text.length && next !== delimiter && next !== LF && next !== CR) {
          const message = 'a quoted cell goes on after its closing quote. Write a quote within a cell as "".'
          throw badFile(message, { line: record.line + breaks })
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

/** The count of cells up to the last one that holds something. */
export const extentOf = ({ cells }: CsvRecord): number => cells.findLastIndex((cell) => cell !== '') + 1
