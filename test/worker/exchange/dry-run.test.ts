import { expect, test } from 'vitest'
import { failure, store } from './fixtures.ts'

test('a dry run shows what the import would store, and stores nothing', async () => {
  const db = await store(
    "CREATE TABLE old (id INTEGER PRIMARY KEY, n REAL, s DEFAULT 'x'); INSERT INTO old VALUES (1, 1, 1)",
  )
  const file = `Stock list\nid;n\n${Array.from({ length: 12 }, (_, i) => `${20 - i};${i},5\n`).join('')}`
  const made = await db.import(file, { table: 'new', dryRun: true })
  expect(made).toMatchObject({ commit: null, tables: { new: 12 }, leftOut: [{ lines: [1] }] })
  expect(made.preview.new).toEqual({
    created: true,
    columns: [
      { name: 'id', type: 'INTEGER', primaryKey: true },
      { name: 'n', type: 'REAL', primaryKey: false },
    ],
    rows: Array.from({ length: 10 }, (_, i) => ({ id: 20 - i, n: i + 0.5 })),
  })
  const { preview, tables } = await db.import(file, { table: 'old', dryRun: true })
  expect([tables, preview.old.created, preview.old.rows[0]]).toEqual([{ old: 12 }, false, { id: 20, n: 0.5, s: 'x' }])
  expect([(await db.log()).length, (await db.schema.tables()).length, (await db.find('old')).length]).toEqual([1, 1, 1])
  expect((await db.import(file, { table: 'new' })).tables).toEqual({ new: 12 })
})

test.each(['json', 'yaml', 'sql', 'sqlite', 'bundle'])('a dry run of %s leaves the store empty', async (format) => {
  const file = await (await store('CREATE TABLE t (a); INSERT INTO t VALUES (1)')).export({ format })
  const db = await store()
  const { preview, branches } = await db.import(file, { dryRun: true })
  expect(preview.t?.rows ?? branches).toEqual(format === 'bundle' ? { main: 'main' } : [{ a: 1 }])
  expect([await db.log(), await db.query('SELECT name FROM sqlite_master')]).toEqual([[], []])
})

test('a dry run fails as the import would', async () => {
  const db = await store('CREATE TABLE t (id INTEGER PRIMARY KEY, up REFERENCES t)')
  expect(await failure(db.import('id,up\n1,9', { table: 't', dryRun: true }))).toMatchObject({ code: 'CONSTRAINT' })
})
