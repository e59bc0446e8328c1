import { expect, test, vi } from 'vitest'
import { StaleRefError } from '../../../src/git/storage/storage.ts'
import { failure, rowsOf, store, text } from './fixtures.ts'

const ROWS = [
  { id: 1, name: 'Zoë', tags: '["a",{"b":1.0}]', done: 1 },
  { id: 2, name: null, tags: null, done: 0 },
]
const LINES = ['{"id": 1, "name": "Zoë", "tags": ["a", {"b": 1.0}], "done": true}', '{"ID": 2, "done": false}']
const YAML = '- id: 1\n  name: Zoë\n  tags: [a, {b: 1.0}]\n  done: true\n- id: 2\n  done: false\n'

test.each(
  Object.entries({
    'a JSON list': `[\n${LINES.join(',\n')}\n]`,
    'JSON Lines': LINES.join('\n'),
    'JSON Lines with CRLF and empty lines': new File([`\ufeff${LINES.join('\r\n\r\n')}\r\n`], 'a.jsonl'),
    'a list in a JSON Lines file': new File([`[${LINES}]`], 'a.jsonl'),
    'JSON in UTF-16': Buffer.from(`\ufeff[${LINES}]`, 'utf16le'),
    'JSON under a name': `{"count": 2, "t": [${LINES}]}`,
    'a YAML list': YAML,
    'YAML under a name': `people:\n${YAML}`,
    'YAML documents': '---\nid: 1\nname: Zoë\ntags: [a, {b: 1.0}]\ndone: true\n---\n<<: {id: 2}\ndone: false\n',
  }),
)('%s gives its records', async (_, data) => {
  expect(await rowsOf(data)).toEqual(ROWS)
})

test('an object with no list of records is one row', async () => {
  expect(await rowsOf('{"a": 1, "b": []}')).toEqual([{ a: 1, b: '[]' }])
})

test('leading zeros and long ids stay as typed', async () => {
  const rows = [{ a: '007', b: '123456789012345678901', c: 9007199254740993n }]
  expect(await rowsOf('- {a: 007, b: 123456789012345678901, c: 9007199254740993}')).toEqual(rows)
  expect(await rowsOf('[{"a": "007", "b": 123456789012345678901, "c": 9007199254740993}]')).toEqual(rows)
})

test('a field that is left out takes its default, and null does not', async () => {
  const db = await store("CREATE TABLE t (id INTEGER PRIMARY KEY, a DEFAULT 'x')")
  await db.import('[{}, {"a": null}]', { table: 't' })
  expect((await db.find('t')).map(({ a }) => a)).toEqual(['x', null])
})

test('the tables of one file may refer to each other in any order', async () => {
  const db = await store('CREATE TABLE p (id INTEGER PRIMARY KEY); CREATE TABLE c (p REFERENCES p)')
  expect((await db.import('{"c": [{"p": 1}], "p": [{"id": 1}]}')).tables).toEqual({ c: 1, p: 1 })
})

test.each([
  ['json', '[\n{"a": 1},\n{"a": tru}\n]', 3],
  ['json', '[\n{"a": 1},\n5\n]', 3],
  ['json', '[\n{"a": 1},\n{"a": 2}', 3],
  ['json', '[\n{"a": 1,\n"a": 2}]', 2],
  ['jsonl', '{"a": 1}\n\n{"a": \n', 3],
  ['yaml', '- a: 1\n- a: 1\n  a: 2\n', 3],
  ['yaml', '- a: 1\n- 5\n', 2],
  ['sql', 'CREATE TABLE t (a);\n\nINSERT INTO t VALUES (1, 2);', 3],
  ['sql', '-- dump\nBEGIN;\nCREATE TABLE t (a);', 2],
])('bad %s is refused with its line: %j', async (format, data, line) => {
  const db = await store()
  const error = await failure(db.import(data, { format, name: 't' }))
  expect(error.details.line).toBe(line)
  expect(await db.log()).toEqual([])
})

test.each([
  ['a,b\n1,2', {}, 'table'],
  ['{"customer": "Ada", "items": [{"a": 1}]}', { name: 'x.json' }, 'table'],
  ['a\n1', { format: 'xml' }, 'format'],
  ['a\n1', { table: 't', encoding: 'klingon' }, 'encoding'],
  ['a\n1', { table: 't', types: { b: 'text' } }, 'types'],
  ['a\n1', { format: 'sqlite' }, 'format'],
])('%j with %j asks for the option %s', async (data, options, option) => {
  expect(await failure((await store()).import(data, options))).toMatchObject({ code: 'INVALID', details: { option } })
})

test('a file wider than any table is refused', async () => {
  const names = Array.from({ length: 50_000 }, (_, i) => `c${i}`)
  for (const data of [names.join(), JSON.stringify(Object.fromEntries(names.map((name) => [name, 1])))]) {
    expect(await failure(rowsOf(data))).toMatchObject({ code: 'LIMIT' })
  }
})

test('an import that loses to another writer is made again, and its rows are there once', async () => {
  const db = await store('CREATE TABLE t (a)')
  const write = vi.spyOn(db.storage, 'write').mockRejectedValueOnce(new StaleRefError('refs/heads/main'))
  expect((await db.import('a\n1\n2\n', { table: 't' })).tables).toEqual({ t: 2 })
  expect(write).toHaveBeenCalledTimes(2)
  expect(await db.find('t')).toEqual([{ a: 1 }, { a: 2 }])
})

test('a damaged workbook is refused with advice', async () => {
  await expect(rowsOf(Buffer.from('PK\x03\x04rest'))).rejects.toThrow('Save the sheet as CSV')
})

test('names in a file stay names', async () => {
  const name = 'a"); DROP TABLE t; --'
  const [row] = await rowsOf(`[{${JSON.stringify(name)}: 1, "__proto__": 2}]`)
  expect(Object.entries(row)).toEqual([
    [name, 1],
    ['__proto__', 2],
  ])
})

test('an export shows the tenant, revision or view that is asked for', async () => {
  const db = await store('CREATE TABLE t (a); CREATE TABLE u (b); CREATE VIEW v AS SELECT a + 1 AS c FROM t')
  await db.tenants.create('other', { key: 'a long secret' })
  const other = db.tenant('other', { key: 'a long secret' })
  await other.import('a\n1\n', { name: 't.csv' })
  await db.import('a\n2\n', { table: 't' })
  expect(text(await other.export({ format: 'jsonl', table: 'v' }))).toBe('{"c":2}\n')
  expect(JSON.parse(text(await db.export({ format: 'json' })))).toEqual({ t: [{ a: 2 }], u: [] })
  expect(text(await db.at('main~1').export({ format: 'yaml' }))).toBe('t: []\nu: []\n')
  expect(await failure(db.export({ format: 'csv' }))).toMatchObject({ details: { option: 'table' } })
  expect(await failure(db.at('main').import('a\n1\n', { table: 't' }))).toMatchObject({ code: 'READ_ONLY' })
})
