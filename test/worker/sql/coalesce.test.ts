import { expect, test } from 'vitest'
import { device, serverForFile } from '../../merge/devices.ts'
import { git } from '../../support/git-server.ts'

const server = serverForFile()
const RUN = { coalesce: 'note-1' }
const SCHEMA = "CREATE TABLE t (id INTEGER PRIMARY KEY, v); INSERT INTO t VALUES (1, '')"

async function start(options) {
  const db = await device({ now: Date.now, ...options })
  await db.exec(SCHEMA)
  return db
}
const type = (db, v, options = RUN) => db.update('t', 1, { v }, options)
/** The cell in each commit, newest first. */
const versions = async (db) => Promise.all((await db.log()).map(async ({ id }) => (await db.at(id).get('t', 1)).v))

test('2,000 keystrokes are one commit, and watchers and live queries hear of each', async () => {
  const db = await start()
  const [events, shown] = [[], []]
  db.watch((event) => events.push(event))
  db.live('SELECT v FROM t WHERE id = 1', [], ([{ v }]) => shown.push(v))
  for (let i = 1; i <= 1000; i++) await type(db, i)
  await Promise.all(Array.from({ length: 1000 }, (_, i) => type(db, 1001 + i)))
  expect(await versions(db)).toEqual([2000, ''])
  expect(shown.at(-1)).toBe(2000)
  expect(events).toHaveLength(2000)
  expect(events.at(-1)).toMatchObject({ commit: (await db.log())[0].id, tables: ['t'], origin: 'local' })
  await type(db, '')
  expect([await versions(db), shown.at(-1), (await db.verify()).problems]).toEqual([['', ''], '', []])
})

test('every write takes a message, an author and a word', async () => {
  const db = await start()
  for (const [i, write] of [
    (options) => db.insert('t', { id: 2 }, options),
    (options) => db.upsert('t', [{ id: 3 }], options),
    (options) => db.update('t', 2, { v: 1 }, options),
    (options) => db.updateWhere('t', { id: 3 }, { v: 1 }, options),
    (options) => db.deleteWhere('t', { id: 2 }, options),
    (options) => db.exec('UPDATE t SET v = 2', [], options),
    (options) => db.transaction((tx) => tx.insert('t', { id: 4 }), options),
  ].entries()) {
    const author = { name: `Author ${i}`, email: 'a@example.com' }
    await write({ ...RUN, message: `Step ${i}`, author })
    expect(await db.log()).toMatchObject([{ message: `Step ${i}`, author }, {}])
  }
  await expect(type(db, 'x', { coalesce: 7 })).rejects.toMatchObject({ code: 'INVALID' })
})

test.each([
  ['another word', (db) => type(db, 'a', { coalesce: 'other' })],
  ['a branch', (db) => db.branches.create('side')],
  ['a snapshot', (db) => db.snapshots.create('now')],
  ['a branch that has moved on', (db) => db.branches.create('side').then(() => db.branch('side').insert('t', {}))],
  ['a push', (db) => db.push()],
  ['a bundle', (db) => db.export({ format: 'bundle' })],
  ['ten seconds', (_, clock) => (clock.ms += 10_000)],
])('%s ends a run', async (what, between) => {
  const clock = { ms: Date.now() }
  const db = await start({ now: () => clock.ms, remote: { url: server.newUrl() } })
  if (what !== 'another word') await type(db, 'a')
  await between(db, clock)
  await type(db, 'ab')
  clock.ms += 9999
  await type(db, 'abc')
  expect(await versions(db)).toEqual(['abc', 'a', ''])
})

test('the same word from another open() does not join a run', async () => {
  const db = await start()
  await type(db, 'a')
  await type(await device({ storage: db.storage, now: Date.now }), 'ab')
  expect(await versions(db)).toEqual(['ab', 'a', ''])
})

test.each([
  ['a push', (db) => db.push()],
  ['a pushed transaction', (db) => db.transaction((tx) => tx.insert('t', {}), { push: true })],
])('a commit stays if %s in another tab may have delivered it', { tags: 'slow' }, async (_, push) => {
  const url = server.newUrl()
  const db = await start({ remote: { url } })
  await db.sync()
  await type(db, 'a')
  let cut = false
  async function losingTheReply(...request) {
    const response = cut ? undefined : await fetch(...request)
    cut ||= String(request[0]).endsWith('/git-receive-pack')
    if (cut) throw new TypeError('fetch failed')
    return response
  }
  const tab = await device({ storage: db.storage, now: Date.now, fetch: losingTheReply })
  await expect(push(tab)).rejects.toMatchObject({ details: { uncertain: true } })
  await type(db, 'ab')
  expect(await versions(db)).toEqual(['ab', 'a', ''])
})

test('keys typed during a push go into a new commit, and the history stays straight', async () => {
  const url = server.newUrl()
  let keys = 0
  const db = await start({ remote: { url }, fetch: (...request) => type(db, ++keys).then(() => fetch(...request)) })
  for (let i = 0; i < 3; i++) expect((await db.sync()).status).toBe('up-to-date')
  const clone = await server.clone(url)
  await git(clone, 'fsck', '--strict')
  const pushed = (await git(clone, 'rev-list', 'HEAD')).split('\n')
  expect((await db.log()).map(({ id }) => id).slice(1)).toEqual(pushed)
})

test.each([undefined, 'a passphrase'])(
  'rows that a run inserted are still renumbered by a merge (key: %s)',
  async (key) => {
    const [first, second] = await server.devices({ now: Date.now }, { now: Date.now })
    await first.exec('CREATE TABLE t (id INTEGER PRIMARY KEY, v); CREATE TABLE u (id INTEGER PRIMARY KEY, v)')
    await first.tenants.create('own', { key })
    for (const db of [first, second]) await db.sync()
    const [a, b] = [first, second].map((db) => db.tenant('own', { key }))
    for (const table of ['t', 't', 'u']) await a.insert(table, { v: 'a' })
    for (const table of ['t', 'u', 't']) await b.insert(table, { v: 'b' }, RUN)
    await b.update('t', 2, { v: 'b2' }, RUN)
    expect((await b.status()).ahead).toBe(1)
    await a.sync()
    expect((await b.sync()).conflicts).toEqual([])
    expect((await b.raw('SELECT v FROM t UNION ALL SELECT v FROM u')).rows.flat()).toEqual([
      'a',
      'a',
      'b',
      'b2',
      'a',
      'b',
    ])
  },
)

test('a commit that a pending merge is about stays', async () => {
  const db = await start()
  await db.branches.create('side')
  await type(db.branch('side'), 'other', {})
  await type(db, 'a')
  expect((await db.branch('side').merge('main', { strategy: 'manual' })).status).toBe('pending')
  await type(db, 'ab')
  expect(await versions(db)).toEqual(['ab', 'a', ''])
})
