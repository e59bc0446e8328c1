import { describe, expect, test } from 'vitest'
import { toCsv } from '../../../src/worker/exchange/csv/write.ts'
import { failure, rowsOf, store, text } from './fixtures.ts'

const CLEAN = 'id,name,zip,price\n1,Zoë,00501,1234.5\n2,"Bob\nBrown €",10001,0.25\n3,,,\n'
const ROWS = [
  { id: 1, name: 'Zoë', zip: '00501', price: 1234.5 },
  { id: 2, name: 'Bob\nBrown €', zip: '10001', price: 0.25 },
  { id: 3, name: null, zip: null, price: null },
]
const TABLE = 'CREATE TABLE t (id INTEGER PRIMARY KEY, name TEXT, zip TEXT, price REAL)'
const utf16 = (value) => Buffer.from(value, 'utf16le')
const german = CLEAN.replaceAll(',', ';').replaceAll('.', ',')

describe.each(
  Object.entries({
    'clean text': CLEAN,
    'a byte-order mark': Buffer.from(`\ufeff${CLEAN}`),
    'UTF-16': utf16(`\ufeff${CLEAN}`),
    'big-endian UTF-16': utf16(`\ufeff${CLEAN}`).swap16(),
    'UTF-16 with no mark': utf16(CLEAN),
    'Windows-1252': Buffer.from(CLEAN.replace('€', '\x80'), 'latin1'),
    semicolons: CLEAN.replaceAll(',', ';'),
    tabs: CLEAN.replaceAll(',', '\t'),
    'decimal commas': german,
    'decimal commas and thousands': german.replace('1234', '1.234'),
    'decimal commas in quotes': CLEAN.replace(/(\d+)\.(\d+)/g, '"$1,$2"'),
    thousands: CLEAN.replace('1234.5', '"1,234.50"'),
    "Excel's sep line": `sep=;\n${german}`,
    CRLF: CLEAN.replaceAll('\n', '\r\n'),
    CR: CLEAN.replaceAll('\n', '\r'),
    'no last line end': CLEAN.trimEnd(),
    'empty rows': `\n${CLEAN.replace('3,', ',,,\n\n3,')},,,\n \n`,
    'a title': `Price list\n${CLEAN}`,
    'a padded title': `Price list,,,\n,,,\n${CLEAN}`,
    'a block of notes': `Prices, net\nPrinted:,today\n\n${CLEAN}`,
    'spaces round cells': CLEAN.replaceAll(',', ' , '),
    'an empty last column': CLEAN.replace(/(?<!Bob)\n/g, ',\n'),
    'quotes round every cell':
      '"id","name","zip","price"\n"1","Zoë","00501","1234.5"\n"2","Bob\nBrown €","10001","0.25"\n"3","","",""\n"","","",""\n',
  }),
)('a file with %s', (_, data) => {
  test('gives the same rows in a new table', async () => {
    expect(await rowsOf(data)).toEqual(ROWS)
  })

  test('gives the same rows in an existing table', async () => {
    const db = await store(TABLE)
    await db.import(data, { table: 't' })
    expect(await db.find('t')).toEqual(ROWS)
  })
})

test('a table is named after the file, gets types and a key, and is one commit', async () => {
  const db = await store()
  const result = await db.import(new File([CLEAN], 'price list.csv'))
  expect(result).toEqual({ commit: expect.any(String), tables: { 'price list': 3 } })
  expect(await db.log()).toMatchObject([{ id: result.commit, message: 'Import price list.csv' }])
  const columns = await db.query("SELECT type, pk FROM pragma_table_info('price list')")
  expect(columns.map(Object.values).join(' ')).toBe('INTEGER,1 TEXT,0 TEXT,0 REAL,0')
})

test('an id that repeats is no key', async () => {
  expect(await rowsOf('id,a\n1,x\n1,y\n')).toHaveLength(2)
})

test('headers match in any case, order and spacing, and other columns take their defaults', async () => {
  const db = await store(`CREATE TABLE t (id TEXT PRIMARY KEY DEFAULT (uuid7()), first_name TEXT, größe INT,
    done BOOLEAN NOT NULL DEFAULT 0, twice AS (größe * 2))`)
  await db.import('GRÖßE,First Name,Done,id,twice\n3,Ada,TRUE,,9\n4,Bob,,,9\n', { table: 'T' })
  expect(await db.find('t')).toEqual([
    { id: expect.stringMatching(/^[0-9a-f-]{36}$/), first_name: 'Ada', größe: 3, done: 1, twice: 6 },
    { id: expect.any(String), first_name: 'Bob', größe: 4, done: 0, twice: 8 },
  ])
})

test('what a number would not keep stays as typed', async () => {
  const row = { a: '007', b: '123456789012345678901', c: '+4930123', d: '12E45', e: '192.168.100.200', f: '01/02/2024' }
  const file = `${Object.keys(row)},g\n${Object.values(row)},9007199254740993\n`
  expect(await rowsOf(file)).toEqual([{ ...row, g: 9007199254740993n }])
  expect(await rowsOf('a\n1.50\nnone\n')).toEqual([{ a: '1.50' }, { a: 'none' }])
})

