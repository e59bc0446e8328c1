import { expect, test } from 'vitest'
import { device, rowsOf, START, serverForFile } from './devices.ts'
import { headOf, mergeFrom, take } from './peers.ts'

const { devices, newUrl } = serverForFile()
const DAY = 86_400_000

const INVOICES = `CREATE TABLE invoice (id INTEGER PRIMARY KEY, name, note);
  CREATE TABLE line (id INTEGER PRIMARY KEY, invoice INTEGER REFERENCES invoice, name)`
const add = (db, name) => db.insert('invoice', { name })

async function peers(count, sql) {
  const all = []
  while (all.length < count) all.push(await device())
  await all[0].exec(sql)
  for (const db of all.slice(1)) await take(db, all[0])
  return all
}

test('a later edit made against the old number follows the row', async () => {
  const [a, b, c] = await devices({}, {}, {})
  const side = { url: newUrl() }
  await a.exec(INVOICES)
  for (const db of [a, b]) await db.sync()
  await add(a, 'of a')
  await add(b, 'of b')
  for (const db of [b, c]) await db.remotes.add('side', side)
  for (const db of [b, c]) await db.sync({ remote: 'side' })
  await a.sync()
  expect((await b.sync()).renumbered).toEqual([{ tenant: 'main', table: 'invoice', from: 1, to: 2 }])

  await c.exec("UPDATE invoice SET note = 'by c' WHERE id = 1; INSERT INTO line VALUES (1, 1, 'by c')")
  expect(await c.sync()).toMatchObject({ conflicts: [], renumbered: [{ table: 'invoice', from: 1, to: 2 }] })
  for (const db of [a, b, c]) {
    await db.sync()
    expect(await rowsOf(db, 'invoice')).toEqual([
      [1, 'of a', null],
      [2, 'of b', 'by c'],
    ])
    expect(await rowsOf(db, 'line')).toEqual([[1, 2, 'by c']])
  }
})

test('criss-cross merges that numbered the rows in opposite ways lose no edit', async () => {
  const [a, b] = await peers(2, INVOICES)
  await add(a, 'of a')
  await add(b, 'of b')
  const head = headOf(a)
  await take(a, b)
  await mergeFrom(b, a, head)
  await a.exec("UPDATE invoice SET note = 'by a' WHERE name = 'of b'; INSERT INTO line VALUES (NULL, 2, 'for a')")
  await b.exec("UPDATE invoice SET note = 'by b' WHERE name = 'of a'; INSERT INTO line VALUES (NULL, 2, 'for b')")
  expect((await take(a, b)).conflicts).toEqual([])
  await take(b, a)
  for (const db of [a, b]) {
    expect(await rowsOf(db, 'invoice')).toEqual([
      [1, 'of a', 'by b'],
      [2, 'of b', 'by a'],
    ])
    expect(await rowsOf(db, 'line')).toEqual([
      [1, 2, 'for b'],
      [2, 1, 'for a'],
    ])
  }
})

test('a criss-cross does not bring back a value that was overwritten after it', async () => {
  const [a, b] = await peers(2, `${INVOICES}; INSERT INTO invoice VALUES (1, 'n0', 'm0')`)
  await a.update('invoice', 1, { name: 'n1' })
  await b.update('invoice', 1, { note: 'm1' })
  const head = headOf(a)
  await take(a, b)
  await mergeFrom(b, a, head)
  await a.update('invoice', 1, { note: 'm0' })
  await b.update('invoice', 1, { name: 'n0' })
  expect((await take(a, b)).conflicts).toEqual([])
  expect(await rowsOf(a, 'invoice')).toEqual([[1, 'n0', 'm0']])
})

test('a row that two merges brought back under different numbers is still one row', async () => {
  const [a, b, c] = await peers(3, INVOICES)
  await add(a, 'old')
  for (const db of [b, c]) await take(db, a)
  await a.delete('invoice', 1)
  const deletion = headOf(a)
  await add(a, 'new')
  await b.update('invoice', 1, { note: 'by b' })
  await c.insert('line', { invoice: 1, name: 'by c' })
  await take(b, a)
  await mergeFrom(c, a, deletion)
  await take(c, b)
  expect(await rowsOf(c, 'invoice')).toEqual([
    [1, 'new', null],
    [2, 'old', 'by b'],
  ])
  expect(await rowsOf(c, 'line')).toEqual([[1, 2, 'by c']])
})

test('a changed key stays changed through later merges', async () => {
  const [a, b, c] = await peers(
    3,
    "CREATE TABLE t (id INTEGER PRIMARY KEY, u UNIQUE, v, w); INSERT INTO t (u) VALUES ('u')",
  )
  await a.exec('UPDATE t SET id = 50')
  await b.exec("UPDATE t SET v = 'b'")
  await c.exec("UPDATE t SET w = 'c'")
  await take(b, a)
  await take(b, c)
  expect(await rowsOf(b, 't')).toEqual([[50, 'u', 'b', 'c']])
})

test('a device whose clock is a day slow wins over a value that it has seen', { tags: 'slow' }, async () => {
  let time = START
  const [a, slow, c] = await devices({ now: () => ++time }, { now: () => ++time - DAY }, { now: () => ++time })
  await a.exec(`${INVOICES}; INSERT INTO invoice VALUES (1, 'first', NULL)`)
  for (const db of [a, c]) await db.sync()
  await c.update('invoice', 1, { name: 'unseen, and older' })
  await a.update('invoice', 1, { name: 'seen' })
  for (const db of [a, slow]) await db.sync()
  await slow.update('invoice', 1, { name: 'slow' })
  await a.update('invoice', 1, { note: 'meanwhile' })
  for (const db of [a, slow, c, a, slow]) await db.sync()
  for (const db of [a, slow, c]) expect(await rowsOf(db, 'invoice')).toEqual([[1, 'slow', 'meanwhile']])
})

