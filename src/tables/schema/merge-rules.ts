import { invalid } from '../../api/error.ts'
import type { MergeRule } from '../../api/schema.ts'
import { fold, namesIn } from '../sql/tokens.ts'
import { affinityOf, columnOf } from './column.ts'
import { fieldSources, match } from './match.ts'
import type { Reference } from './reference.ts'
import { referencesOf } from './reference.ts'
import type { Schema } from './schema.ts'
import type { Table, UniqueIndex } from './table.ts'
import { keyPositions } from './table.ts'

const RULES: readonly MergeRule[] = ['sum', 'max', 'min', 'set', 'text', 'last', 'identity', 'next', 'tree']

export function knownRule(rule: unknown): MergeRule {
  if (RULES.includes(rule as MergeRule)) return rule as MergeRule
  throw invalid(`There is no merge rule "${String(rule)}". The rules are: ${RULES.join(', ')}.`)
}

export const ruleAt = ({ merge, fields }: Table, position: number): MergeRule | undefined =>
  merge.get(fields[position]?.id as string)

export const positionsWith = (table: Table, rule: MergeRule): number[] =>
  table.merge.size === 0 ? [] : [...table.fields.keys()].filter((position) => ruleAt(table, position) === rule)

/** The unique indexes that read a column. */
export const uniquesOn = (table: Table, position: number): UniqueIndex[] =>
  table.uniques.filter(({ terms }) =>
    terms.some(({ sql }) => namesIn(sql).has(fold(table.fieldNames[position] as string))),
  )

export const hasPlainTerms = (table: Table, { terms }: UniqueIndex): boolean =>
  terms.every(({ column }) => table.fieldNames.includes(column as string))

/** The foreign keys from a column to its own table. */
export const selfReferences = (schema: Schema, table: Table, position: number): Reference[] =>
  referencesOf(schema).filter(({ child, parent, fromPositions, toPositions }) => {
    const at = fromPositions.indexOf(position)
    return (
      child === table &&
      parent === table &&
      at >= 0 &&
      toPositions[at] !== position &&
      ![...fromPositions, ...toPositions].includes(-1)
    )
  })

/** Why a rule does not fit a column, if it does not. */
export function ruleFault(schema: Schema, table: Table, position: number, rule: MergeRule): string | undefined {
  const name = table.fieldNames[position] as string
  const affinity = affinityOf(table, columnOf(table, name))
  const isReference = referencesOf(schema).some(
    ({ child, fromPositions }) => child === table && fromPositions.includes(position),
  )
  const isKey = keyPositions(table).includes(position)
  if (rule === 'tree')
    return selfReferences(schema, table, position).length > 0 ? undefined : 'it needs a foreign key to its own table'
  if (rule === 'identity') {
    // Rows under one key that the app supplied are one row anyway.
    return uniquesOn(table, position).length > 0 || (isKey && !table.keyedByRowid)
      ? undefined
      : 'it needs a UNIQUE column'
  }
  if (isKey)
    return 'the column is part of the primary key, by which rows are told apart. Give the table an id, and make the column UNIQUE if it must be'
  if (isReference && rule !== 'last') return 'the column is a foreign key'
  if (rule === 'next' && !uniquesOn(table, position).some((index) => hasPlainTerms(table, index)))
    return 'it needs a column of a unique index with no expression'
  if (rule === 'next' && (affinity === 'TEXT' || affinity === 'REAL')) return 'it needs an INTEGER column'
  if (rule === 'sum' && affinity === 'TEXT') return 'it needs a column of numbers'
  const holdsNumbers = affinity === 'INTEGER' || affinity === 'REAL'
  return (rule === 'set' || rule === 'text') && holdsNumbers ? 'it needs a TEXT column' : undefined
}

/** `schema`, in which each column without a rule has the one that `later` gives it, if that fits. */
export function withRulesOf(later: Schema, schema: Schema): Schema {
  let ruled = schema
  for (const [table, next] of match(schema.tables, later.tables)) {
    const merge = new Map(table.merge)
    for (const [i, position] of fieldSources(table, next).entries()) {
      const [rule, field] = [ruleAt(next, i), table.fields[position]]
      if (rule && field && !merge.has(field.id) && !ruleFault(schema, table, position, rule)) merge.set(field.id, rule)
    }
    if (merge.size > table.merge.size) ruled = ruled.withIdentity(table.name, { merge })
  }
  return ruled
}
