import { type Cell, real } from '../../../tables/sql/cell.ts'

/** Excel stores dates, times and zip codes as numbers. Only a cell's format says which it is. */
export type NumberFormat = 'date' | 'time' | 'duration' | { readonly digits: number } | undefined

const DAY_MS = 86_400_000
/** Days before 1970, from each of Excel's two epochs. */
const [DAYS_1900, DAYS_1904] = [25_569, 24_107]
const LAST_DAY = 2_958_465

const within = (id: number, ...ranges: [number, number][]) => ranges.some(([low, high]) => id >= low && id <= high)

/** `code` is the workbook's own definition of the id. The other ids are built in, some for East Asia alone. */
export function formatOf(id: number, code: string | undefined): NumberFormat {
  if (code === undefined) {
    if (id === 46) return 'duration'
    if (within(id, [18, 21], [32, 33], [45, 47])) return 'time'
    return within(id, [14, 22], [27, 36], [50, 58]) ? 'date' : undefined
  }
  if (/^0{2,}$/.test(code)) return { digits: code.length }
  if (/\[(h+|m+|s+)\]/i.test(code)) return 'duration'
  const symbols = code.replace(/"[^"]*"|\[[^\]]*\]|[\\_*].|General|AM\/PM/gi, '')
  if (/[yd]/i.test(symbols)) return 'date'
  return /[hs]/i.test(symbols) ? 'time' : /m/i.test(symbols) ? 'date' : undefined
}

/** A date becomes ISO text with no time zone, since a workbook has none. */
export function numberCell(value: number, format: NumberFormat, from1904: boolean): Cell {
  const isWhole = Number.isSafeInteger(value)
  if (typeof format === 'object' && isWhole && value >= 0) return String(value).padStart(format.digits, '0')
  if (typeof format !== 'string' || value < 0 || value > LAST_DAY) return isWhole ? value + 0 : real(value)
  const ms = Math.round(value * DAY_MS)
  if (format === 'duration' || (format === 'time' && value < 1)) {
    const hours = String(Math.floor(ms / 3_600_000)).padStart(2, '0')
    return hours + new Date(ms).toISOString().slice(13, -1).replace('.000', '')
  }
  // Excel counts a 29 February 1900, which never was.
  const epoch = from1904 ? DAYS_1904 : value < 60 ? DAYS_1900 - 1 : DAYS_1900
  return shortDate(new Date(ms - epoch * DAY_MS).toISOString())
}

export const shortDate = (iso: string): string => iso.replace(/(\.000)?Z?$/, '').replace(/T00:00:00$/, '')
