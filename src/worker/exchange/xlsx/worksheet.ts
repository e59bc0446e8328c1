import { toValue } from '../../../tables/sql/cell.ts'
import type { GridRow } from '../grid/grid.ts'
import type { LeftOutLines } from '../left-out.ts'
import { checkWidth } from '../rows/sheet.ts'
import { cellOf, type FileValue, Spelled } from '../rows/value.ts'
import { type Archive, type Attributes, damaged } from './archive.ts'
import { numberCell, shortDate } from './number-formats.ts'
import { richText, unescaped, type Workbook } from './workbook.ts'

export interface WorksheetRow extends GridRow {
  readonly values: readonly (FileValue | undefined)[]
}

/** `C7` is in the column 2. */
const columnOf = (reference: string) =>
  [...reference.replace(/[^A-Z].*/s, '')].reduce((column, letter) => column * 26 + letter.charCodeAt(0) - 64, 0) - 1

/** The rows that hold something, all of one width, from the first column that does. A formula gives its saved value. */
export async function readRows(
  archive: Archive,
  book: Workbook,
  path: string,
  lost: LeftOutLines,
): Promise<WorksheetRow[]> {
  const rows = new Map<number, FileValue[]>()
  let [line, column, left, right] = [0, -1, Number.POSITIVE_INFINITY, 0]
  let cell: { attributes: Attributes; saved?: string; hasFormula?: boolean } = { attributes: {} }
  const inline = richText('is', (text) => {
    cell.saved = text
  })

  function keep(): void {
    const { attributes, saved, hasFormula } = cell
    if (attributes.t === 'e') lost.add('a cell holds an error, and is read as empty', line, `${attributes.r} ${saved}`)
    else if (hasFormula && !saved && (saved === undefined || attributes.t !== 'str')) {
      lost.add('a formula has no saved value, and is read as empty', line, attributes.r)
    }
    const value = saved && attributes.t !== 'e' ? fileValue(saved, attributes, book) : ''
    if (value === '') return
    checkWidth(column + 1)
    const values = rows.get(line) ?? []
    rows.set(line, values)
    values[column] = value
    ;[left, right] = [Math.min(left, column), Math.max(right, column + 1)]
  }

  const exists = await archive.walk(path, {
    open(name, attributes) {
      if (name === 'row') [line, column] = [Number(attributes.r) || line + 1, -1]
      else if (name === 'c') [cell, column] = [{ attributes }, attributes.r ? columnOf(attributes.r) : column + 1]
      else inline.open(name, attributes)
    },
    close(name, text) {
      if (name === 'v') cell.saved = text
      else if (name === 'f') cell.hasFormula = true
      else if (name === 'c') keep()
      else inline.close(name, text)
    },
  })
  if (!exists || left < 0) throw damaged(exists ? 'a cell has no valid place' : `${path} is missing`)
  return Array.from(rows, ([line, all]) => {
    const values = all.slice(left)
    const cells = Array.from({ length: right - left }, (_, i) => textOf(values[i]))
    return { line, lastLine: line, cells, quoted: [], values }
  })
}

function textOf(value: FileValue | undefined): string {
  if (value === undefined) return ''
  return value instanceof Spelled ? value.source : String(toValue(cellOf(value))).trim()
}

function fileValue(saved: string, { t: type = 'n', s: style = '0', r }: Attributes, book: Workbook): FileValue {
  if (type === 'inlineStr') return saved
  if (type === 'str') return unescaped(saved)
  if (type === 'd') return shortDate(saved)
  if (type === 'b') return /^(1|true)$/.test(saved) ? new Spelled(1, 'TRUE') : new Spelled(0, 'FALSE')
  const number = Number(saved)
  const value = type === 's' ? book.strings[number] : numberCell(number, book.formats[Number(style)], book.from1904)
  if (value === undefined || !Number.isFinite(number)) throw damaged(`the cell ${r} has no valid value`)
  return value
}
