import { digest } from '../../git/repo/names.ts'
import { columnOf } from '../schema/column.ts'
import type { Column, Table, UniqueIndex } from '../schema/table.ts'
import type { SqlDatabase } from '../sql/database.ts'
import { quoteName, quoteText, tokenize } from '../sql/tokens.ts'
import { TableSql } from './table-sql.ts'

export const CAPTURE_PREFIX = 'offshoot:'

/** The TEMP triggers that are ours, or else those that are the user's. */
export function temporaryTriggers(db: SqlDatabase, whose: 'ours' | 'users') {
  const mine = `name ${whose === 'ours' ? '' : 'NOT '}GLOB '${CAPTURE_PREFIX}*'`
  const rows = db.all(`SELECT name, tbl_name, sql FROM temp.sqlite_master WHERE type = 'trigger' AND ${mine}`)
  return (rows as [string, string, string][]).map(([name, table, sql]) => ({ name, table, sql }))
}

/** The first argument of `offshoot_mark`. The table's number and the cells of a key follow, or of two for an update. */
export const EVENTS = { touched: 0, updated: 1, inserting: 2, inserted: 3 } as const

type Trigger = [name: string, body: string]

const definitions = new WeakMap<Table, { number: number; triggers: Trigger[] }>()

/** Each trigger is named by its content, so what is installed can be compared with what is wanted. */
export function triggersOf(table: Table, number: number): Trigger[] {
  const known = definitions.get(table)
  if (known?.number === number) return known.triggers
  const sql = TableSql.of(table)
  const mark = (event: number, ...cells: string[][]) =>
    `SELECT offshoot_mark(${[event, number, ...cells.flat()].join(', ')})`
  const clashes = table.uniques
    .filter((index) => isForeseeable(table, index))
    .map((index) => clashesWithNew(table, index))
  const rowid = table.rowid && quoteName(table.rowid)
  const markClashes = (conditions: string[]) =>
    conditions.map((condition) => `${mark(EVENTS.touched, sql.keyFields())} FROM ${sql.name} WHERE ${condition}`)
  const takesRowid = (guard: string) => (rowid && !table.keyedByRowid ? [`${guard} AND ${rowid} = NEW.${rowid}`] : [])
  const bodies = {
    'BEFORE INSERT': [
      ...(table.keyedByRowid ? [mark(EVENTS.inserting, sql.keyFields('NEW.'))] : []),
      ...markClashes([...clashes, ...takesRowid('1')]),
    ],
    'BEFORE UPDATE': markClashes([...clashes, ...takesRowid(`NEW.${rowid} != OLD.${rowid}`)]),
    'AFTER INSERT': [mark(table.keyedByRowid ? EVENTS.inserted : EVENTS.touched, sql.keyFields('NEW.'))],
    'AFTER UPDATE': [mark(EVENTS.updated, sql.keyFields('OLD.'), sql.keyFields('NEW.'))],
    'AFTER DELETE': [mark(EVENTS.touched, sql.keyFields('OLD.'))],
  }
  const triggers = Object.entries(bodies)
    .filter(([, statements]) => statements.length > 0)
    .map(([when, statements]): Trigger => {
      const body = `${when} ON ${sql.name} BEGIN ${statements.join('; ')}; END`
      return [CAPTURE_PREFIX + digest(body, 16), body]
    })
  definitions.set(table, { number, triggers })
  return triggers
}

/** Whether a trigger can tell beforehand which row a new one will clash with. It cannot know what SQLite will compute. */
export const isForeseeable = (table: Table, { terms }: UniqueIndex): boolean =>
  terms.every(({ column }) => column !== undefined && table.fieldNames.includes(column))

function clashesWithNew(table: Table, { terms, where }: UniqueIndex): string {
  const conditions = terms.map(({ sql, column: name, collation }) => {
    const column = columnOf(table, name as string) as Column
    // REPLACE turns a NULL in a NOT NULL column into the default, after the trigger has run.
    const value =
      column.notNull && column.default ? `coalesce(NEW.${sql}, ${asExpression(column.default)})` : `NEW.${sql}`
    return `${sql} COLLATE ${quoteName(collation)} = ${value}`
  })
  return (where ? [`(${where})`, ...conditions] : conditions).join(' AND ')
}

/** As a default, a lone name is text. */
function asExpression(sql: string): string {
  const [first, second] = tokenize(sql)
  const isName =
    first && !second && first.type !== 'string' && !/^(\d|(TRUE|FALSE|NULL|CURRENT_\w+)$)/.test(first.keyword)
  return isName ? quoteText(first.value) : `(${sql}\n)`
}
