import { SCHEMA } from '../page/tasks.js'

/** 64 MB, twice what Offshoot gives its own connections. */
export const CACHE = 'cache_size = -65536'

/** The quickest way into these stores: many rows in one parameter. */
const INSERT = 'INSERT INTO tasks SELECT value->>0, value->>1, value->>2, value->>3, value->>4 FROM json_each(?)'
const ROWS_AT_ONCE = 5000

/**
 * Answers the page's calls. `connecting` gives `run(sql, params)`, which returns rows as objects, and may give
 * `commit`, which ends a transaction in the store's own way.
 */
export function serve(connecting) {
  async function transaction({ run, commit = () => run('COMMIT') }, statements) {
    await run('BEGIN')
    for (const [sql, params] of statements) await run(sql, params)
    await commit()
  }
  function* inserts(rows) {
    for (let at = 0; at < rows.length; at += ROWS_AT_ONCE) {
      yield [INSERT, [JSON.stringify(rows.slice(at, at + ROWS_AT_ONCE).map(Object.values))]]
    }
  }
  const methods = {
    create: (db) =>
      transaction(
        db,
        SCHEMA.map((sql) => [sql]),
      ),
    load: (db, rows) => transaction(db, inserts(rows)),
    update(db, id, n) {
      const statement = ['UPDATE tasks SET n = ? WHERE id = ?', [n, id]]
      return db.commit ? transaction(db, [statement]) : db.run(...statement)
    },
    get: async (db, id) => (await db.run('SELECT * FROM tasks WHERE id = ?', [id]))[0],
    query: (db, sql, params) => db.run(sql, params),
  }
  self.onmessage = async ({ data: { method, args } }) => {
    try {
      postMessage({ value: await methods[method](await connecting, ...args) })
    } catch (error) {
      postMessage({ error: String(error) })
    }
  }
}

export function rowOf(columns, cells) {
  const row = {}
  for (let i = 0; i < columns.length; i++) row[columns[i]] = cells[i]
  return row
}
