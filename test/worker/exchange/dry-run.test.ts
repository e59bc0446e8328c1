import { expect, test } from 'vitest'
import { failure, rowsOf, store, text } from './fixtures.ts'

test('an empty row and a stray note make no title of the rows above them', async () => {
  const rows = await rowsOf('name,city,\nMara,Lyon,\nTom,Leeds,\n,,\nInes,Porto,call back\nOla,Oslo,')
  expect(rows.map(({ name }) => name)).toEqual(['Mara', 'Tom', 'Ines', 'Ola'])
  expect(rows[2]).toEqual({ name: 'Ines', city: 'Porto', column_3: 'call back' })
})

test.each(['a.tsv', 'a.txt'])('commas in %s are text when tabs part the cells', async (name) => {
  const rows = await rowsOf('name, first\tcity, country\nQuill, Mara\tLyon, France', { name })
  expect(rows).toEqual([{ 'name, first': 'Quill, Mara', 'city, country': 'Lyon, France' }])
})

test('years over other numbers are a header, and are exported plainly', async () => {
  const db = await store()
  await db.import('country,2023,2024\nChad,5,6', { table: 't' })
  expect(text(await db.export({ format: 'csv' }))).toBe('country,2023,2024\nChad,5,6\n')
})

test('each line that is no row is named', async () => {
  const db = await store('CREATE TABLE t (id INTEGER PRIMARY KEY, kg, twice AS (kg * 2)); INSERT INTO t VALUES (2, 0)')
  const file = 'Crop of 2024\n\nid,kg,twice\n,[kg],\n1,5,10\n,,\n2,6,12\nTotal,11,"22\n'
  const { tables, leftOut } = await db.import(file, { table: 't', firstLine: 5, lastLine: 7, onConflict: 'skip' })
  expect(tables).toEqual({ t: 1 })
  expect(leftOut).toEqual([
    { what: 'Line 1 ("Crop of 2024")', why: 'above the header', lines: [1] },
    { what: 'Lines 2, 6', why: 'empty', lines: [2, 6] },
    { what: 'Line 4 ("[kg]")', why: 'before the first line to import', lines: [4] },
    { what: expect.stringContaining('Total'), why: 'after the last line to import', lines: [8] },
    { what: 'The column "twice"', why: 'the table computes it', table: 't' },
    { what: 'Line 7', why: expect.stringContaining('skipped'), lines: [7] },
  ])
})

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
