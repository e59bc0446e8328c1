import { appendFileSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, onTestFinished, test, vi } from 'vitest'
import { git } from '../support/git-server.ts'
import { failure } from '../worker/exchange/fixtures.ts'
import { hosted, NOTES } from './fixtures.ts'

const MANY = `CREATE TABLE t (id INTEGER PRIMARY KEY, v);
  WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 5000) INSERT INTO t (v) SELECT i FROM n`

test('records are listed, read, created, updated and deleted, with a commit for each write', async () => {
  const { db, connect, checked } = await hosted(NOTES)
  const remote = await connect({ author: { name: 'Bot', email: 'bot@example.com' } })
  expect(await remote.tables()).toEqual(await db.schema.tables())
  expect(await remote.get('note', 'a')).toEqual({ id: 'a', title: 'First', stars: 1, loud: 'FIRST' })
  expect(await remote.get('note', 'b')).toBeUndefined()
  const made = await remote.insert('note', { title: 'Zoë 😀' }, { message: 'Add a note' })
  expect(made).toMatchObject({ id: expect.stringMatching(/^[0-9a-f-]{36}$/), stars: 1 })
  const changed = await remote.update('note', made.id, { stars: '5' })
  expect(changed).toEqual({ ...made, stars: 5 })
  await remote.update('note', made.id, { stars: 5 })
  expect([await remote.delete('note', 'a'), await remote.delete('note', 'a')]).toEqual([1, 0])
  const device = await checked()
  expect(await device.find('note')).toEqual([changed])
  const log = await device.log()
  expect(log).toHaveLength(4)
  expect(log[2]).toMatchObject({ author: { name: 'Bot' }, message: expect.stringMatching(/^Add a note\n/) })
})

test('a write to a large table fetches one file of rows, however many writes came before', {
  tags: 'slow',
}, async () => {
  const { github, connect, checked } = await hosted(MANY)
  const counts = []
  for (const v of ['x', 'y', 'z']) {
    github.requests.length = 0
    await (await connect()).update('t', '2500', { v })
    counts.push(github.requests.length)
    // The schema, the rows, and tenant.json unless this process has read it before.
    expect(github.requests.filter((request) => request.includes('/blobs/')).length).toBeLessThanOrEqual(3)
  }
  expect(Math.max(...counts)).toBe(counts[0])
  expect(await (await checked()).get('t', 2500)).toEqual({ id: 2500, v: 'z' })
})

test('keys are picked as SQLite picks them, and files are cut and joined as on a device', {
  tags: 'slow',
}, async () => {
  const { github, db, connect, checked } = await hosted(`CREATE TABLE bare (v);
    CREATE TABLE t (id INTEGER PRIMARY KEY AUTOINCREMENT, v); CREATE TABLE pair (a, b TEXT COLLATE NOCASE, PRIMARY KEY (b, a))`)
  const work = async (target) => [
    await target.insert('t', { v: 2n ** 62n }),
    // So long a row starts a file.
    await target.insert('t', { id: null, v: 'long'.repeat(5000) }),
    await target.insert('t', { v: Uint8Array.of(0, 255) }),
    await target.delete('t', 3),
    await target.insert('t', {}),
    await target.delete('t', 2),
    await target.update('t', 4, { id: 0 }),
    await target.insert('bare', { v: 1.5 }),
    await target.delete('bare', 1),
    await target.insert('pair', { a: 1, b: 'X' }),
    await target.get('pair', { a: 1, b: 'x' }),
  ]
  expect(await work(await connect())).toEqual(await work(db))
  await checked()
  expect(await git(github.dir, 'rev-parse', 'main^{tree}')).toBe(
    (await db.store.states.at((await db.log())[0].id)).tree,
  )
})

test('a key picked here and on a device at once keeps both rows', async () => {
  const { db, connect } = await hosted('CREATE TABLE t (id INTEGER PRIMARY KEY, v)')
  await (await connect()).insert('t', { v: 'api' })
  await db.insert('t', { v: 'device' })
  await db.sync()
  expect((await db.find('t')).map(({ v }) => v)).toEqual(['api', 'device'])
})

