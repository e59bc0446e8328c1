import { mayBeLooseNumber } from '../rows/numbers.ts'

const AMOUNT = "[-+−(]?\\d[\\d.,'’ \\u00a0\\u202f]*\\)?"

const KINDS = Object.entries({
  date: /^(\d{4}[-/.]\d\d?([-/.]\d\d?)?|\d\d?[-/.]\d\d?[-/.]\d{2,4}|\d\d?[-. ]+\p{L}{3,9}[-., ]+\d{2,4}|\p{L}{3,9}\.? \d\d?,? \d{4})([T ,]+\d\d?:.*)?$/u,
  time: /^\d\d?:\d\d(:\d\d)?( ?[ap]m)?$/i,
  amount: new RegExp(`^([-+−(]?\\p{Sc} ?${AMOUNT}|${AMOUNT}[\\p{Sc}%])$`, 'u'),
  measure: new RegExp(`^(${AMOUNT}\\p{L}{1,3}|[A-Z]{3} ${AMOUNT})$`, 'u'),
  truth: /^(true|false)$/i,
  address: /^([^\s@]+@[^\s@.]+\.\S+|https?:\/\/\S+)$/,
  code: /^([-+(]?\d[\d ()./-]*|[0-9a-f]{8}-[0-9a-f-]{27})$/i,
})

/** What kind of value a cell looks like. Undefined for a word, which could be a column's name. */
export function kindOf(text: string): string | undefined {
  if (text.length > 200) return undefined
  return mayBeLooseNumber(text) ? 'number' : KINDS.find(([, pattern]) => pattern.test(text))?.[0]
}

export const isValue = (text: string): boolean => kindOf(text) !== undefined

export const isYear = (text: string): boolean => /^(1[89]|2[01])\d\d$/.test(text)

export const isTotal = (text: string): boolean =>
  /^((grand |sub)?totals?|sum|summe|gesamt|totale|totaal):?$/i.test(text)

/** A unit that is nothing else: `%`, `$`, `(kg)`. */
export const isUnit = (text: string): boolean => /^([%\p{Sc}]|\([^\d()]{1,8}\)|\[[^\d[\]"]{1,8}\])$/u.test(text)

const BARE_UNIT =
  /^([-–—=]+|units?|[kcmµn]?[gmlsVAW][²³23]?(\/[a-zA-Z]{1,3})?|[kM]Wh|[hk]?Pa|[kMG]?(Hz|B)|°[CF]?|h|min|days?|years?|t|lbs?|oz|ft|in|mi|mph|pcs|ppm|bar|USD|EUR|GBP|CHF|JPY)$/

/** Whether these cells could all be units, or the dashes that stand for none. */
export const areUnits = (cells: readonly string[]): boolean =>
  cells.some((cell) => cell !== '') && cells.every((cell) => cell === '' || isUnit(cell) || BARE_UNIT.test(cell))
