import { type Cell, fitsInteger } from '../../../tables/sql/cell.ts'
import { isNumeric } from '../csv/spelling.ts'
import { badFile, shown } from '../faults.ts'
import { type Mark, readLooseNumber, readNumber, SMALL_INTEGER } from './numbers.ts'
import { Survey } from './survey.ts'
import { cellOf, type FileValue, Spelled } from './value.ts'

/** The column of a table that a file's column goes into. */
export interface Target {
  readonly affinity: string
  /** As declared. */
  readonly type: string
  /** Whether it takes words although it is declared for numbers. */
  readonly takesText?: boolean
}

/** How a file writes its values. */
export interface Notation {
  /** Whether numbers are text like any other, as in CSV. */
  readonly untyped: boolean
  /** Whether `1.234` is a decimal unless its column says otherwise, as where commas part the cells. */
  readonly prefersPoint: boolean
  readonly decimal: Mark | undefined
}

interface Example {
  readonly text: string
  readonly line: number
}

const PHONE_NAME = /phone|\btel|mobil|fax|dial|calling|prefix|code/i
const PHONE_DIGITS = 7
const PHONE_NUMBER = /^(\+?\d{7,}|\+?\d{3}( \d{3}){2,}|\+\d+( \d{3}){2,})$/
/** SQLite itself reads such forms as 007 and 1e3. */
const SQL_NUMBER = /^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i

const otherMark = (mark: Mark): Mark => (mark === '.' ? ',' : '.')

/**
 * One column of a file, in any format. It sees every value, and then knows how to put them into a table's column. It
 * goes by its own values and the declared type, never by another column's decimal mark.
 */
