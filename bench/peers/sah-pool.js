import { rowOf } from './serve.js'

/** `run` for SQLite's own JavaScript API, which DoltLite shares, on its quickest file system. That allows one tab. */
export async function openOnSahPool(sqlite, pragmas) {
  const { OpfsSAHPoolDb } = await sqlite.installOpfsSAHPoolVfs({})
  const db = new OpfsSAHPoolDb('/contest.db')
  const statements = new Map()
  for (const pragma of pragmas) db.exec(`PRAGMA ${pragma}`)
  return (sql, params) => {
    if (!statements.has(sql)) statements.set(sql, db.prepare(sql))
    const statement = statements.get(sql)
    if (params) statement.bind(params)
    const rows = []
    let columns
    while (statement.step()) {
      columns ??= statement.getColumnNames()
      rows.push(rowOf(columns, statement.get([])))
    }
    statement.reset()
    return rows
  }
}
