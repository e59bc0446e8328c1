import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { bech32 } from '@scure/base'
import { expect } from 'vitest'
import { git } from '../../support/git-server.ts'
import { accepted, codeOf, editByHand, expectPortable, HOSTILE, sync, test } from './stores.ts'

const AWKWARD = {
  id: 'awkward',
  texts: ['no', '1.0', '2020-01-01', '', ' lead', 'a\r\nb\n', '---', '~', '\u2028', '\0', '\ufeffx'],
  numbers: [0.1, 1e21, -7],
  '': { '<<': null, 'a.b': [[]], 1: {} },
  body: '---\r\nnot: front matter\n---\n\n  text  ',
}

for (const format of ['json', 'yaml', 'markdown']) {
  test(`a ${format} document reaches another device unchanged, as one readable file`, async ({ db, open, server }) => {
    await db.collections.create('docs', { format })
    const docs = [AWKWARD, { id: 'bare' }, { id: 'empty', body: '' }, { id: 'plain', title: 'Hello', body: 'Text\n' }]
    for (const doc of docs)
      expect(await db.collection('docs').insert(doc)).toEqual(format === 'markdown' ? { body: '', ...doc } : doc)
    const other = await open()
    await sync(db, other)
    expect(await other.collection('docs').find()).toEqual(await db.collection('docs').find())
    const clone = await server.clone('store')
    const path = await git(clone, 'ls-files', '*/collections/docs/plain.*')
    const [extension, text] = {
      json: ['json', '{\n  "id": "plain",\n  "title": "Hello",\n  "body": "Text\\n"\n}\n'],
      yaml: ['yaml', 'id: plain\ntitle: Hello\nbody: |\n  Text\n'],
      markdown: ['md', '---\nid: plain\ntitle: Hello\n---\nText\n'],
    }[format]
    expect([path.split('.').at(-1), readFileSync(join(clone, path), 'utf8')]).toEqual([extension, text])
  })

  test(`edits to different fields and lines of a ${format} document merge`, async ({ db, open }) => {
    await db.collections.create('docs', { format })
    const other = await open()
    await db.collection('docs').insert({ id: 'a', title: 'old', done: false, gone: 1, body: '1\n2\n3\n4\n' })
    await sync(db, other)
    await db.collection('docs').update('a', { title: 'new', body: 'one\n2\n3\n4\n' })
    await other.collection('docs').update('a', { done: true, gone: undefined, body: '1\n2\n3\nfour\n' })
    expect(await sync(db, other)).toMatchObject({ status: 'merged', conflicts: [] })
    expect(await other.collection('docs').get('a')).toEqual({
      id: 'a',
      title: 'new',
      done: true,
      body: 'one\n2\n3\nfour\n',
    })
    expect((await other.verify()).problems).toEqual([])
  })
}

test('equal documents get different bech32 ids', async ({ db }) => {
  await db.collections.create('docs')
  const ids = (await Promise.all([1, 2].map(() => db.collection('docs').insert({ a: 1 })))).map(({ id }) => id)
  expect(ids.map((id) => bech32.decode(id).prefix)).toEqual(['doc', 'doc'])
  expect(ids[0]).not.toBe(ids[1])
})

test('find reaches nested and oddly named fields, and uses an index', async ({ db }) => {
  await db.collections.create('docs')
  const docs = db.collection('docs')
  const fields = HOSTILE.filter((name) => /^[^.\0\n\ud800]{1,99}$/u.test(name))
  await docs.insert({ id: 'a', done: true, by: { age: 30 }, ...Object.fromEntries(fields.map((name) => [name, name])) })
  await docs.insert({ id: 'b', done: false, by: { age: 17 }, note: 'x' })
  const found = async (where) => (await docs.find(where)).map(({ id }) => id).join()
  expect([await found({ done: true }), await found({ 'by.age': { lt: 18 } }), await found({ note: null })]).toEqual([
    'a',
    'b',
    'a',
  ])
  for (const field of fields) {
    await docs.createIndex(field)
    expect(await found({ [field]: field }), field).toBe('a')
  }
  for (const field of ['by.age', 'by.age', 'Case', 'case']) await docs.createIndex(field)
  for (const field of ['by.age', 'Case', 'case']) {
    const plan = await db.query(`EXPLAIN QUERY PLAN SELECT doc FROM docs WHERE json_extract(doc, '$.${field}') = 1`)
    expect(plan[0].detail, field).toContain('USING INDEX')
  }
})

