import { isValue } from '../grid/cell-kinds.ts'
import { mayBeNumber } from '../rows/numbers.ts'

/*
 * CSV has no types, so export and import share these spellings. NULL is an empty cell, or \N where the whole line would
 * be empty. A blob is \x and hex. Text that looks like one of those, or like a number, is put in quotes.
 */

export const NULL = '\\N'

export const isBlob = (text: string): boolean => text.length % 2 === 0 && /^\\x[0-9a-f]*$/.test(text)

/** Whether a column of this declared type is meant for numbers only. */
export const isNumeric = (type: string): boolean => /^(?!.*POINT$).*INT|REAL|FLOA|DOUB|^NUMERIC|^DECIMAL/i.test(type)

export const needsQuotes = (text: string): boolean => /[",;|\t\r\n]|^\s|\s$/.test(text)

const FORMULA = /^(?:[\t\r\n]|[\s\p{Cc}\p{Cf}]*[=+\-@＝＋－＠])/u

/**
 * Whether text gets an apostrophe in front: a formula, or a number with a comma, whose quotes prove nothing. So does
 * such text that has apostrophes already, which makes it safe to take one away.
 */
export function needsGuard(text: string): boolean {
  const bare = text[0] === "'" ? text.replace(/^'+/, '') : text
  return FORMULA.test(bare) || (bare.includes(',') && mayBeNumber(bare))
}

export const isGuarded = (text: string): boolean => text[0] === "'" && needsGuard(text)

/** In a header, an apostrophe also marks a name that looks like a value, such as `'2024`, or like Excel's `sep=;`. */
export function nameIn(cell: string): string {
  const bare = cell.replace(/^'+/, '')
  return isGuarded(cell) || (bare !== cell && (isValue(bare) || /^sep=/i.test(bare))) ? cell.slice(1) : cell
}
