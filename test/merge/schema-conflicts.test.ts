import { describe, expect, test } from 'vitest'
import { device, diverged, serverForFile } from './devices.ts'
import { headOf, mergeFrom } from './peers.ts'

const { devices } = serverForFile()

const BASE = "CREATE TABLE t (id INTEGER PRIMARY KEY, a, b); INSERT INTO t VALUES (1, 'a0', 'b0')"
const ROW = { id: 1, a: 'a0', b: 'b0' }

/** Each side is its SQL, then every table and view as they are if the user chooses that side. */
const CASES = {
  'a column is added with two definitions': [
    ["ALTER TABLE t ADD c TEXT DEFAULT 'x'", { t: [{ ...ROW, c: 'x' }] }],
    ["ALTER TABLE t ADD c TEXT NOT NULL DEFAULT 'x' COLLATE NOCASE", { t: [{ ...ROW, c: 'x' }] }],
  ],
  'a column is renamed in two ways': [
    ["ALTER TABLE t RENAME a TO x; UPDATE t SET x = 'a1'", { t: [{ id: 1, x: 'a1', b: 'b0' }] }],
    ['ALTER TABLE t RENAME a TO y', { t: [{ id: 1, y: 'a1', b: 'b0' }] }],
  ],
  'a table is renamed in two ways, and one side adds a column': [
    ["ALTER TABLE t RENAME TO x; ALTER TABLE x ADD c; UPDATE x SET c = 'c1'", { x: [{ ...ROW, c: 'c1' }] }],
    ['ALTER TABLE t RENAME TO y', { y: [{ ...ROW, c: 'c1' }] }],
  ],
  'two columns are given one name': [
    ['ALTER TABLE t RENAME a TO x', { t: [{ id: 1, x: 'a0', b: 'b0' }] }],
    ['ALTER TABLE t RENAME b TO x', { t: [{ id: 1, a: 'a0', x: 'b0' }] }],
  ],
  'a column is dropped and edited': [
    ['ALTER TABLE t DROP a', { t: [{ id: 1, b: 'b1' }] }],
    ["UPDATE t SET a = 'a1', b = 'b1'", { t: [{ id: 1, a: 'a1', b: 'b1' }] }],
  ],
  'a column is dropped and indexed': [
    ['ALTER TABLE t DROP a', { t: [{ id: 1, b: 'b0' }] }],
    ['CREATE INDEX by_a ON t (a)', { t: [ROW] }],
  ],
  'a table is dropped and written to': [
    ['DROP TABLE t', {}],
    ["INSERT INTO t VALUES (2, 'a2', 'b2')", { t: [ROW, { id: 2, a: 'a2', b: 'b2' }] }],
  ],
  'a view is made with two queries': [
    ['CREATE VIEW v AS SELECT a FROM t', { t: [ROW], v: [{ a: 'a0' }] }],
    ['CREATE VIEW v AS SELECT b FROM t', { t: [ROW], v: [{ b: 'b0' }] }],
  ],
  'a table and a view are given one name': [
    ['CREATE TABLE v (x); INSERT INTO v VALUES (1)', { t: [ROW], v: [{ x: 1 }] }],
    ['CREATE VIEW v AS SELECT b FROM t', { t: [ROW], v: [{ b: 'b0' }] }],
  ],
}

async function contents(db) {
  const found = {}
  for (const { name } of await db.query("SELECT name FROM sqlite_master WHERE type IN ('table', 'view')"))
    found[name] = await db.query(`SELECT * FROM ${name}`)
  return found
}

async function resolveAs(db, side) {
  const pending = await db.pendingMerge()
  expect(pending.conflicts).toMatchObject([{ kind: 'schema' }])
  await pending.resolve(pending.conflicts[0].id, side)
  await pending.complete()
}

describe.each(Object.entries(CASES))('when %s', (_, sides) => {
  const ways = [
    [0, 'ours'],
    [0, 'theirs'],
    [1, 'ours'],
    [1, 'theirs'],
  ]

  test.each(ways)('a branch merge into side %i waits, and takes %s', async (own, choice) => {
    const db = await diverged(BASE, sides[own][0], sides[1 - own][0])
    const before = await contents(db)
    expect((await db.merge('side')).status).toBe('pending')
    expect(await contents(db)).toEqual(before)
    await resolveAs(db, choice)
    expect(await contents(db)).toEqual(sides[choice === 'ours' ? own : 1 - own][1])
    expect(await db.conflicts()).toMatchObject([{ kind: 'schema' }])
  })
})

describe.each(['a column is renamed in two ways', 'a column is dropped and edited'])('when %s', (name) => {
  test.each([0, 1])('a sync on side %i waits, and both devices get its choice', async (own) => {
    const sides = CASES[name]
    const [first, second] = await devices({}, {})
    await first.exec(BASE)
    await mergeFrom(second, first, headOf(first))
    await first.exec(sides[1 - own][0])
    await second.exec(sides[own][0])
    await first.sync()
    expect(await second.sync()).toMatchObject({ status: 'pending', pushed: 0 })
    await resolveAs(second, 'ours')
    for (const db of [second, first]) {
      await db.sync()
      expect(await contents(db)).toEqual(sides[own][1])
      expect(await db.conflicts()).toMatchObject([{ kind: 'schema', table: 't' }])
    }
  })
})

test('the chosen definition of a column is the one that stands', async () => {
  const [[ours], [theirs]] = CASES['a column is added with two definitions']
  const db = await diverged(BASE, ours, theirs)
  await db.merge('side')
  const pending = await db.pendingMerge()
  await expect(pending.resolve(pending.conflicts[0].id, { row: null })).rejects.toMatchObject({ code: 'INVALID' })
  await resolveAs(db, 'theirs')
  expect((await db.schema.table('t')).columns.at(-1)).toMatchObject({ name: 'c', nullable: false })
})

test('a drop is no conflict if the other side only deleted rows, or wrote to other columns', async () => {
  const db = await diverged(
    `${BASE}; CREATE TABLE u (v); INSERT INTO u VALUES (1)`,
    'ALTER TABLE t DROP a; DROP TABLE u',
    "DELETE FROM u; UPDATE t SET b = 'b1'; INSERT INTO t (id) VALUES (2)",
  )
  expect(await db.merge('side')).toMatchObject({ status: 'merged', conflicts: [] })
  expect(await contents(db)).toEqual({
    t: [
      { id: 1, b: 'b1' },
      { id: 2, b: null },
    ],
  })
})

test('one migration id with two texts is a schema conflict', async () => {
  const a = await device({ migrations: [{ id: 'one', sql: 'CREATE TABLE a (v)' }] })
  const b = await device({ migrations: [{ id: 'one', sql: 'CREATE TABLE b (v)' }] })
  expect(await mergeFrom(a, b, headOf(b))).toMatchObject({
    status: 'pending',
    conflicts: [{ kind: 'schema', ours: { sql: 'CREATE TABLE a (v)\n' }, theirs: { sql: 'CREATE TABLE b (v)\n' } }],
  })
})
