import { invalid } from '../../../api/error.ts'
import { isPlainObject } from '../../../primitives/plain-object.ts'
import type { Cell } from '../../../tables/sql/cell.ts'
import { listSql, listValue } from '../../../tables/sql/lists.ts'
import { toCell } from '../../../tables/sql/params.ts'

/** SQL with its values. */
export interface Clause {
  readonly sql: string
  readonly values: readonly Cell[]
}

/** SQLite takes 32,766 parameters in a statement, so a longer list than this goes in as one. */
const LONG_LIST = 500

const COMPARISONS: Record<string, string> = {
  eq: 'IS',
  ne: 'IS NOT',
  lt: '<',
  lte: '<=',
  gt: '>',
  gte: '>=',
  like: 'LIKE',
}

/** A WHERE clause for `{ done: 0, age: { lt: 18 } }`. `expression` gives the SQL that reads a field. */
export function whereClause(where: unknown, expression: (field: string) => string): Clause {
  if (!isPlainObject(where)) throw invalid('A condition is an object such as { done: 0 }. Pass {} for every row.')
  const parts: string[] = []
  const values: Cell[] = []
  for (const [field, condition] of Object.entries(where)) {
    const subject = expression(field)
    const cell = (value: unknown) => toCell(value, `The condition on "${field}"`)
    const tests = isPlainObject(condition) ? Object.entries(condition) : [['eq', condition] as const]
    // An empty test, say from a filter that was left blank, must not match every row of a deleteWhere.
    if (tests.length === 0) throw invalid(`The condition on "${field}" has no operator.`)
    for (const [operator, value] of tests) {
      if (operator === 'in') {
        if (!Array.isArray(value)) throw invalid(`"in" on "${field}" takes an array.`)
        const cells = value.map(cell).filter((item) => item !== null)
        const long = cells.length > LONG_LIST
        const list = long ? listSql('?') : cells.map(() => '?').join()
        parts.push(`(${subject} IN (${list})${cells.length < value.length ? ` OR ${subject} IS NULL` : ''})`)
        values.push(...(long ? [listValue(cells)] : cells))
      } else if (Object.hasOwn(COMPARISONS, operator)) {
        parts.push(`${subject} ${COMPARISONS[operator]} ?`)
        values.push(cell(value))
      } else {
        throw invalid(`"${operator}" is not an operator. Use ${Object.keys(COMPARISONS).join(', ')} or in.`)
      }
    }
  }
  return { sql: parts.length > 0 ? ` WHERE ${parts.join(' AND ')}` : '', values }
}
