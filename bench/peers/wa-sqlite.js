import { Factory, SQLITE_ROW } from '@journeyapps/wa-sqlite'
import init from '@journeyapps/wa-sqlite/dist/wa-sqlite.mjs'
import { OPFSWriteAheadVFS } from '@journeyapps/wa-sqlite/src/examples/OPFSWriteAheadVFS.js'
import { CACHE, rowOf, serve } from './serve.js'

async function connect() {
  const module = await init()
  const sqlite = Factory(module)
  sqlite.vfs_register(await OPFSWriteAheadVFS.create('contest', module), true)
  const db = await sqlite.open_v2('contest.db')
  for (const pragma of ['synchronous = normal', CACHE]) await sqlite.exec(db, `PRAGMA ${pragma}`)
  const statements = new Map()
  async function run(sql, params) {
    if (!statements.has(sql)) {
      for await (const prepared of sqlite.statements(db, sql, { unscoped: true })) statements.set(sql, prepared)
    }
    const statement = statements.get(sql)
    if (params) sqlite.bind_collection(statement, params)
    const rows = []
    let columns
    while ((await sqlite.step(statement)) === SQLITE_ROW) {
      columns ??= sqlite.column_names(statement)
      rows.push(rowOf(columns, sqlite.row(statement)))
    }
    await sqlite.reset(statement)
    return rows
  }
  return { run }
}

serve(connect())
