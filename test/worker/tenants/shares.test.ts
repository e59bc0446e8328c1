import { expect } from 'vitest'
import { git } from '../../support/git-server.ts'
import { accepted, test as base, codeOf, HOSTILE, KEY } from './stores.ts'

const PRICES = 'SELECT price FROM shop.prices'

const test = base.extend({
  /** Another store, already pushed, with its `url`. */
  shop: async ({ open, server }, use) => {
    const url = `${server.url}/shop.git`
    const shop = await open({ remote: { url } })
    await shop.exec("CREATE TABLE prices (id TEXT PRIMARY KEY, price); INSERT INTO prices VALUES ('a', 1)")
    await shop.sync()
    await use(Object.assign(shop, { url }))
  },
})

test('no SQL writes to a share', async ({ db, shop }) => {
  await db.shares.add('shop', { url: shop.url })
  const { head } = await db.status()
  for (const sql of [
    "INSERT INTO shop.prices VALUES ('b', 2)",
    'UPDATE prices SET price = 0',
    'DELETE FROM shop.prices',
    'DROP TABLE shop.prices',
    'DROP TABLE prices',
    'ALTER TABLE shop.prices RENAME TO x',
    'CREATE TABLE shop.x (v)',
    'CREATE INDEX shop.x ON prices (price)',
    'PRAGMA shop.user_version = 1',
    'ANALYZE shop',
    "CREATE TEMP TRIGGER x AFTER INSERT ON notes BEGIN DELETE FROM prices; END; INSERT INTO notes (id) VALUES ('a')",
  ]) {
    expect.soft(await codeOf(db.exec(sql)), sql).toBe('READ_ONLY')
  }
  for (const sql of ['DETACH shop', "DETACH 'sh' || 'op'"]) expect(await codeOf(db.exec(sql))).toBe('UNSUPPORTED')
  for (const sql of ['VACUUM shop', 'PRAGMA shop.journal_mode = WAL', 'ANALYZE', 'REINDEX']) await codeOf(db.exec(sql))
  expect([await db.query(PRICES), (await db.status()).head]).toEqual([[{ price: 1 }], head])
})

test('every tenant, branch and time joins a share, and live queries follow its sync', async ({ db, shop }) => {
  await db.tenants.create('vault', { key: KEY })
  await db.branches.create('draft')
  await db.shares.add('shop', { url: shop.url })
  for (const handle of [db.tenant('vault', { key: KEY }), db.branch('draft'), db.at('HEAD~')]) {
    expect(await handle.query(PRICES)).toEqual([{ price: 1 }])
  }
  await db.transaction((tx) => tx.exec('INSERT INTO notes (id, body) SELECT id, price FROM shop.prices'))
  const seen = []
  db.live(
    PRICES,
    [],
    ([{ price }]) => seen.push(price),
    ({ code }) => seen.push(code),
  )
  await shop.update('prices', 'a', { price: 2 })
  await shop.sync()
  await db.shares.sync('shop')
  await expect.poll(() => seen).toEqual([1, 2])
  expect(await db.branch('draft').query(PRICES)).toEqual([{ price: 2 }])
  await db.compact()
  expect((await db.verify()).problems).toEqual([])
  await db.shares.remove('shop')
  await expect.poll(() => seen).toEqual([1, 2, 'SQL'])
})

test('a share can be pinned to a snapshot, shows only its main tenant, and is never pushed', async ({
  db,
  shop,
  server,
}) => {
  await shop.snapshots.create('v1')
  await shop.update('prices', 'a', { price: 2 })
  await shop.tenants.create('private')
  await shop.tenant('private').insert('prices', { id: 'b', price: 9 })
  await shop.sync()
  await db.shares.add('shop', { url: shop.url })
  await db.shares.add('pinned', { url: shop.url, ref: 'v1' })
  expect([await db.query(PRICES), await db.query('SELECT price FROM pinned.prices')]).toEqual([
    [{ price: 2 }],
    [{ price: 1 }],
  ])
  expect(await db.shares.list()).toMatchObject([
    { name: 'pinned', ref: 'v1' },
    { name: 'shop', commit: (await shop.status()).head },
  ])
  await db.sync()
  expect(await git(await server.clone('store'), 'log', '--all', '--format=%s')).toBe('Create table notes')
})

test('a share that cannot be added leaves nothing behind', async ({ db, shop, server }) => {
  const { url } = shop
  const names = await accepted([...HOSTILE, 'main', 'TEMP'], (name) => db.shares.add(name, { url }), [
    'INVALID',
    'EXISTS',
  ])
  expect(names).toEqual(['Case', '__proto__'])
  for (const [code, call] of [
    ['NOT_FOUND', () => db.shares.add('x', { url, ref: 'no' })],
    ['NOT_FOUND', () => db.shares.add('x', { url: `${server.url}/no.git` })],
    ['INVALID', () => db.shares.add('x', { url, ref: 7 })],
    ['INVALID', () => db.shares.add('x', { url: 'ftp://127.0.0.1/x' })],
    ['INVALID', () => db.shares.add('x')],
    ['NOT_FOUND', () => db.shares.sync('x')],
    ['NOT_FOUND', () => db.shares.remove('x')],
  ]) {
    expect.soft(await codeOf(call()), String(call)).toBe(code)
  }
  expect((await db.shares.list()).map(({ name }) => name)).toEqual(names)
  expect(await db.storage.local.keys('share/')).toHaveLength(2)
})

test('a share waits for a database in memory that has its name or its place', async ({ db, shop }) => {
  const attach = (name) => db.exec(`ATTACH ':memory:' AS ${name}`)
  for (const name of ['shop', ...'abcdefghi']) await attach(name)
  await db.shares.add('shop', { url: shop.url })
  await db.shares.add('last', { url: shop.url })
  await db.exec('CREATE TABLE shop.own (v)')
  await db.exec('DETACH shop')
  expect(await db.query('SELECT price FROM last.prices')).toEqual([{ price: 1 }])
  expect(await codeOf(db.query(PRICES))).toBe('SQL')
  await db.exec('DETACH a')
  expect(await db.query(PRICES)).toEqual([{ price: 1 }])
})
