import { closedError, invalid, toOffshootError } from '../api/error.ts'
import type { Tables } from '../api/records.ts'
import type { CommitOptions } from '../api/sql.ts'
import { Serial } from '../primitives/serial.ts'
import { MAIN } from '../tables/format/manifest.ts'
import { tableInfos } from '../tables/schema/table-info.ts'
import { loadSqlite } from '../tables/sql/sqlite.ts'
import { checkCommitOptions } from '../worker/core/commit.ts'
import { Api } from './api.ts'
import { deleteRow, getRow, insertRow, type Outcome, updateRow } from './records.ts'
import { Repository } from './repository.ts'
import { Rows } from './rows.ts'
import type { GitHubDatabase, GitHubOptions } from './types.ts'
import { compileWasm } from './wasm.ts'

export { OffshootError } from '../api/error.ts'
export type { GitHubDatabase, GitHubOptions } from './types.ts'

/** Opens `OWNER/REPO`, or `OWNER/REPO@REF`, through GitHub's REST API, with no clone and no proxy. */
export async function open<S = Tables>(name: string, options: GitHubOptions = {}): Promise<GitHubDatabase<S>> {
  const [, path, ref] = /^([\w-][\w.-]*\/(?!\.\.?(?:@|$))[\w.-]+?)(?:\.git)?(?:@(.+))?$/.exec(String(name)) ?? []
  if (!path) throw invalid('Name the repository as OWNER/REPO, or as OWNER/REPO@REF.')
  const { tenant = MAIN } = options
  checkCommitOptions({ author: options.author })
  const api = new Api(path, options)
  const sqlite = await loadSqlite(() => compileWasm(options.wasmUrl))
  const repository = await Repository.open(api, sqlite, ref)
  const turns = new Serial()
  let closed = false

  /** GitHub asks for one request at a time, and writes that raced each other would only be made again. */
  async function inTurn<T>(work: () => Promise<T>): Promise<T> {
    if (closed) throw closedError()
    return turns.run(work).catch((error) => {
      throw toOffshootError(error, error instanceof TypeError ? 'INVALID' : 'CORRUPT')
    })
  }

  const write = <T>(table: string, given: CommitOptions | undefined, change: (rows: Rows) => Promise<Outcome<T>>) =>
    inTurn(() => {
      checkCommitOptions(given)
      const details = { message: given?.message || `Update ${table}`, author: given?.author ?? options.author }
      return repository.write(details, (state, draft) =>
        Rows.using(sqlite, state, tenant, table, async (rows) => {
          const { value, edits } = await change(rows)
          return { value, tree: await rows.save(draft, edits) }
        }),
      )
    })

  const database: GitHubDatabase = {
    tables: () => inTurn(async () => tableInfos((await repository.read()).schema)),
    get: (table, key) =>
      inTurn(async () => Rows.using(sqlite, await repository.read(), tenant, table, (rows) => getRow(rows, key))),
    insert: (table, row, given) => write(table, given, (rows) => insertRow(rows, row)),
    update: (table, key, patch, given) => write(table, given, (rows) => updateRow(rows, key, patch)),
    delete: (table, key, given) => write(table, given, (rows) => deleteRow(rows, key)),
    async close() {
      closed = true
      await turns.drained()
      repository.close()
    },
  }
  return database as GitHubDatabase<S>
}