test('an id too long for an INTEGER column is refused, not rounded', async () => {
  const db = await store('CREATE TABLE t (n INTEGER)')
  await expect(db.import('n\n123456789012345678901\n', { table: 't' })).rejects.toThrow(/Line 2: .* too many digits/)
})

test('a word in a column of numbers is refused, unless an export put it there', async () => {
  const sql = 'CREATE TABLE t (label TEXT, n REAL)'
  const [db, copy] = [await store(sql), await store(sql)]
  await expect(db.import('n\n1\n(19.99)\n', { table: 't' })).rejects.toThrow(/^Line 3: "\(19.99\)" is no number/)
  await db.exec("INSERT INTO t VALUES ('%', NULL), ('a', 'n/a'), ('b', 'x, y'), ('Total', 1)")
  await copy.import(await db.export({ format: 'csv' }), { table: 't' })
  expect(await copy.find('t')).toEqual(await db.find('t'))
})

const cyrillic = Buffer.from([...Buffer.from('a,b\n1,'), 0xcc, 0xee, 0xf1, 0xea, 0xe2, 0xe0])

test.each([
  ['decimal', 3, 'a;b\nx;7\ny;1.234\n', { decimal: ',' }, { a: 'y', b: 1234 }],
  ['decimal', 2, 'a;b\n1.234;0,5\n', { decimal: ',' }, { a: 1234, b: 0.5 }],
  ['types', 2, 'a,b\nx,+49\n', { types: { b: 'integer' } }, { a: 'x', b: 49 }],
  [
    'columns',
    1,
    '16/10/2024,Bakery,£4.20\n17/10/2024,Chemist,£9.99',
    { columns: [...'abc'] },
    { a: '17/10/2024', b: 'Chemist', c: '£9.99' },
  ],
  [
    'columns',
    1,
    'Ada,ada@example.com\nBob,bob@example.com',
    { columns: [...'ab'] },
    { a: 'Bob', b: 'bob@example.com' },
  ],
  ['columns', 1, 'Ada,2019,2020\nBob,2015,2018', { columns: [...'abc'] }, { a: 'Bob', b: 2015, c: 2018 }],
  ['firstLine', 2, 'a,b,c\n,$,-\nx,3,4\n', { firstLine: 3 }, { a: 'x', b: 3, c: 4 }],
  ['firstLine', 2, 'a,b,c\n,kg,m/s\nx,3,4\n', { firstLine: 3 }, { a: 'x', b: 3, c: 4 }],
  ['lastLine', 5, 'a,b\n1,2\n3,4\n,\nSource: the shop,\n', { lastLine: 4 }, { a: 3, b: 4 }],
  ['headerLine', 1, 'a,\nMara,\nTom,\nInes,call\nOla,\n', { headerLine: 1 }, { a: 'Ola', column_2: null }],
  ['encoding', 2, Buffer.from('a,b\n1,\x8eR\x93c', 'latin1'), { encoding: 'shift_jis' }, { a: 1, b: '山田' }],
  ['encoding', 2, Buffer.from('a,b\n1,\xd6\xd0', 'latin1'), { encoding: 'gbk' }, { a: 1, b: '中' }],
  ['decimal', 2, 'a,b\ny,"1,234"\n', { decimal: '.' }, { a: 'y', b: 1234 }],
  ['delimiter', 1, 'a;b,c\n1;2,3\n', { delimiter: ',' }, { 'a;b': '1;2', c: 3 }],
  ['encoding', 2, cyrillic, { encoding: 'windows-1251' }, { a: 1, b: 'Москва' }],
  ['columns', 1, 'Ada,36\nBob,41\n', { columns: ['name', 'age'] }, { name: 'Bob', age: 41 }],
  ['columns', 1, 'land,2024\nPeru,3\n', { headerLine: 1 }, { land: 'Peru', 2024: 3 }],
  ['columns', 1, 'a,A\n1,2\n', { headerLine: 1, columns: ['a', 'b'] }, { a: 1, b: 2 }],
  ['headerLine', 2, 'Made,today\na,b,c\n1,2,3\n', { headerLine: 2 }, { a: 1, b: 2, c: 3 }],
  ['headerLine', 1, 'name\nDoe, Jane\nRoe, Jim\n', { delimiter: ';' }, { name: 'Roe, Jim' }],
  ['headerLine', 1, 'Who,,Count\na,b,c\nx,y,3\n', { headerLine: 2 }, { a: 'x', b: 'y', c: 3 }],
  ['firstLine', 2, 'a,b\n,[kg]\nx,3\n', { firstLine: 3 }, { a: 'x', b: 3 }],
  ['lastLine', 3, 'a,b\n1,3\nTotal,3\n', { lastLine: 2 }, { a: 1, b: 3 }],
  ['pad', 3, 'a,b,c\n1,2,3\n4,5\n', { pad: true }, { a: 4, b: 5, c: null }],
])(
  'an ambiguity names the option %s and the line %i, and an option settles it',
  async (option, line, data, options, last) => {
    const error = await failure(rowsOf(data))
    expect(error).toMatchObject({ code: 'INVALID', details: { option, line } })
    expect(error.message).toMatch(new RegExp(`^Line ${line}: .*option ${option}`))
    expect((await rowsOf(data, options)).at(-1)).toEqual(last)
  },
)

