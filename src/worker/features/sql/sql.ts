import type { Calls } from '../../../api/connection.ts'
import type { Served } from '../../core/store.ts'
import { isRead, onlyCommand } from '../../session/reader.ts'
import { reading, writing } from '../../session/run.ts'

export const sql: Served<Calls['sql']> = {
  async query(caller, text, params) {
    if (isRead(onlyCommand(text))) return reading(caller, (runner) => runner.query(text, params))
    return (await writing(caller, (session) => session.query(text, params))).value
  },

  async exec(caller, text, params, options) {
    const { value, commit } = await writing(caller, (session) => session.exec(text, params), options ?? {})
    return { ...value, commit }
  },
}
