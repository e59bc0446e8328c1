import { invalid, OffshootError } from '../../api/error.ts'
import { toRows } from '../../api/rows.ts'
import type { Params, RawResult, Row } from '../../api/sql.ts'
import type { Schema } from '../../tables/schema/schema.ts'
import type { Cell } from '../../tables/sql/cell.ts'
import { type Command, parseScript } from '../../tables/sql/command.ts'
import type { SqlDatabase } from '../../tables/sql/database.ts'
import { bindParams } from '../../tables/sql/params.ts'
import type { Timings } from '../../tables/sql/timings.ts'
import { effectOf } from './pragmas.ts'

/** Runs SQL on one tenant's database. */
export interface Runner {
  readonly schema: Schema
  readonly db: SqlDatabase
  /** Runs one statement. */
  query(sql: string, params?: Params): Row[]
  raw(sql: string, params?: Params): RawResult
}

export function commandsOf(sql: unknown): readonly Command[] {
  if (typeof sql !== 'string') throw invalid('The SQL must be a string.')
  // SQLite would stop reading there, and run what came before.
  if (sql.includes('\0')) throw invalid('The SQL holds a NUL character. Pass such text as a parameter.')
  return parseScript(sql)
}

export function onlyCommand(sql: unknown): Command {
  const [command, another] = commandsOf(sql)
  if (command && !another) return command
  throw invalid(command ? 'query() takes one statement. Use exec() for a script.' : 'The SQL is empty.')
}

export const isRead = ({ action }: Command): boolean =>
  action.kind === 'read' || (action.kind === 'pragma' && effectOf(action) === 'read')

export function runCommand(
  db: SqlDatabase,
  timings: Timings,
  command: Command,
  values: readonly Cell[],
  reusable = true,
) {
  const { sql, action } = command
  return timings.measure(sql, () => db.using(sql, reusable && action.kind !== 'pragma', (s) => s.result(values)))
}

/** The answer to `PRAGMA foreign_keys`, which SQLite cannot give, as the engine turns them off for its own work. */
export function foreignKeysAnswer({ action }: Command, on: boolean): RawResult | undefined {
  return action.kind === 'pragma' && action.name === 'foreign_keys'
    ? { columns: ['foreign_keys'], rows: [[Number(on)]] }
    : undefined
}

/** A runner for statements that only read. */
export function reader(db: SqlDatabase, schema: Schema, timings: Timings): Runner {
  function raw(sql: string, params?: Params): RawResult {
    const command = onlyCommand(sql)
    if (!isRead(command)) throw new OffshootError('READ_ONLY', 'Only a statement that reads can run here.', { sql })
    const [values = []] = bindParams([command], params)
    return foreignKeysAnswer(command, true) ?? runCommand(db, timings, command, values)
  }
  return { schema, db, raw, query: (sql, params) => toRows(raw(sql, params)) }
}
