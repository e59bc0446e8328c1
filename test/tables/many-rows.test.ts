import { expect, test } from 'vitest'
import { openMemory } from '../support/engine.ts'
import { dump, rebuilt } from './twins.ts'

const many = (more = (_) => ({})) =>
  Array.from({ length: 1200 }, (_, n) => ({ id: `k${(n * 7) % 1200}`, v: n, ...more(n) }))
const PLAIN = "CREATE TABLE t (id TEXT PRIMARY KEY, v); INSERT INTO t VALUES ('old', 5)"

const CASES = {
  'a plain table': [PLAIN, (db) => db.insert('t', many())],
  'rows with rowids of their own': [
    PLAIN,
    (db) =>
      db.insert(
        't',
        many((n) => ({ rowid: -3 * n })),
      ),
  ],
  'keys that are NULL': [
    PLAIN,
    (db) =>
      db.insert(
        't',
        many((n) => (n % 9 ? {} : { id: null })),
      ),
  ],
  'the highest rowid taken': [`${PLAIN}; UPDATE t SET rowid = 9223372036854775807`, (db) => db.insert('t', many())],
  'a column that replaces': [PLAIN.replace(' v)', ' v UNIQUE ON CONFLICT REPLACE)'), (db) => db.insert('t', many())],
  'a column that ignores': [PLAIN.replace(' v)', ' v UNIQUE ON CONFLICT IGNORE)'), (db) => db.insert('t', many())],
  'a trigger that changes an old row': [
    `${PLAIN}; CREATE TRIGGER counts AFTER INSERT ON t BEGIN UPDATE t SET v = v + 1 WHERE id = 'old'; END`,
    (db) => db.insert('t', many()),
  ],
  'later writes in the transaction': [
    PLAIN,
    (db) =>
      db.transaction(async (tx) => {
        await tx.insert('t', many())
        await tx.exec("DELETE FROM t WHERE v % 5 = 0; UPDATE t SET id = id || '+' WHERE v % 5 = 1")
      }),
  ],
  'a failure that the transaction outlives': [
    PLAIN,
    (db) =>
      db.transaction(async (tx) => {
        await expect(tx.insert('t', [...many(), { id: 'old' }])).rejects.toMatchObject({ code: 'CONSTRAINT' })
        await tx.update('t', 'old', { v: 6 })
      }),
  ],
  'a failure of the call': [PLAIN, (db) => expect(db.insert('t', [...many(), { id: 'old' }])).rejects.toThrow()],
}

test.each(Object.keys(CASES))('git has what SQLite has after an insert of many rows, with %s', async (name) => {
  const [schema, work] = CASES[name]
  const db = await openMemory()
  await db.exec(schema)
  await work(db)
  await db.insert('t', { id: 'last', v: -1 })
  expect(await db.verify()).toEqual({ ok: true, problems: [] })
  expect(await dump((await rebuilt(db)).query)).toEqual(await dump(db.query))
})

test('many rows come back as they are stored, in the order they were given', async () => {
  const db = await openMemory()
  await db.exec('CREATE TABLE t (id TEXT PRIMARY KEY, v REAL, d DEFAULT 7, g AS (v * 2))')
  await db.insert('t', { id: 'old' })
  const given = many((n) => ({ v: `${n}.5` }))
  expect(await db.insert('t', given)).toEqual(given.map(({ id }, n) => ({ id, v: n + 0.5, d: 7, g: 2 * n + 1 })))
})