export class FileColumn {
  readonly name: string
  readonly #notation: Notation
  /** The column's values as each decimal mark would have them. */
  readonly #surveys = { '.': new Survey(), ',': new Survey() }
  readonly #proofs = new Set<Mark>()
  /** By its mark, the first value such as 1.234, which is another number if that mark sets off thousands. */
  readonly #ambiguous = new Map<Mark, Example>()
  /** The first value such as +49 or 612 345, which may be a phone number. */
  #loose: Example | undefined
  readonly #has = {
    words: false,
    /** Such as 1.234.567, and also 192.168.100.200. */
    pointGroups: false,
    /** Such as 1.234.567, which is no address. */
    millions: false,
    /** An ambiguous value that is no integer as a decimal. */
    fractions: false,
    /** A minus or a mark, which no phone number has. */
    amounts: false,
    shortNumbers: false,
    finalZeros: false,
  }

  constructor(name: string, notation: Notation) {
    this.name = name
    this.#notation = notation
  }

  get isEmpty(): boolean {
    return this.#surveys['.'].isEmpty
  }

  get hasPoints(): boolean {
    return !this.#has.words && !this.#proofs.has(',') && (this.#proofs.has('.') || this.#ambiguous.has('.'))
  }

  see(value: FileValue, line: number): void {
    let point = cellOf(value)
    let comma = point
    if (typeof value === 'string') {
      const [asPoint, asComma] = this.#weigh(value, line)
      if (this.#notation.untyped) [point, comma] = [asPoint ?? value, asComma ?? value]
    } else if (value instanceof Spelled && value.mayBeText) this.#has.finalZeros ||= /\.\d+0$/.test(value.source)
    this.#surveys['.'].see(point)
    this.#surveys[','].see(comma)
  }

  /** Notes what this text says about the column, and gives it as a number with each mark. */
  #weigh(text: string, line: number): [point?: Cell, comma?: Cell] {
    const has = this.#has
    const isSmall = SMALL_INTEGER.test(text)
    const mayBe = isSmall || /^[-+−.,\d]/.test(text)
    const point = isSmall ? Number(text) : mayBe ? readLooseNumber(text, '.') : undefined
    const comma = isSmall ? point : mayBe ? readLooseNumber(text, ',') : undefined
    if (point === undefined && comma === undefined) {
      has.words = true
      return []
    }
    const mark = isSmall ? undefined : (/[.,]/.exec(text)?.[0] as Mark | undefined)
    has.amounts ||= mark !== undefined || text[0] === '-' || text[0] === '−'
    has.shortNumbers ||= isSmall ? text.length < PHONE_DIGITS : !PHONE_NUMBER.test(text)
    if (text[0] === '+' || (!mark && text.includes(' '))) this.#loose ??= { text, line }
    if (!mark) return [point, comma]
    has.finalZeros ||= /,\d+0$/.test(text)
    if (comma === undefined) this.#proofs.add('.')
    else if (point === undefined && text.includes(',')) this.#proofs.add(',')
    else {
      has.pointGroups ||= point === undefined
      has.millions ||= point === undefined && text.split('.').length === 3
      has.fractions ||= !text.endsWith('000')
      if (!this.#ambiguous.has(mark)) this.#ambiguous.set(mark, { text, line })
    }
    return [point, comma]
  }

  /** The type of a new column. Numbers among text stay as they were typed. */
  type(siblings: readonly FileColumn[]): string {
    const { untyped, prefersPoint, decimal } = this.#notation
    const { words, finalZeros } = this.#has
    if (!untyped) return this.#surveys['.'].type(words && finalZeros ? 'TEXT' : '')
    if (words) return this.#surveys['.'].type('TEXT')
    if (this.#holdsPhoneNumbers()) return 'TEXT'
    // "8,10" beside 1.25 is a list, which a number would not keep.
    const isList = prefersPoint && !decimal && finalZeros && this.#proofs.has(',')
    if (isList && siblings.some(({ hasPoints }) => hasPoints)) return 'TEXT'
    return this.#surveys[this.#mark()].type('TEXT')
  }

  #holdsPhoneNumbers(): boolean {
    if (!this.#loose) return false
    if (PHONE_NAME.test(this.name)) return true
    if (this.#has.amounts) return false
    if (!this.#has.shortNumbers) return true
    const { text, line } = this.#loose
    const cause = `in the column "${this.name}", ${shown(text)} could be a number, or a code to keep as it is written`
    throw badFile(`${cause}. Set the option types to make the column integer or text.`, {
      line,
      option: 'types',
      column: this.name,
    })
  }

  /** The one way in which a file's value becomes a table's. */
  reader(target: Target): (value: FileValue) => Cell {
    const { affinity, type, takesText } = target
    if (affinity === 'TEXT') return (value) => (value instanceof Spelled ? value.source : cellOf(value))
    const wantsNumbers = isNumeric(type)
    const { untyped } = this.#notation
    const mark = untyped || wantsNumbers ? this.#mark(target) : undefined
    const read = wantsNumbers ? readLooseNumber : readNumber
    const takesBooleans = /^BOOL/i.test(type) || affinity === 'INTEGER'
    const refuse = (text: string, cause: string, option?: 'decimal') =>
      badFile(`${shown(text)} ${cause}.`, { option, column: this.name })
    return (value) => {
      const number = typeof value === 'string' && mark ? read(value, mark) : undefined
      if (number !== undefined) return number
      const cell = cellOf(value)
      if (typeof cell !== 'string' || affinity === 'BLOB') return cell
      // SQLite would round such an id to a real.
      if (/^-?\d{19,}$/.test(cell) && !fitsInteger(BigInt(cell))) {
        throw refuse(cell, `has too many digits for the column "${this.name}". Make that a TEXT column`)
      }
      if (typeof value !== 'string' || !mark || takesText) return cell
      if (takesBooleans && /^(true|false)$/i.test(cell)) return Number(cell.length === 4)
      if (read(cell, otherMark(mark)) !== undefined) {
        const cause = `is no number with the decimal mark "${mark}". Correct it, or set the option decimal`
        throw refuse(cell, cause, 'decimal')
      }
      if (!wantsNumbers || SQL_NUMBER.test(cell)) return cell
      const advice = `Correct or empty the value, or set the option types to keep the column's text`
      throw refuse(cell, `is no number, and "${this.name}" is ${type}. ${advice}`)
    }
  }

  #mark(target?: Target): Mark {
    const { decimal, prefersPoint } = this.#notation
    if (decimal) return decimal
    if (this.#proofs.size > 0) return this.#proofs.has('.') ? '.' : ','
    const [first, second] = this.#ambiguous.keys()
    if (!first) return '.'
    const isDeclared = target !== undefined && isNumeric(target.type)
    if (isDeclared && this.#has.pointGroups) return ','
    const breaksType = isDeclared && target.affinity === 'INTEGER' && this.#has.fractions
    const looksDecimal = prefersPoint && first === '.' && !this.#has.millions
    if (!second && looksDecimal !== breaksType) return looksDecimal ? '.' : otherMark(first)
    const { text, line } = this.#ambiguous.get(second ?? first) as Example
    const cause = `in the column "${this.name}", the mark in ${shown(text)} could set off decimals or thousands`
    throw badFile(`${cause}. Set the option decimal to '.' or ','.`, { line, option: 'decimal', column: this.name })
  }
}
