import { fromHex } from '../../../primitives/bytes.ts'
import type { Cell } from '../../../tables/sql/cell.ts'
import { badFile, shown } from '../faults.ts'
import type { Target } from '../rows/sheet.ts'
import { Survey } from '../rows/survey.ts'
import { type Mark, readNumber, SMALL_INTEGER } from './numbers.ts'
import { isBlob, isGuarded, isNumeric, NULL } from './spelling.ts'

/** What a cell says of its own type: undefined for bare text, which may be a number. `marked` cells are text. */
function spelled(text: string, marked: boolean): Cell | undefined {
  if (isGuarded(text)) return text.slice(1)
  if (marked) return text
  if (text === '' || text === NULL) return null
  return text[0] === '\\' && isBlob(text) ? fromHex(text.slice(2)) : undefined
}

/** What the rest of the file says about decimal marks. */
export interface Context {
  readonly decimal: Mark | undefined
  readonly proven: Mark | undefined
  readonly delimiter: string
}

/** One column of a CSV file. It sees every cell, and then knows how to read them. */
export class CsvColumn {
  readonly name: string
  /** The column's values as each decimal mark would have them. */
  readonly #surveys = { '.': new Survey(), ',': new Survey() }
  readonly #proofs = new Set<Mark>()
  /** The first cell that is another number, or none, with the other mark. */
  #doubt: { text: string; line: number } | undefined
  #hasWords = false

  constructor(name: string) {
    this.name = name
  }

  /** The decimal mark that its numbers show, unless it holds other text too. */
  get proven(): Mark | undefined {
    return this.#hasWords ? undefined : this.#ownMark
  }

  get isEmpty(): boolean {
    return this.#surveys['.'].isEmpty
  }

  get #ownMark(): Mark | undefined {
    return this.#proofs.size === 1 ? [...this.#proofs][0] : undefined
  }

  see(text: string, marked: boolean, line: number): void {
    let point = SMALL_INTEGER.test(text) && !marked ? Number(text) : spelled(text, marked)
    let comma = point
    if (point === undefined) {
      point = readNumber(text, '.')
      comma = readNumber(text, ',')
      if (point === undefined && comma === undefined) this.#hasWords = true
      else if (comma === undefined) this.#proofs.add('.')
      // With points alone, as in 192.168.100.200, it may be no number at all.
      else if (point === undefined && text.includes(',')) this.#proofs.add(',')
      else if (/[.,]/.test(text)) this.#doubt ??= { text, line }
    }
    this.#surveys['.'].see(point === undefined ? text : point)
    this.#surveys[','].see(comma === undefined ? text : comma)
  }

  /** The type of a new column. Numbers among text stay as they were typed. */
  type(context: Context): string {
    return this.#surveys[this.#hasWords ? '.' : this.#mark(context)].type('TEXT')
  }

  reader({ affinity, type }: Target, context: Context): (text: string, marked: boolean) => Cell {
    const mark = affinity === 'TEXT' ? undefined : this.#mark(context)
    const takesBooleans = /^BOOL/i.test(type) || affinity === 'INTEGER'
    const wantsNumbers = isNumeric(type)
    return (text, marked) => {
      const cell = spelled(text, marked)
      if (cell !== undefined) return cell
      if (!mark) return text
      if (takesBooleans && /^(true|false)$/i.test(text)) return Number(text.length === 4)
      const number = readNumber(text, mark)
      if (number === undefined && affinity !== 'BLOB' && readNumber(text, mark === '.' ? ',' : '.') !== undefined) {
        const message = `${shown(text)} is no number with the decimal mark "${mark}". Correct it, or set the option decimal.`
        throw badFile(message, { option: 'decimal', column: this.name })
      }
      // SQLite itself reads such forms as 007 and +1.
      if (number === undefined && wantsNumbers && !/^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i.test(text)) {
        const advice = 'Correct or empty the cell, or put it in quotes to keep it as text'
        throw badFile(`${shown(text)} is no number, and "${this.name}" is ${type}. ${advice}.`, { column: this.name })
      }
      return number ?? text
    }
  }

  #mark({ decimal, proven, delimiter }: Context): Mark {
    const mark = decimal ?? this.#ownMark ?? proven
    const doubt = this.#doubt
    if (mark || !doubt || this.#proofs.size > 1) return mark ?? '.'
    if (delimiter === ',' && !doubt.text.includes(',')) return '.'
    const cause = `in the column "${this.name}", the mark in ${shown(doubt.text)} could set off decimals or thousands`
    throw badFile(`${cause}. Set the option decimal to '.' or ','.`, {
      line: doubt.line,
      option: 'decimal',
      column: this.name,
    })
  }
}
