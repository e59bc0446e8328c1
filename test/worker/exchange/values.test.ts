import { expect, test } from 'vitest'
import { failure, rowsOf, store, text } from './fixtures.ts'

const columnOf = async (data, name, options) => (await rowsOf(data, options)).map((row) => row[name])

async function into(columns, data, options = {}) {
  const db = await store(`CREATE TABLE t (${columns})`)
  await db.import(data, { table: 't', ...options })
  return db.find('t')
}

test("a column's decimal mark comes from that column", async () => {
  expect(await rowsOf('item,sizes,kg\nboots,"8,10",1.250\nsocks,"6,8",2.375')).toEqual([
    { item: 'boots', sizes: '8,10', kg: 1.25 },
    { item: 'socks', sizes: '6,8', kg: 2.375 },
  ])
  expect(await rowsOf('a;b\n1,5;2.5\n1.000;2,000')).toEqual([
    { a: 1.5, b: 2.5 },
    { a: 1000, b: 2000 },
  ])
})

test('a declared integer settles a mark, unless the file says otherwise', async () => {
  expect(await into('a INTEGER, b INTEGER', 'a;b\n1.250;1,250')).toEqual([{ a: 1250, b: 1250 }])
  for (const data of ['a;b\n1.000;1', 'a,b\n1.250,1']) {
    expect((await failure(into('a INTEGER, b', data))).details).toMatchObject({ option: 'decimal', line: 2 })
  }
})

test('a plus and spaces belong to numbers, but not in phone numbers', async () => {
  expect(await columnOf('day;amount\n2024-10-16;+1500,25\n2024-10-17;-9,99', 'amount')).toEqual([1500.25, -9.99])
  expect(await columnOf('a;n\nx;+5\ny;−3', 'n')).toEqual([5, -3])
  expect(await columnOf('a;n\nx;9,99-\ny;2', 'n')).toEqual([-9.99, 2])
  expect(await columnOf('a;n\nx;1 234\ny;2,5', 'n')).toEqual([1234, 2.5])
  expect(await into('n REAL', 'n\n+5\n1 234')).toEqual([{ n: 5 }, { n: 1234 }])
  expect(await rowsOf('dial,n\n+49,612 345 678')).toEqual([{ dial: '+49', n: '612 345 678' }])
})

test.each([
  ['csv', 'price\n2\nn/a'],
  ['json', '[{"price": "2"},\n\n{"price": "n/a"}]'],
  ['jsonl', '{"price": 2}\n\n{"price": "n/a"}'],
  ['yaml', '- price: 2\n\n- price: n/a'],
])('from %s, a word in a column of numbers is refused unless it is asked for', async (format, data) => {
  await expect(into('price REAL', data, { format })).rejects.toThrow(/^Line 3: "n\/a" is no number/)
  expect(await into('price REAL', data, { format, types: { price: 'text' } })).toEqual([{ price: 2 }, { price: 'n/a' }])
})

test('from SQLite, a word in a column of numbers is refused unless it was in one', async () => {
  const file = async (type) =>
    (await store(`CREATE TABLE t (n ${type}); INSERT INTO t VALUES ('n/a')`)).export({ format: 'sqlite' })
  await expect(into('n REAL', await file('TEXT'))).rejects.toThrow(/^Row 1 of "t": "n\/a" is no number/)
  expect(await into('n REAL', await file('REAL'))).toEqual([{ n: 'n/a' }])
})

test.each(['v,w\n1.10,true', '[{"v": 1.10, "w": true}]', '- v: 1.10\n  w: true'])(
  'a TEXT column keeps the spelling of %j',
  async (data) => expect(await into('v TEXT, w TEXT', data)).toEqual([{ v: '1.10', w: 'true' }]),
)

test('YAML versions among text stay as they are written', async () => {
  expect(await columnOf('- v: 1.10\n- v: 1.2.3', 'v')).toEqual(['1.10', '1.2.3'])
})

test('a YAML anchor serves any number of rows, but cannot blow a file up', async () => {
  const rows = Array.from({ length: 120 }, (_, id) => `  - <<: *d\n    id: ${id}\n`).join('')
  const found = await rowsOf(`defaults: &d\n  size: 2\nrows:\n${rows}`)
  expect([found.length, found[119]]).toEqual([120, { size: 2, id: 119 }])
  const bomb = Array.from({ length: 40 }, (_, i) => `a${i + 1}: &a${i + 1} {<<: [*a${i}, *a${i}]}\n`).join('')
  expect(await failure(rowsOf(`a0: &a0 {x: 1}\n${bomb}`, { format: 'yaml' }))).toMatchObject({ code: 'LIMIT' })
  await expect(rowsOf('- &a {x: *a}')).rejects.toThrow('within its own anchor')
})

