import { affinityOf, columnOf } from '../../../tables/schema/column.ts'
import type { Schema } from '../../../tables/schema/schema.ts'
import type { Table } from '../../../tables/schema/table.ts'
import { type Cell, toValue } from '../../../tables/sql/cell.ts'
import { variablePositions } from '../../../tables/sql/lists.ts'
import { fold, type Token, tokenize } from '../../../tables/sql/tokens.ts'

/** A value, so rough that two which SQLite might take for equal, under any affinity or collation, are the same. */
export type Rough = string | number | null

/** Tells which rows of a table cannot be in a query's result. It may pass a row that is not. */
export interface RowFilter {
  readonly table: string
  /** Set if only a row with one of these values in that field passes. */
  readonly equal?: { readonly position: number; readonly values: ReadonlySet<Rough> } | undefined
  passes(row: readonly Rough[]): boolean
}

type Test = Omit<RowFilter, 'table'>
type Term = Token & { readonly cell?: Cell | undefined }

/** A text that a numeric column would store as a number. */
const NUMERIC = /^[ \t-\r]*[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?[ \t-\r]*$/i

export function rough(cell: Cell): Rough {
  const value = toValue(cell)
  if (value === null || value instanceof Uint8Array) return null
  if (typeof value === 'string' && !NUMERIC.test(value)) return value.split('\0', 1).join().trimEnd().toLowerCase()
  const number = Number(value)
  return Number.isInteger(number) && Math.abs(number) < 1e14 ? number : Number(number.toPrecision(14))
}

const AFTER_WHERE = ['GROUP', 'HAVING', 'ORDER', 'LIMIT']

/**
 * The filter of a query that reads one table once, from the parts of its WHERE that compare a column with a value.
 * `SELECT count(*) FROM items WHERE list = 7 AND …` is the same whatever happens to the rows of other lists.
 */
export function rowFilter(schema: Schema, sql: string, values: readonly Cell[]): RowFilter | undefined {
  const tokens = [...tokenize(sql)]
  const positions = variablePositions(tokens)
  const terms = tokens.map((token, i): Term => ({ ...token, cell: cellOf(token, values[positions.get(i) ?? -1]) }))
  const keywords = terms.map(({ keyword }) => keyword)
  const [from, where] = [keywords.indexOf('FROM'), keywords.indexOf('WHERE')]
  const isOnce = (keyword: string) => keywords.indexOf(keyword) === keywords.lastIndexOf(keyword)
  const readsMore = keywords.some((keyword, i) => keyword === 'VALUES' || (keyword === 'IN' && keywords[i + 1] !== '('))
  if (keywords[0] !== 'SELECT' || !['SELECT', 'FROM', 'WHERE'].every(isOnce) || readsMore || from < 0) return undefined
  // The table's name, and perhaps an alias.
  const source = terms.slice(from + 1, Math.max(where, 0)).filter(({ keyword }) => keyword !== 'AS')
  const table = source.length <= 2 && source.every(isName) ? schema.table(source[0]?.value ?? '') : undefined
  if (!table) return undefined

  const end = keywords.findIndex((keyword, i) => i > where && AFTER_WHERE.includes(keyword))
  const tests = conjuncts(terms.slice(where + 1, end < 0 ? undefined : end)).flatMap(
    (part) => testOf(table, part) ?? [],
  )
  if (tests.length === 0) return undefined
  const equal = tests.find((test) => test.equal)?.equal
  return { table: table.name, equal, passes: (row) => tests.every((test) => test.passes(row)) }
}

const isName = ({ type }: Token) => type === 'word' || type === 'name'

/** Only texts and whole numbers, which no conversion between types can round. */
function cellOf({ type, value }: Token, bound: Cell | undefined): Cell | undefined {
  const cell = type === 'string' ? value : type === 'word' && /^\d{1,14}$/.test(value) ? Number(value) : bound
  return typeof cell === 'string' || Number.isSafeInteger(cell) ? cell : undefined
}

/** The parts of a condition that must all hold. None if that cannot be told. */
function conjuncts(terms: readonly Term[]): (readonly Term[])[] {
  const parts: Term[][] = [[]]
  let depth = 0
  let between = false
  for (const term of terms) {
    const { keyword } = term
    if (keyword === '(') depth++
    if (keyword === ')' && --depth < 0) return []
    if (depth === 0 && (keyword === 'OR' || keyword === 'CASE' || (keyword === 'BETWEEN' && between))) return []
    if (depth === 0 && keyword === 'AND' && !between) parts.push([])
    else parts.at(-1)?.push(term)
    if (depth === 0 && (keyword === 'BETWEEN' || keyword === 'AND')) between = keyword === 'BETWEEN'
  }
  if (depth > 0) return []
  const isWrapped = (part: Term[]) => part[0]?.keyword === '(' && part.at(-1)?.keyword === ')'
  return parts.flatMap((part) => (isWrapped(part) ? conjuncts(part.slice(1, -1)) : [part]))
}

function testOf(table: Table, part: readonly Term[]): Test | undefined {
  const [name, ...rest] = part[1]?.keyword === '.' ? part.slice(2) : part
  const isColumn = name && isName(name) && !/^(\d|NULL$|CURRENT_)/.test(name.keyword)
  const at = isColumn ? table.fieldNames.findIndex((field) => fold(field) === fold(name.value)) : -1
  if (at < 0) return undefined
  const shape = rest.map(({ cell, keyword }) => (cell === undefined ? keyword || '"' : '?')).join('')
  const cells = rest.flatMap(({ cell }) => (cell === undefined ? [] : [cell]))
  if (/^(==?\?|IS\?|IN\(\?(,\?)*\))$/.test(shape)) {
    const values = new Set(cells.map(rough))
    return { equal: { position: at, values }, passes: (row) => values.has(row[at] as Rough) }
  }

  const affinity = affinityOf(table, columnOf(table, table.fieldNames[at] as string))
  if (affinity === 'TEXT' || affinity === 'BLOB' || cells.some((cell) => typeof cell !== 'number')) return undefined
  const [first = 0, second = 0] = cells.map(rough) as number[]
  const between = (least: number, most: number): Test => ({
    // A text or a blob is greater than any number.
    passes: (row) => (typeof row[at] === 'number' ? row[at] >= least && row[at] <= most : most === Infinity),
  })
  if (/^>=?\?$/.test(shape)) return between(first, Infinity)
  if (/^<=?\?$/.test(shape)) return between(-Infinity, first)
  return shape === 'BETWEEN?AND?' ? between(first, second) : undefined
}