test('a write that breaks the schema is refused, and one that cannot be checked says to clone', {
  tags: 'slow',
}, async () => {
  const { db, connect, checked, head } = await hosted(`${NOTES};
    CREATE TABLE person (id INTEGER PRIMARY KEY, email UNIQUE, age INT, boss REFERENCES person);
    CREATE TABLE remark (id INTEGER PRIMARY KEY, note REFERENCES note, email REFERENCES person (email));
    CREATE TABLE tally (id INTEGER PRIMARY KEY, n INTEGER) STRICT;
    CREATE TRIGGER counted AFTER DELETE ON tally BEGIN SELECT 1; END;
    CREATE VIEW titles AS SELECT title FROM note;
    INSERT INTO person (email) VALUES ('a@example.com'); INSERT INTO remark (note) VALUES ('a')`)
  await db.collections.create('docs')
  await db.sync()
  const [remote, before] = [await connect(), await head()]
  for (const [code, call, ...args] of [
    ['CONSTRAINT', 'insert', 'note', {}],
    ['CONSTRAINT', 'insert', 'note', { id: 'a', title: 'Again' }],
    ['CONSTRAINT', 'update', 'note', 'a', { stars: 6 }],
    ['CONSTRAINT', 'insert', 'tally', { n: 'many' }],
    ['CONSTRAINT', 'insert', 'remark', { note: 'missing' }],
    ['INVALID', 'insert', 'note', { title: 'x', colour: 'red' }],
    ['NOT_FOUND', 'update', 'note', 'b', { stars: 2 }],
    ['NOT_FOUND', 'get', 'nothing', 1],
    ['UNSUPPORTED', 'insert', 'person', { email: 'b@example.com' }],
    ['UNSUPPORTED', 'insert', 'remark', { email: 'a@example.com' }],
    ['UNSUPPORTED', 'insert', 'note', { id: null, title: 'x' }],
    ['UNSUPPORTED', 'delete', 'note', 'a'],
    ['UNSUPPORTED', 'update', 'note', 'a', { id: 'b' }],
    ['UNSUPPORTED', 'delete', 'tally', 1],
    ['UNSUPPORTED', 'insert', 'docs', { id: 'a', doc: '{}' }],
    ['UNSUPPORTED', 'get', 'titles', 1],
  ]) {
    const error = await failure(remote[call](...args))
    expect(error.code, JSON.stringify(args)).toBe(code)
    expect(error.message.includes('Clone')).toBe(code === 'UNSUPPORTED')
  }
  expect(await head()).toBe(before)
  await remote.insert('remark', { note: 'a' })
  await remote.insert('person', { id: 2, boss: 2 })
  await remote.update('person', 1, { age: 36, boss: 2 })
  await remote.insert('tally', { n: '3' })
  await checked()
})

test('a tenant has its own rows, and an encrypted one is refused', { tags: 'slow' }, async () => {
  const { db, connect, checked } = await hosted(NOTES)
  await db.tenants.create('acme')
  await db.tenants.create('vault', { key: 'a long secret' })
  await db.sync()
  const acme = await connect({ tenant: 'acme' })
  await acme.insert('note', { id: 'a', title: 'Theirs' })
  expect(await (await checked()).tenant('acme').get('note', 'a')).toMatchObject({ title: 'Theirs' })
  await expect((await connect({ tenant: 'vault' })).insert('note', { title: 'x' })).rejects.toThrow(/encrypted.*Clone/)
  await db.sync()
  await db.exec("ALTER TABLE note ADD COLUMN tag DEFAULT 'new'")
  await db.sync()
  expect(await acme.get('note', 'a')).toMatchObject({ tag: 'new' })
  await expect(acme.delete('note', 'a')).rejects.toThrow(/rewritten.*Clone/)
})