test.each(['- a: 1\n\tb: 2\n', 't:\n\t- a: 1\n', '- a: 1\n  \tb: 2\n'])(
  'a tab that indents YAML is named: %j',
  async (data) => {
    await expect(rowsOf(data, { format: 'yaml' })).rejects.toThrow(/^Line 2: .*indented with a tab/)
  },
)

test('wrapped rows are found, and what wraps them is named', async () => {
  const db = await store()
  for (const data of [
    '{"status":"ok","data":{"items":[{"a":1},{"a":2}]}}',
    'status: ok\ndata:\n  items:\n  - a: 1\n  - a: 2',
  ]) {
    expect(await db.import(data)).toMatchObject({
      tables: { items: 2 },
      leftOut: [{ what: 'The member "status"', lines: [1] }],
    })
  }
  const shop = '{"town":"Lyon","shop":{"goods":[{"a":1}]}}'
  expect((await failure(rowsOf(shop))).details.option).toBe('sheet')
  expect(await rowsOf(shop, { sheet: 'shop.goods' })).toEqual([{ a: 1 }])
  expect(await rowsOf('{"id":1,"contact":{"phones":[{"a":1}]}}')).toEqual([{ id: 1, contact: '{"phones":[{"a":1}]}' }])
})

test('an empty file makes no table, and says so', async () => {
  const db = await store('CREATE TABLE known (a)')
  await expect(db.import(new File(['\n'], 'new.jsonl'))).rejects.toThrow('The file is empty.')
  await expect(db.import(new File([], 'new.sql'))).rejects.toThrow('The file is empty.')
  expect((await db.import(new File([], 'known.jsonl'))).tables).toEqual({ known: 0 })
})

test('a huge cell is read, and one over the limit is refused as such', { tags: 'slow' }, async () => {
  const file = (mb) => `a,b\n1,"${'word\n'.repeat(mb * 209_716)}"\n`
  expect((await rowsOf(file(2)))[0].b).toHaveLength(2 * 5 * 209_716)
  expect(await failure(rowsOf(file(33)))).toMatchObject({ code: 'LIMIT', details: { line: 2 } })
})

test('a bundle over the limit is refused before its pack is read', async () => {
  const file = new Blob([`# v2 git bundle\n${'1'.repeat(40)} refs/heads/main\n\nnot a pack`])
  Object.defineProperty(file, 'size', { value: 1040 * 2 ** 20 })
  expect(await failure(rowsOf(file, { table: undefined }))).toMatchObject({ code: 'LIMIT' })
})

test('a document that SQLite could not read is refused, and its collection stays searchable', async () => {
  const db = await store()
  await db.collections.create('docs')
  const nested = (depth) => Array.from({ length: depth - 1 }).reduce((inner) => ({ inner }), {})
  await db.collection('docs').insert({ ...nested(1000), n: 1 })
  expect(await failure(db.collection('docs').insert(nested(1001)))).toMatchObject({ code: 'LIMIT' })
  expect(await db.collection('docs').find({ n: 1 })).toHaveLength(1)
})

test('control characters in names are escaped in commit messages', async () => {
  const name = 'a\x1b[2J\x9b\u202eb'
  const db = await store(`CREATE TABLE "${name}" (a)`)
  await db.insert(name, { a: 1 })
  await db.import('a\n2', { name: `${name}.csv` })
  const escaped = 'a\\u001b[2J\\u009b\\u202eb'
  expect((await db.log()).map(({ message }) => message)).toEqual([
    `Import ${escaped}.csv`,
    `Update ${escaped}`,
    `Create table ${escaped}`,
  ])
})

test('a column named by a number keeps its place in every export', async () => {
  const db = await store(`CREATE TABLE t (land, "2024", "2023"); INSERT INTO t VALUES ('Chad', 6, 5)`)
  for (const format of ['csv', 'json', 'jsonl', 'yaml']) {
    const file = await db.export({ format, table: 't' })
    expect(text(file)).toMatch(/land.*2024.*2023/s)
    const { preview } = await (await store()).import(file, { table: 't', dryRun: true })
    expect(preview.t.columns.map(({ name }) => name)).toEqual(['land', '2024', '2023'])
  }
})
