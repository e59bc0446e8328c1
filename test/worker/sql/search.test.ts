import { execFileSync } from 'node:child_process'
import { expect, test } from 'vitest'
import { device, serverForFile } from '../../merge/devices.ts'

const server = serverForFile()
const NOTES = 'CREATE TABLE notes (id INTEGER PRIMARY KEY, title TEXT UNIQUE, body TEXT)'
const titles = async (db, text, options) => (await db.search('notes', text, options)).map(({ title }) => title)

async function withNotes(db, ...rows) {
  await db.exec(NOTES)
  await db.schema.createSearchIndex('notes', ['title', 'body'])
  await db.insert(
    'notes',
    rows.map(([title, body = null]) => ({ title, body })),
  )
  return db
}

test('words match whatever their case and accents, the last as a prefix, and nothing is syntax', async () => {
  const db = await withNotes(
    await device(),
    ['Crème', 'OAT milk'],
    ['Straße', 'Łódź or near'],
    ['東京タワー'],
    ['oats'],
  )
  for (const [text, expected] of [
    ['oat mil', ['Crème']],
    ['mil oat', []],
    ['CREME', ['Crème']],
    ['strasse lodz', ['Straße']],
    ['京タ', ['東京タワー']],
    ['OR NEAR', ['Straße']],
    ['"oat" -milk* (', ['Crème']],
    ['title:oat', []],
    [' *"\0', []],
  ]) {
    expect(await titles(db, text), text).toEqual(expected)
  }
  expect(await db.search('notes', 'oat', { limit: 1 })).toEqual([{ id: 4, title: 'oats', body: null }])
})

test('rows are ranked as the BM25 of FTS5 in sqlite3 ranks them', async () => {
  const bodies = Array.from({ length: 60 }, (_, i) =>
    i % 4
      ? `other ${'word '.repeat(i % 9)}`
      : `${'oat '.repeat(1 + (i % 5))}${'milk '.repeat(1 + (i % 3))}${'and '.repeat(i)}`,
  )
  const db = await withNotes(await device(), ...bodies.map((body, i) => [`n${i}`, body]))
  const script = `CREATE VIRTUAL TABLE f USING fts5(title, body);
    INSERT INTO f VALUES ${bodies.map((body, i) => `('n${i}', '${body}')`)};
    SELECT title FROM f('oat mil*') ORDER BY rank`
  expect(await titles(db, 'oat mil')).toEqual(
    execFileSync('sqlite3', [':memory:', script]).toString().trim().split('\n'),
  )
})

test('the index follows REPLACE, a pull, a merge that renumbers, a rename and the past', async () => {
  const [a, b] = await server.devices({}, {})
  await (await withNotes(a, ['one', 'oat'], ['two', 'oat'])).sync()
  await b.sync()
  for (const db of [a, b]) expect(await titles(db, 'oat')).toEqual(['one', 'two'])
  await a.snapshots.create('before')
  await a.exec("REPLACE INTO notes (title, body) VALUES ('one', 'rye')")
  await b.insert('notes', { title: 'three', body: 'oat' })
  expect(await titles(b, 'oat')).toEqual(['one', 'two', 'three'])
  for (const db of [a, b, a]) await db.sync()
  for (const db of [a, b])
    expect([await titles(db, 'oat'), await titles(db, 'rye')]).toEqual([['two', 'three'], ['one']])
  expect(await titles(a.at('before'), 'oat')).toEqual(['one', 'two'])
  await a.exec('ALTER TABLE notes RENAME body TO text; ALTER TABLE notes RENAME TO memos')
  expect(await a.search('memos', 'rye')).toEqual([{ id: 3, title: 'one', text: 'rye' }])
})

test('any kind of key works, each tenant has its own words, and the schema gains only a plain index', async () => {
  const db = await device()
  await db.exec('CREATE TABLE notes (a, b, title, loud AS (upper(title)), PRIMARY KEY (a, b)) WITHOUT ROWID')
  await expect(db.search('notes', 'x')).rejects.toMatchObject({ code: 'NOT_FOUND' })
  await expect(db.schema.createSearchIndex('notes', ['nope'])).rejects.toMatchObject({ code: 'INVALID' })
  for (let i = 0; i < 2; i++) await db.schema.createSearchIndex('notes', 'loud')
  expect(await db.log()).toHaveLength(2)
  expect(await db.query('SELECT type FROM sqlite_master')).toEqual([{ type: 'table' }, { type: 'index' }])
  await db.tenants.create('other', { key: 'a passphrase' })
  const other = db.tenant('other', { key: 'a passphrase' })
  for (const b of [1, 2]) {
    await other.insert('notes', { a: 1, b, title: 'secret' })
    expect(await titles(other, 'sec')).toHaveLength(b)
  }
  expect(await titles(db, 'sec')).toEqual([])
  await expect(db.tenant('other').search('notes', 'sec')).rejects.toMatchObject({ code: 'LOCKED' })
  await db.schema.dropSearchIndex('notes')
  await expect(db.search('notes', 'x')).rejects.toMatchObject({ code: 'NOT_FOUND' })
})
