import type { Params } from '../../api/sql.ts'
import { toHex } from '../../primitives/bytes.ts'
import { isPlainObject } from '../../primitives/plain-object.ts'
import { type Cell, RawText, WholeReal } from './cell.ts'
import { parseScript } from './command.ts'
import { toCell } from './params.ts'
import { type Token, tokenize } from './tokens.ts'

/**
 * What goes between the parentheses of an IN, to read a list of any length from one parameter. The CASE also leaves
 * the values with no affinity, so that they compare as bound ones do.
 */
export const listSql = (variable: string): string =>
  `SELECT CASE type WHEN 'array' THEN unhex(value ->> 0) ELSE value END FROM json_each(${variable})`

export const listValue = (cells: readonly Cell[]): string => `[${cells.map(toItem).join()}]`

function toItem(cell: Cell): string {
  if (cell instanceof Uint8Array) return `["${toHex(cell)}"]`
  if (cell instanceof RawText) return toItem(cell.bytes)
  if (cell instanceof WholeReal) return cell.value.toExponential()
  // Half of a surrogate pair is stored as U+FFFD.
  if (typeof cell === 'string') return JSON.stringify(cell.replace(/\p{Cs}/gu, '\ufffd'))
  return String(cell).replace('Infinity', '9e999')
}

/** Lets `IN (?)` take an array as its list, which would otherwise be one JSON text and match nothing. */
export function withLists(sql: string, params: Params | undefined): [string, Params | undefined] {
  const named = isPlainObject(params)
  if (!(named || Array.isArray(params)) || !Object.values(params).some(Array.isArray)) return [sql, params]
  const given = params as Record<string, unknown>
  const lists: Record<string, string> = {}
  let used = 0
  const statements = parseScript(sql).map(({ sql: text, variables }) => {
    let rewritten = ''
    let from = 0
    const tokens = [...tokenize(text)]
    for (const [i, position] of variablePositions(tokens)) {
      const { value: name, start, end } = tokens[i] as Token
      const key = named ? (Object.hasOwn(given, name) ? name : name.slice(1)) : used + position
      const list = given[key]
      const around = [i - 2, i - 1, i + 1].map((at) => tokens[at]?.keyword).join(' ')
      if (around !== 'IN ( )' || !Array.isArray(list)) continue
      lists[key] = listValue(Array.from(list, (item) => toCell(item, 'An item of the list after IN')))
      rewritten += text.slice(from, start) + listSql(name)
      from = end
    }
    used += variables.length
    return rewritten + text.slice(from)
  })
  if (Object.keys(lists).length === 0) return [sql, params]
  return [statements.join('\n;'), Object.assign(named ? {} : [], params, lists)]
}

/** For the index of each token that is a parameter, its position among the statement's values, as SQLite numbers them. */
export function variablePositions(tokens: readonly Token[]): Map<number, number> {
  const positions = new Map<number, number>()
  const names = new Map<string, number>()
  let count = 0
  for (const [i, { type, value }] of tokens.entries()) {
    if (type !== 'variable') continue
    const position = /^\?\d/.test(value) ? Number(value.slice(1)) - 1 : (names.get(value) ?? count)
    if (value[0] !== '?') names.set(value, position)
    count = Math.max(count, position + 1)
    positions.set(i, position)
  }
  return positions
}
