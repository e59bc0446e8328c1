import type { Schema } from '../../tables/schema/schema.ts'
import type { Table } from '../../tables/schema/table.ts'
import { fold, splitList, type Token, tokenize } from '../../tables/sql/tokens.ts'

/** What an `INSERT … SELECT` from one table copies as it is. */
export interface Copy {
  readonly from: Table
  readonly to: Table
  /** By the id of a column that is filled, the id of the one that fills it. */
  readonly columns: ReadonlyMap<string, string>
}

export function copyIn(sql: string, schema: Schema): Copy | undefined {
  const tokens = [...tokenize(sql)]
  const [into, select, source] = ['INTO', 'SELECT', 'FROM'].map((word) =>
    tokens.findIndex(({ keyword }) => keyword === word),
  ) as [number, number, number]
  if (into < 0 || select < into || source < select) return undefined
  const tableAfter = (at: number) =>
    schema.table(tokens[tokens[at + 2]?.keyword === '.' ? at + 3 : at + 1]?.value ?? '')
  const [to, from] = [tableAfter(into), tableAfter(source)]
  if (!to || !from) return undefined

  const between = (first: number, last: number) => sql.slice((tokens[first] as Token).end, tokens[last]?.start)
  const named = splitList(between(into, select)).items
  const targets = named.length > 0 ? named.map(plainName) : to.fieldNames
  const sources = splitList(`(${between(select, source)})`).items.flatMap((item) =>
    item.endsWith('*') ? from.columns.map(({ name }) => name) : plainName(item),
  )
  const idOf = ({ fields }: Table, name = '') => fields.find((field) => fold(field.name) === fold(name))?.id
  const pairs = targets.map((target, i) => [idOf(to, target), idOf(from, sources[i])])
  return { from, to, columns: new Map(pairs.filter((pair): pair is [string, string] => !pair.includes(undefined))) }
}

/** The column in `stock`, `t."stock"` or `stock AS qty`. Undefined for any other expression. */
function plainName(item: string): string | undefined {
  const tokens = [...tokenize(item)]
  const [name, next] = tokens[1]?.keyword === '.' ? tokens.slice(2) : tokens
  return !next || next.keyword === 'AS' ? name?.value : undefined
}