test('SQL reads a collection and follows it live, but cannot write it', async ({ db }) => {
  await db.collections.create('docs')
  const seen = []
  db.live("SELECT doc ->> 'n' n FROM docs", [], (rows) => seen.push(rows))
  await expect.poll(() => seen).toEqual([[]])
  await db.collection('docs').insert({ id: 'a', n: 1 })
  await expect.poll(() => seen).toEqual([[], [{ n: 1 }]])
  for (const sql of [
    "INSERT INTO docs VALUES ('b', '{}')",
    "UPDATE docs SET doc = '1'",
    'DELETE FROM docs',
    'DROP TABLE docs',
    'ALTER TABLE docs ADD x',
  ]) {
    expect(await codeOf(db.exec(sql)), sql).toBe('READ_ONLY')
  }
  expect(await db.at('HEAD').collection('docs').find()).toEqual([{ id: 'a', n: 1 }])
})

test('each misuse of a collection has its code', async ({ db }) => {
  await db.collections.create('docs', { format: 'markdown', schema: { properties: { n: { type: 'integer' } } } })
  const docs = db.collection('docs')
  await docs.insert({ id: '1' })
  for (const [code, call] of [
    ['EXISTS', () => db.collections.create('DOCS')],
    ['EXISTS', () => db.collections.create('notes')],
    ['EXISTS', () => docs.insert({ id: '1' })],
    ['NOT_FOUND', () => db.collections.drop('notes')],
    ['NOT_FOUND', () => db.collection('notes').find()],
    ['NOT_FOUND', () => docs.update('b', {})],
    ['CONSTRAINT', () => docs.update('1', { n: 1.5 })],
    ['INVALID', () => db.collections.create('x', { format: 'xml' })],
    ['INVALID', () => db.collections.create('x', { schema: 'text' })],
    ['INVALID', () => docs.insert([])],
    ['INVALID', () => docs.insert({ id: 7 })],
    ['INVALID', () => docs.insert({ body: 7 })],
    ['INVALID', () => docs.insert({ bytes: Uint8Array.of(1) })],
    ['INVALID', () => docs.update('1', { id: 'b' })],
    ['INVALID', () => docs.update(1, { n: 1 })],
    ['READ_ONLY', () => db.at('HEAD').collection('docs').delete('1')],
  ]) {
    expect.soft(await codeOf(call()), String(call)).toBe(code)
  }
  expect(await docs.find()).toEqual([{ id: '1', body: '' }])
})

test('two valid edits that merge into an invalid document are a conflict', async ({ db, open }) => {
  await db.collections.create('docs', { schema: { maxProperties: 1 } })
  await db.collection('docs').insert({ id: 'a' })
  const other = await open()
  await sync(db, other)
  await db.collection('docs').update('a', { x: 1 })
  await other.collection('docs').update('a', { y: 1 })
  expect((await sync(db, other)).conflicts).toMatchObject([{ kind: 'check', key: 'a' }])
  expect(Object.keys(await other.collection('docs').get('a'))).toHaveLength(2)
})

test('a document that is added by hand arrives', async ({ db, server }) => {
  await db.collections.create('docs', { format: 'markdown' })
  await db.collection('docs').insert({ id: 'a' })
  await db.sync()
  await editByHand(server, ({ find }) =>
    writeFileSync(find(/a\.md$/)[0].replace('a.md', 'My Post.md'), '---\ntags: [x]\n---\nHello\n'),
  )
  await db.sync()
  expect(await db.collection('docs').get('My Post')).toEqual({ id: 'My Post', tags: ['x'], body: 'Hello\n' })
})

test('hostile ids and names of collections are stored safely or refused', async ({ db, open, server }) => {
  const names = await accepted(HOSTILE, (name) => db.collections.create(name), ['INVALID', 'EXISTS'])
  const ids = await accepted(HOSTILE, (id) => db.collection('CON').insert({ id, own: id }))
  expect([names.length, ids.length]).toEqual([HOSTILE.length - 7, HOSTILE.length - 5])
  for (const name of names) await db.collection(name).insert({ id: 'doc', name })
  const other = await open()
  await sync(db, other)
  for (const name of names) expect(await other.collection(name).get('doc')).toEqual({ id: 'doc', name })
  for (const id of ids) expect(await other.collection('CON').get(id)).toEqual({ id, own: id })
  await expectPortable(server)
})