test.each([
  ['a commit in another time zone', ['-m', 'By hand\n\nWith a body.']],
  ['an amended commit', ['--amend', '--no-edit']],
])('rows that %s put in the wrong file are found, and tidied by the next write', { tags: 'slow' }, async (_, how) => {
  const { github, db, connect, checked } = await hosted(MANY)
  await db.update('t', 1, { v: 'last' })
  await db.sync()
  const clone = await github.clone()
  vi.stubEnv('TZ', 'NPT-5:45')
  onTestFinished(() => vi.unstubAllEnvs())
  const [first] = (await git(clone, 'ls-files', '*.jsonl')).split('\n')
  appendFileSync(join(clone, first), '{"id": 6000, "v": "far"}\r\n')
  writeFileSync(join(clone, dirname(first), '../../more.jsonl'), '{"id": 7000}\n')
  await git(clone, 'add', '--all')
  await git(clone, 'commit', ...how)
  await git(clone, 'push', '--force')
  const remote = await connect()
  expect(await remote.get('t', 6000)).toEqual({ id: 6000, v: 'far' })
  expect(await failure(remote.insert('t', { id: 7000 }))).toMatchObject({ code: 'CONSTRAINT' })
  expect(await remote.insert('t', { v: 'next' })).toEqual({ id: 7001, v: 'next' })
  expect(await (await checked()).find('t', { id: { gt: 5000 } })).toHaveLength(3)
})

test("a hand edit is found though its commit, or a later one, has another tool's header", {
  tags: 'slow',
}, async () => {
  const { github, connect } = await hosted(MANY)
  const clone = await github.clone()
  const [first] = (await git(clone, 'ls-files', '*.jsonl')).split('\n')
  for (const [file, text] of [
    [first, '{"id": 6000, "v": "far"}\n'],
    ['README', 'Hello'],
  ]) {
    appendFileSync(join(clone, file), text)
    await git(clone, 'add', '--all')
    await git(clone, 'commit', '-m', 'By hand')
    const commit = await git(clone, 'cat-file', 'commit', 'HEAD')
    writeFileSync(join(clone, '.git/commit'), `${commit.replace('\n\n', '\nchange-id kxqpmzvwlrst\n\n')}\n`)
    await git(clone, 'reset', await git(clone, 'hash-object', '-w', '-t', 'commit', '.git/commit'))
    await git(clone, 'push')
    expect(await (await connect()).get('t', 6000)).toEqual({ id: 6000, v: 'far' })
  }
})

test("a device's commits under a user's name are read in few requests, with notes or without", {
  tags: 'slow',
}, async () => {
  const { github, db, connect } = await hosted(MANY)
  const author = { name: 'Ada', email: 'ada@example.com' }
  const requestsToRead = async () => {
    await db.sync()
    github.requests.length = 0
    expect(await (await connect()).get('t', 1)).toEqual(await db.get('t', 1))
    return github.requests.length
  }
  for (let i = 0; i < 60; i++) await db.insert('t', { v: 'picked' }, { author })
  expect(await requestsToRead()).toBeLessThan(60)
  await db.update('t', 1, { v: 'changed' }, { author })
  expect(await requestsToRead()).toBeLessThan(20)
})

test('requests that change something are a second apart, and each request names the API version', {
  tags: 'slow',
}, async () => {
  const { github, connect } = await hosted(NOTES)
  const seen = []
  github.intercept((request, next) => {
    seen.push({ method: request.method, at: performance.now(), version: request.headers.get('x-github-api-version') })
    return next(request)
  })
  await (await connect({ pause: undefined })).insert('note', { title: 'Second' })
  const times = seen.filter(({ method }) => method !== 'GET').map(({ at }) => at)
  expect(times.slice(1).map((at, i) => at - times[i] >= 1000)).toEqual([true, true])
  expect(new Set(seen.map(({ version }) => version))).toEqual(new Set(['2022-11-28']))
})
