import { type Cell, fitsInteger, integer, real } from '../../../tables/sql/cell.ts'

export type Mark = '.' | ','

/** Short enough to be exact as a JavaScript number. */
export const SMALL_INTEGER = /^(?:0|-?[1-9]\d{0,14})$/

const pattern = (mark: string, group: string) =>
  new RegExp(
    `^([-−]?)(0|[1-9]\\d*|[1-9]\\d{0,2}([${group}'’\\u00a0\\u202f ])\\d{3}(?:\\3\\d{3})*)?(?:[${mark}](\\d+))?([eE][-+]?\\d{1,3})?$`,
  )
const PATTERNS = { '.': pattern('.', ','), ',': pattern(',', '.') }

/** More than a double holds. */
const MOST_DIGITS = 17
const LONGEST = 400

/** The number that `text` is with this decimal mark. Text that a number would not keep, such as 007, is none. */
export function readNumber(text: string, mark: Mark): Cell | undefined {
  if (SMALL_INTEGER.test(text)) return Number(text)
  if (text.length > LONGEST) return undefined
  if (text === '9e999' || text === '-9e999') return Number(text)
  const [, minus, grouped, separator, fraction, exponent] = PATTERNS[mark].exec(text) ?? []
  if (grouped === undefined && fraction === undefined) return undefined
  const sign = minus ? '-' : ''
  const whole = separator ? grouped?.replaceAll(separator, '') : grouped
  if (fraction === undefined) {
    // These are more often phone numbers and codes such as 12E45.
    if (separator === ' ' || /^[eE]\d/.test(exponent ?? '')) return undefined
    if (exponent === undefined) {
      const value = BigInt(sign + whole)
      return value !== 0n && fitsInteger(value) ? integer(value) : undefined
    }
  }
  const digits = `${whole ?? ''}${fraction ?? ''}`
  if (digits.length > MOST_DIGITS && digits.replace(/^0+|0+$/g, '').length > MOST_DIGITS) return undefined
  const value = Number(`${sign}${whole ?? 0}.${fraction ?? 0}${exponent ?? ''}`)
  return Number.isFinite(value) ? real(value) : undefined
}

export const mayBeNumber = (text: string): boolean =>
  readNumber(text, '.') !== undefined || readNumber(text, ',') !== undefined

/** Also reads `9,99-`, `+5` and `1 234`. A phone number looks like the last two, so their column must say what they are. */
export function readLooseNumber(text: string, mark: Mark): Cell | undefined {
  if (text.length > LONGEST) return undefined
  const plain = text.replace(/^\+(?=[\d.,])/, '').replace(/^(\d[^-]*[.,]\d+)-$/, '-$1')
  return readNumber(/^[-−]?[1-9]\d{0,2}( \d{3})+$/.test(plain) ? plain.replaceAll(' ', '') : plain, mark)
}

export const mayBeLooseNumber = (text: string): boolean =>
  readLooseNumber(text, '.') !== undefined || readLooseNumber(text, ',') !== undefined
