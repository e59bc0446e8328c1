import { execFileSync } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { expect, test } from 'vitest'
import { failure, store } from './fixtures.ts'

const dumps = JSON.parse(execFileSync(process.execPath, [fileURLToPath(new URL('make-dumps.js', import.meta.url))]))
const filled = (row) => Object.fromEntries(Object.entries(row).filter(([, value]) => value !== null))

test.each(['dexie', 'prettyDexie'])(
  'a Dexie export gives its tables, with their values, keys and indexes (%s)',
  async (kind) => {
    const db = await store()
    const { tables, leftOut } = await db.import(new File([dumps[kind]], 'club.json'))
    expect(tables).toEqual({ friends: 3, settings: 2, log: 1, pairs: 0 })
    expect(leftOut.map(({ what }) => what)).toEqual([
      'The media type image/png of "friends"',
      'The index *tags of "friends"',
    ])
    const address = '{"city":"Lyon","since":"1970-01-01T00:00:00.000Z"}'
    expect((await db.find('friends')).map(filled)).toEqual([
      {
        id: 1,
        name: 'Ada',
        email: 'ada@example.com',
        age: 36,
        born: '1990-01-02T00:00:00.000Z',
        tags: '["a","b"]',
        address,
        home: address,
      },
      { id: 2, name: 'Bob', big: 2n ** 60n, key: Uint8Array.of(2, 3), seen: '[1]', marks: '{"x":1.5}' },
      { id: 3, name: 'Eve', photo: Uint8Array.of(104, 105) },
    ])
    expect(await db.get('settings', 'saved')).toEqual({ key: 'saved', value: '1970-01-01T00:00:00.000Z' })
    expect(await db.insert('log', { text: 'more' })).toEqual({ id: 2, text: 'more' })
    await db.insert('pairs', { a: 1, b: 2 })
    expect(await failure(db.insert('pairs', { a: 1, b: 2 }))).toMatchObject({ code: 'CONSTRAINT' })
    expect(await failure(db.insert('friends', { email: 'ada@example.com' }))).toMatchObject({ code: 'CONSTRAINT' })
    const plan = await db.query(
      "EXPLAIN QUERY PLAN SELECT * FROM friends WHERE json_extract(address, '$.city') = 'Lyon'",
    )
    expect(plan[0].detail).toContain('friends:address.city')
  },
)

test("one table of a Dexie export fills the app's own, and a cut export fills nothing", async () => {
  const db = await store('CREATE TABLE options (key TEXT PRIMARY KEY, value TEXT)')
  expect((await db.import(dumps.dexie, { sheet: 'settings', table: 'options' })).tables).toEqual({ options: 2 })
  await expect(db.import(dumps.dexie.slice(0, -9))).rejects.toThrow('not a whole Dexie export')
})

test('a Dexie export is known after a tool has sorted its keys', async () => {
  const { data, formatName, formatVersion } = JSON.parse(dumps.dexie)
  expect((await (await store()).import(JSON.stringify({ data, formatName, formatVersion }))).tables.friends).toBe(3)
})

const lines = (...values) => values.map((value) => `${JSON.stringify(value)}\n`).join('')
const COUCH = {
  allDocs: JSON.stringify(dumps.allDocs, null, 2),
  changes: lines(dumps.changes),
  bulkDocs: lines({ docs: dumps.leaves, new_edits: false }),
  'a replication stream': lines(
    { version: '1.2.6', db_type: 'idb', db_info: dumps.info },
    { docs: dumps.leaves },
    { seq: 6 },
  ),
  'a list a line': lines(dumps.leaves.slice(0, 2), dumps.leaves.slice(2)),
}

test.each(Object.keys(COUCH))('%s of PouchDB gives the winning revisions and their attachments', async (kind) => {
  const db = await store()
  const { tables, leftOut } = await db.import(new File([COUCH[kind]], 'notes.json'))
  expect(tables).toEqual({ notes: 2, notes_attachments: 1 })
  expect(await db.find('notes')).toEqual([
    { _id: 'a', title: 'One', tags: '["x"]' },
    { _id: 'b', title: 'bb', tags: null },
  ])
  expect(await db.find('notes_attachments')).toEqual([
    { doc_id: 'a', name: 'a.txt', content_type: 'text/plain', data: Uint8Array.of(104, 105) },
  ])
  expect(leftOut.map(({ what }) => what)).toEqual(
    expect.arrayContaining(['The document "_design/titles"', 'The document "b 1-aa"']),
  )
})

test('a collection takes the documents as they are', async () => {
  const db = await store()
  await db.collections.create('notes')
  const file = new File([JSON.stringify(dumps.stubs)], 'notes.json')
  const { tables, leftOut } = await db.import(file)
  expect(tables).toEqual({ notes: 2 })
  expect(leftOut.at(-1).what).toBe('The attachment "a.txt" of "a"')
  expect(await db.collection('notes').get('a')).toEqual({ id: 'a', title: 'One', tags: ['x'] })
  expect((await failure(db.import(file))).details.option).toBe('onConflict')
  expect((await db.import(file, { onConflict: 'skip' })).tables).toEqual({ notes: 0 })
})

test('a dump without its documents says how to make one', async () => {
  await expect((await store()).import(JSON.stringify(dumps.idsOnly), { table: 't' })).rejects.toThrow('include_docs')
})
