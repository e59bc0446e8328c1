import { base64 } from '@scure/base'
import { stringify } from 'yaml'
import { encodeCell } from '../../../tables/format/line.ts'
import { type Cell, RawText, toValue } from '../../../tables/sql/cell.ts'
import type { Listing, Write } from './listing.ts'

export function writeYaml(content: Listing | Listing[], write: Write): void {
  const writeRows = ({ columns, each }: Listing, label: string, indent: string) => {
    const keys = columns.map(scalar)
    let count = 0
    each((row) => {
      if (count++ === 0 && label) write(`${label}\n`)
      for (const [i, cell] of row.entries()) write(`${indent}${i === 0 ? '-' : ' '} ${keys[i]}: ${scalar(cell)}\n`)
    })
    if (count === 0) write(`${label} []\n`.trimStart())
  }
  if (!Array.isArray(content)) writeRows(content, '', '')
  else for (const listing of content) writeRows(listing, `${scalar(listing.name)}:`, '  ')
}

/** On one line, and the same value to readers of YAML 1.1, for which `no` is false. */
function scalar(cell: Cell): string {
  if (cell instanceof Uint8Array) return `!!binary "${base64.encode(cell)}"`
  if (typeof cell === 'number' && !Number.isFinite(cell)) return cell > 0 ? '.inf' : '-.inf'
  if (typeof cell !== 'string' && !(cell instanceof RawText)) return encodeCell(cell).replace(/^(-?\d)e/, '$1.0e')
  const text = toValue(cell) as string
  if (/^\p{L}[^\p{C}\u2028\u2029]*$/u.test(text)) {
    return stringify(text, { compat: 'yaml-1.1', lineWidth: 0 }).slice(0, -1)
  }
  const escaped = (unit: string) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`
  return JSON.stringify(text).replace(/[\x7f-\x9f\u2028\u2029\ufeff\ufffe\uffff]/g, escaped)
}
