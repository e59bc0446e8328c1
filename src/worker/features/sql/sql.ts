import type { Calls, Gated } from '../../../api/connection.ts'
import { toRows } from '../../../api/rows.ts'
import type { Params, QueryOptions, RawResult } from '../../../api/sql.ts'
import { withLists } from '../../../tables/sql/lists.ts'
import type { Caller, Served } from '../../core/store.ts'
import { commandsOf, isRead, onlyCommand, type Runner } from '../../session/reader.ts'
import { reading, writing } from '../../session/run.ts'
import { liveQueries } from '../live/live.ts'
import { stoppable } from './stoppable.ts'
import { warnOfColumns } from './warnings.ts'

export const sql: Served<Calls['sql']> = {
  raw,

  async query(caller, text, params, options) {
    const result = await raw(caller, text, params, options)
    warnOfColumns(caller.store, result.columns)
    return toRows(result)
  },

  async exec(caller, text, params, options) {
    commandsOf(text)
    const script = withLists(text, params)
    const run = stoppable(options)
    const { value, commit } = await writing(caller, (session) => run(() => session.exec(...script)), options ?? {})
    if (!commit) liveQueries(caller.store).noteUncommitted(caller)
    return { ...value, commit }
  },
}

async function raw(caller: Caller, text: string, params?: Params, options?: QueryOptions & Gated): Promise<RawResult> {
  const command = onlyCommand(text)
  const statement = withLists(text, params)
  const run = stoppable(options)
  const work = (runner: Runner) => run(() => runner.raw(...statement))
  if (isRead(command)) return reading(caller, work)
  const { value, commit } = await writing(caller, work)
  if (!commit) liveQueries(caller.store).noteUncommitted(caller)
  return value
}