test('a merge that renumbers a parent does not count as a write to its children', async () => {
  const [a, b, c] = await peers(
    3,
    `${INVOICES}; CREATE TABLE tax (invoice INTEGER REFERENCES invoice, kind, rate, PRIMARY KEY (invoice, kind))`,
  )
  await add(a, 'of a')
  await add(b, 'of b')
  await b.insert('tax', { invoice: 1, kind: 'vat', rate: 'first' })
  await take(c, b)
  await b.exec("UPDATE tax SET rate = 'earlier'")
  await c.exec("UPDATE tax SET rate = 'later'")
  await take(b, a)
  await take(c, b)
  expect(await rowsOf(c, 'tax')).toEqual([[2, 'vat', 'later']])
})

test('a value that was written twice counts from its later write', async () => {
  const [a, b, c] = await peers(3, `${INVOICES}; INSERT INTO invoice VALUES (1, 'first', NULL)`)
  await a.update('invoice', 1, { name: 'twice' })
  await b.update('invoice', 1, { name: 'between' })
  await c.update('invoice', 1, { name: 'twice' })
  await take(a, c)
  await take(a, b)
  expect(await rowsOf(a, 'invoice')).toEqual([[1, 'twice', null]])
})

test('of two writes in one millisecond, the one with the higher commit id wins on both devices', async () => {
  const [a, b] = [await device({ now: () => START }), await device({ now: () => START })]
  await a.exec(`${INVOICES}; INSERT INTO invoice VALUES (1, 'first', NULL)`)
  await take(b, a)
  await a.update('invoice', 1, { name: 'a' })
  await b.update('invoice', 1, { name: 'b' })
  const [ofA, ofB] = [headOf(a), headOf(b)]
  await mergeFrom(a, b, ofB)
  await mergeFrom(b, a, ofA)
  for (const db of [a, b]) expect((await db.get('invoice', 1)).name).toBe(ofA > ofB ? 'a' : 'b')
})

const FIRST = {
  id: '1',
  sql: `CREATE TABLE list (id INTEGER PRIMARY KEY, name);
    CREATE TABLE item (id TEXT PRIMARY KEY DEFAULT (uuid7()), list REFERENCES list, title);
    INSERT INTO list (name) VALUES ('Inbox'); INSERT INTO item (list, title) VALUES (1, 'Welcome')`,
}
const SECOND = { id: '2', sql: 'ALTER TABLE item RENAME title TO label; ALTER TABLE item ADD done NOT NULL DEFAULT 0' }

test.each([
  ['the same migrations', [FIRST, SECOND], [FIRST, SECOND]],
  ['a longer list on the first', [FIRST, SECOND], [FIRST]],
  ['a longer list on the second', [FIRST], [FIRST, SECOND]],
])('unrelated histories with %s merge, and have their seed rows once', async (_, ofA, ofB) => {
  const [a, b] = await devices({ migrations: ofA }, { migrations: ofB })
  for (const [db, name] of [
    [a, 'a'],
    [b, 'b'],
  ]) {
    const { id } = await db.insert('list', { name })
    const [, , { name: title }] = await db.query("SELECT name FROM pragma_table_info('item')")
    await db.insert('item', { list: id, [title]: `in ${name}` })
  }
  await a.sync()
  expect(await b.sync()).toMatchObject({ status: 'merged', conflicts: [] })
  await a.sync()
  for (const db of [a, b]) {
    expect(await rowsOf(db, '(SELECT list.id, name, label, done FROM item JOIN list ON list.id = list)')).toEqual([
      [1, 'Inbox', 'Welcome', 0],
      [2, 'a', 'in a', 0],
      [3, 'b', 'in b', 0],
    ])
    expect(await db.migrate([FIRST, SECOND])).toEqual([])
    expect(await db.schema.changes()).toHaveLength(4)
  }
})

test('a seed row that one of two unrelated devices has edited is still one row', async () => {
  const [a, b] = [await device({ migrations: [FIRST] }), await device({ migrations: [FIRST] })]
  await b.update('list', 1, { name: 'Mine' })
  await take(a, b)
  expect(await rowsOf(a, 'list')).toEqual([[1, 'Mine']])
})

test('merging a few rows reads no more of a large table than of a small one', async () => {
  async function objectsRead(size) {
    const [a, b] = await peers(
      2,
      `${INVOICES}; CREATE INDEX by_invoice ON line (invoice);
      WITH RECURSIVE n(i) AS (VALUES (1) UNION ALL SELECT i + 1 FROM n WHERE i < ${size})
      INSERT INTO invoice SELECT i, i, NULL FROM n; INSERT INTO line SELECT id, id, name FROM invoice`,
    )
    const changes = (name) => `UPDATE invoice SET note = '${name}' WHERE id % ${size / 5} = 0;
      INSERT INTO invoice (name) VALUES ('${name}'); INSERT INTO line VALUES (NULL, last_insert_rowid(), '${name}')`
    await a.exec(changes('a'))
    await b.exec(`DELETE FROM line WHERE id = ${size}; DELETE FROM invoice WHERE id = ${size}; ${changes('b')}`)
    const { objects } = a.store
    const read = new Set()
    const blob = objects.blob.bind(objects)
    objects.blob = (oid) => read.add(oid) && blob(oid)
    expect((await take(a, b)).conflicts).toHaveLength(5)
    return read.size
  }
  const small = await objectsRead(1000)
  expect(small).toBeGreaterThan(10)
  expect(await objectsRead(10_000)).toBeLessThan(small * 1.5)
})
