import fc from 'fast-check'
import { expect, test } from 'vitest'
import { device } from '../../merge/devices.ts'

/** The results that a live query has given so far. */
function follow(db, sql, params) {
  const results = []
  db.live(
    sql,
    params,
    (rows) => results.push(rows),
    (error) => results.push(error),
  )
  return results
}

/** Live queries run in the queue, behind the write that moved them. */
const settled = (db) => db.store.queue.caughtUp().then(() => db.store.queue.caughtUp())

test('a row that did not change is the same object, wherever it moves, unless the listener changed it', async () => {
  const db = await device()
  await db.exec("CREATE TABLE t (v, b); INSERT INTO t VALUES (2, x'01'), (2, x'01'), (3, NULL), (4, NULL)")
  const results = follow(db, 'SELECT * FROM t ORDER BY v')
  await settled(db)
  results[0][3].v = 'mine'
  await db.exec("INSERT INTO t VALUES (1, NULL); UPDATE t SET b = 'x' WHERE v = 3")
  await settled(db)
  expect(results[1].map((row) => results[0].indexOf(row))).toEqual([-1, 0, 1, -1, -1])
  expect(results[1][4]).toEqual({ v: 4, b: null })
})

test('a live query follows a TEMP table, from before it is made', async () => {
  const db = await device()
  const results = follow(db, 'SELECT count(*) AS n FROM picked')
  for (const write of [
    () => db.exec('CREATE TEMP TABLE picked (id)'),
    () => db.query('INSERT INTO picked VALUES (1)'),
    () => db.transaction((tx) => tx.exec('INSERT INTO picked VALUES (2)')),
  ]) {
    await write()
    await settled(db)
  }
  expect(results.map((result) => result.code ?? result[0].n)).toEqual(['SQL', 0, 1, 2])
})

test('a write runs only the queries that select its row by key or index', async () => {
  const db = await device()
  await db.exec('CREATE TABLE t (id INTEGER PRIMARY KEY, list TEXT, v); INSERT INTO t VALUES (1, 1, 0), (2, 2, 0)')
  // Each run of these gives another result.
  const select = 'SELECT count(*), random() FROM'
  const queries = [1, 2].flatMap((id) => [
    follow(db, `${select} t WHERE id = ?`, [id]),
    follow(db, `${select} "t" a WHERE ("a"."list" IN (:id, 'x') and v >= 0) ORDER BY 1`, { id }),
    follow(db, `${select} t WHERE id BETWEEN ${id} AND ?`, [id]),
  ])
  await db.update('t', 2, { v: 1 })
  await settled(db)
  expect(queries.map((results) => results.length)).toEqual([1, 1, 1, 2, 2, 2])
})

test('whatever its condition, a live query ends with what the query gives', async () => {
  const value = fc.constantFrom(null, 0, 1, 2, 1.5, '1', '1.0', ' 2', '', 'a', 'A', 'a ', '0x1', Uint8Array.of(49))
  const column = fc.constantFrom('id', 'n', 's', 'c', 'r', 'x')
  const shapes = ['# = ?', '# IS ?', '# IN (?, 2)', '# > ?', '# <= ?', '# BETWEEN 1 AND ?', 'NOT # = ?', '# = ? + 1']
  const part = fc.tuple(
    fc.constantFrom(...shapes, '# = ? COLLATE NOCASE', '(# = ? OR n = 0)', '# = ? = 0'),
    column,
    value,
  )
  const query = fc.tuple(fc.array(part, { minLength: 1, maxLength: 2 }), fc.constantFrom(' AND ', ' OR '))
  const row = fc.record({ id: fc.nat(3), n: value, s: value, c: value, r: value, x: value })
  const db = await device()
  await db.exec('CREATE TABLE t (id INTEGER PRIMARY KEY, n INT, s TEXT, c TEXT COLLATE NOCASE, r COLLATE RTRIM, x)')
  const queries = fc.sample(query, { numRuns: 300, seed: 1 }).map(([parts, joint]) => {
    const sql = `SELECT * FROM t WHERE ${parts.map(([shape, name]) => shape.replace('#', name)).join(joint)} ORDER BY id`
    const params = parts.map(([, , bound]) => bound)
    return { sql, params, results: follow(db, sql, params) }
  })
  for (const [i, next] of fc.sample(row, { numRuns: 40, seed: 2 }).entries()) {
    await (i % 5 === 4 ? db.delete('t', next.id) : db.upsert('t', next))
    await settled(db)
    for (const { sql, params, results } of queries) expect(results.at(-1), sql).toEqual(await db.query(sql, params))
  }
})

test('a query that starts between a write and its undoing does not keep what it saw', async () => {
  const db = await device()
  await db.exec('CREATE TABLE t (id INTEGER PRIMARY KEY, v); INSERT INTO t VALUES (1, 0)')
  follow(db, 'SELECT 1')
  const first = db.transaction((tx) => tx.update('t', 1, { v: 1 }))
  const results = follow(db, 'SELECT v FROM t WHERE id = 1')
  await Promise.all([first, db.update('t', 1, { v: 0 })])
  await settled(db)
  expect(results).toEqual([[{ v: 1 }], [{ v: 0 }]])
})