test('a damaged UTF-8 file is not taken for Windows-1252', async () => {
  const data = Buffer.concat([Buffer.from('a\nZoë\n'), Buffer.from([0x78, 0xff, 10])])
  expect(await failure(rowsOf(data))).toMatchObject({ details: { option: 'encoding', line: 3 } })
})

test('the options types and primaryKey shape a new table', async () => {
  const db = await store()
  await db.import('a,b\n1,2\n', { table: 't', types: { B: 'text' }, primaryKey: ['a', 'b'] })
  expect(await db.get('t', { a: 1, b: '2' })).toEqual({ a: 1, b: '2' })
})

test('a taken key fails, updates the given columns or is skipped', async () => {
  const db = await store("CREATE TABLE t (id INTEGER PRIMARY KEY, a, b NOT NULL); INSERT INTO t VALUES (1, 'a', 'b')")
  const load = (data, onConflict) => db.import(data, { table: 't', onConflict })
  expect(await failure(load('id,b\n2,x\n1,x\n'))).toMatchObject({ details: { line: 3, option: 'onConflict' } })
  expect((await load('id,b\n2,x\n1,x\n', 'skip')).tables).toEqual({ t: 1 })
  await load('id,a\n1,new\n', 'update')
  expect(await db.find('t')).toEqual([
    { id: 1, a: 'new', b: 'b' },
    { id: 2, a: null, b: 'x' },
  ])
})

const big = `id,note\r\n${Array.from({ length: 20_000 }, (_, i) => `${i},"é ""${i}""\r\nnext line"\r\n`).join('')}`

test('a file of many chunks is read whole, with progress', async () => {
  const db = await store()
  const seen = []
  await db.import(new Blob([big]), { table: 't', onProgress: (progress) => seen.push(progress) })
  const intact = `SELECT count(*) AS n FROM t WHERE note = 'é "' || id || '"' || char(10) || 'next line'`
  expect(await db.query(intact)).toEqual([{ n: 20_000 }])
  expect([...new Set(seen.map(({ phase }) => phase))]).toEqual(['scanning', 'importing', 'saving'])
  expect(seen).toContainEqual({ phase: 'importing', loaded: Buffer.byteLength(big), total: Buffer.byteLength(big) })
})

test.each([
  ['too many cells', '20000,a,b\r\n', 'INVALID'],
  ['an open quote', '20000,"a\r\n', 'INVALID'],
  ['a broken constraint', '20000,\r\n', 'CONSTRAINT'],
])('%s in the last line leaves nothing imported', async (_, line, code) => {
  const db = await store('CREATE TABLE t (id INTEGER PRIMARY KEY, note TEXT NOT NULL)')
  expect(await failure(db.import(big + line, { table: 't' }))).toMatchObject({ code, details: { line: 40_002 } })
  expect(await db.find('t')).toEqual([])
  expect(await db.log()).toHaveLength(1)
})

test('cancelling leaves nothing imported', async () => {
  const db = await store()
  const control = new AbortController()
  const onProgress = ({ phase }) => phase === 'importing' && control.abort()
  expect(await failure(db.import(big, { table: 't', signal: control.signal, onProgress }))).toMatchObject({
    code: 'ABORTED',
  })
  expect(await db.schema.tables()).toEqual([])
})

test('a missing parent is told by its line, and a row may refer to a later one', async () => {
  const db = await store('CREATE TABLE p (id INTEGER PRIMARY KEY, up REFERENCES p); CREATE TABLE c (p REFERENCES p)')
  await db.import('id,up\n1,2\n2,\n', { table: 'p' })
  expect(await failure(db.import('p\n1\n3\n', { table: 'c' }))).toMatchObject({
    code: 'CONSTRAINT',
    details: { line: 3 },
  })
})

test('no exported cell or header is a formula', async () => {
  const cells = ['=1+1', '+1', '-1', '@a', '\t=1', ' =1', '\r=1', "'=1", '＝1']
  const db = await store('CREATE TABLE t ("=a" TEXT)')
  await db.insert(
    't',
    cells.map((cell) => ({ '=a': cell })),
  )
  const file = text(await db.export({ format: 'csv' }))
  expect(
    file
      .trimEnd()
      .split('\n')
      .filter((line) => !/^"?'/.test(line)),
  ).toEqual([])
  expect(await rowsOf(file)).toEqual(await db.find('t'))
})

test('toCsv writes the values that a query gives', () => {
  const rows = [[-1, '', null, Uint8Array.of(1, 255), 2n ** 62n, 'a "b"']]
  expect(toCsv([...'abcdef'], rows)).toBe('a,b,c,d,e,f\n-1,"",,\\x01ff,4611686018427387904,"a ""b"""\n')
})
