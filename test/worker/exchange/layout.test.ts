import { expect, test } from 'vitest'
import { rowsOf, store, text } from './fixtures.ts'

test('an empty row and a stray note make no title of the rows above them', async () => {
  const rows = await rowsOf('name,city,\nMara,Lyon,\nTom,Leeds,\n,,\nInes,Porto,call back\nOla,Oslo,')
  expect(rows.map(({ name }) => name)).toEqual(['Mara', 'Tom', 'Ines', 'Ola'])
  expect(rows[2]).toEqual({ name: 'Ines', city: 'Porto', column_3: 'call back' })
})

test.each(['a.tsv', 'a.txt'])('commas in %s are text when tabs part the cells', async (name) => {
  const rows = await rowsOf('name, first\tcity, country\nQuill, Mara\tLyon, France', { name })
  expect(rows).toEqual([{ 'name, first': 'Quill, Mara', 'city, country': 'Lyon, France' }])
})

test.each([
  'Zoë Müller',
  'café',
  'São João',
  '5 €',
  'it\x92s',
  '\x93so\x94 \x96 then',
  '20 °C',
  'ÉCOLE',
  'Straße',
  'à',
  '£4',
])('Windows-1252 with %j needs no option', async (word) => {
  const bytes = Buffer.from(`a,b\nx,${word.replace('€', '\x80')}\n`, 'latin1')
  const expected = new TextDecoder('windows-1252').decode(bytes.subarray(6, -1), { stream: true })
  expect(await rowsOf(bytes)).toEqual([{ a: 'x', b: expected }])
})

test('with enough text, the question names the likeliest encoding', async () => {
  const sentence = 'Вчера на рынке мы купили свежие яблоки и отнесли их домой'
  const bytes = Array.from(`a\n${`${sentence}\n`.repeat(3)}`, (letter) => letter.charCodeAt(0)).map((code) =>
    code > 127 ? code - 848 : code,
  )
  await expect(rowsOf(Uint8Array.from(bytes))).rejects.toThrow("such as 'windows-1251', or save")
})

test.each(['Bakery,4.20 EUR\nChemist,9.99 EUR', 'Mara,TRUE\nTom,FALSE', 'Mara,09:30\nTom,10:15'])(
  'the first row of %j is not taken for a header',
  (data) => expect(rowsOf(data)).rejects.toMatchObject({ details: { option: 'columns', line: 1 } }),
)

test('a word among numbers is no header, even below an empty line', async () => {
  expect(await rowsOf('name,age\nAda,36\n\nBob,unknown\nCy,4')).toHaveLength(3)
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
