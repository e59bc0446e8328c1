import { expect, test } from 'vitest'
import { device, failsWith, rowsOf } from '../../merge/devices.ts'
import { take } from '../../merge/peers.ts'

const migrations = [{ id: '1', sql: 'CREATE TABLE t (id INTEGER PRIMARY KEY, v); CREATE TABLE child (t REFERENCES t)' }]
const values = async (db) => (await rowsOf(db, 't')).map(([, v]) => v)

test('undo and redo go back and forth through the writes, and a new write ends the way forward', async () => {
  const db = await device({ migrations })
  await db.insert('t', { v: 'a' })
  await db.update('t', 1, { v: 'b' })
  await db.delete('t', 1)
  const seen = []
  for (const call of ['undo', 'undo', 'undo', 'undo', 'redo', 'redo', 'undo'])
    seen.push([!!(await db[call]()).commit, ...(await values(db))])
  expect(seen).toEqual([[true, 'b'], [true, 'a'], [true], [false], [true, 'a'], [true, 'b'], [true, 'a']])
  await db.insert('t', { v: 'c' })
  expect(await db.redo()).toEqual({ commit: null })
})

test("undo leaves another device's rows and the merge alone, and follows a renumbered row", async () => {
  const [a, b] = [await device({ migrations }), await device({ migrations })]
  await a.insert('t', { v: 'first' })
  await take(b, a)
  await a.insert('t', { v: 'theirs' })
  await b.insert('t', { v: 'mine' })
  await take(b, a)
  await b.undo()
  expect([await values(b), await b.undo()]).toEqual([['first', 'theirs'], { commit: null }])
})

test('each tenant, branch and open() has its own steps, and a run of keystrokes is one', async () => {
  const db = await device({ migrations })
  const tab = await device({ storage: db.storage })
  await db.tenants.create('acme')
  await db.branches.create('draft')
  await db.insert('t', { v: '' })
  for (const v of ['h', 'hi', 'hi!']) await db.update('t', 1, { v }, { coalesce: 'title' })
  await db.tenant('acme').insert('t', { v: 'acme' })
  await db.branch('draft').insert('t', { v: 'draft' })
  await tab.insert('t', { v: 'tab' })
  await db.undo()
  expect(await Promise.all([db, db.tenant('acme'), db.branch('draft')].map(values))).toEqual([
    ['', 'tab'],
    ['acme'],
    ['draft'],
  ])
  await failsWith('READ_ONLY', db.at('main').undo())
})

test('a step that a later commit depends on is refused and dropped', async () => {
  const db = await device({ migrations })
  const tab = await device({ storage: db.storage })
  await db.insert('t', { v: 'free' })
  await db.insert('t', { v: 'parent' })
  await tab.insert('child', { t: 2 })
  await failsWith('CONFLICT', db.undo())
  await db.undo()
  expect(await values(db)).toEqual(['parent'])
})

test('a row is not brought back from before a migration that would have changed it', async () => {
  const db = await device({ migrations })
  await db.insert('t', { v: 5 })
  await db.delete('t', 1)
  await db.migrate([...migrations, { id: '2', sql: 'UPDATE t SET v = v * 100' }])
  await expect(db.undo()).rejects.toMatchObject({ code: 'CONFLICT', details: { migration: '2' } })
})

test('rows keep their identity through an undo, so a later merge finds them', async () => {
  const [a, b] = [await device({ migrations }), await device()]
  await a.insert('t', { v: 'old' })
  await take(b, a)
  await a.insert('t', { v: 'mistake' })
  await a.undo()
  await a.update('t', 1, { v: 'edited' })
  await b.insert('child', { t: 1 })
  expect(await take(a, b)).toMatchObject({ conflicts: [], renumbered: [] })
  expect(await rowsOf(a, 't')).toEqual([[1, 'edited']])
})

test('undo refuses to bring a row back past a migration that renamed its table and rewrote it', async () => {
  const db = await device({ migrations })
  await db.insert('t', { v: 'a' })
  await db.delete('t', 1)
  await db.migrate([...migrations, { id: '2', sql: 'ALTER TABLE t RENAME TO u; UPDATE u SET v = upper(v)' }])
  await failsWith('CONFLICT', db.undo())
})

test.each([
  ['an update', (db) => db.update('t', 1, { v: 'done' })],
  ['a delete', (db) => db.delete('t', 1)],
  ['an insert under one key', (db) => db.insert('t', { id: 9, v: 'done' })],
  ['a file', (db) => db.files.put('note.txt', 'same')],
])('undo does not take back %s that another device has made too', async (_, write) => {
  const [a, b] = [await device({ migrations }), await device()]
  await a.insert('t', { v: 'open' })
  await take(b, a)
  await write(a)
  await write(b)
  await take(b, a)
  const merged = await values(b)
  await b.exec("UPDATE t SET v = 'later'; INSERT INTO t (v) VALUES ('later')")
  await b.undo()
  const { commit } = await b.status()
  await failsWith('CONFLICT', b.undo())
  expect([await values(b), (await b.status()).commit]).toEqual([merged, commit])
})

test("undo does not delete another device's equal row, which has taken the number of its own", async () => {
  const [a, b] = [await device({ migrations }), await device()]
  await a.insert('t', { v: 'milk' })
  await take(b, a)
  await b.delete('t', 1)
  await b.insert('t', { v: 'milk' })
  await take(a, b)
  await failsWith('CONFLICT', a.undo())
  expect(await values(a)).toEqual(['milk'])
})

test("undo and redo go on through several steps beside another device's writes, and take back one of two equal sales", async () => {
  const ruled = [...migrations, { id: '2', sql: 'ALTER TABLE t ADD stock', merge: { 't.stock': 'sum' } }]
  const [a, b] = [await device({ migrations: ruled }), await device()]
  await a.insert('t', { v: 'a', stock: 10 })
  await take(b, a)
  await a.update('t', 1, { stock: 9 })
  for (const patch of [{ stock: 9 }, { v: 'b' }, { v: 'c' }]) await b.update('t', 1, patch)
  await b.delete('t', 1)
  await b.undo()
  await take(b, a)
  const seen = []
  for (const call of ['undo', 'undo', 'undo', 'redo', 'redo', 'undo']) {
    await b[call]()
    seen.push(String((await rowsOf(b, 't'))[0].slice(1)))
  }
  expect(seen).toEqual(['b,8', 'a,8', 'a,9', 'a,8', 'b,8', 'a,8'])
})
