import { expect } from 'vitest'
import { codeOf, HOSTILE, KEY, sync, test } from './stores.ts'

const VALUES = {
  yes: true,
  no: false,
  nothing: null,
  zero: 0,
  empty: '',
  digits: '12',
  real: -1.5,
  infinite: Number.POSITIVE_INFINITY,
  large: 2n ** 70n,
  date: new Date(0),
  bytes: Uint8Array.of(0, 255),
  lookalike: ['$bytes', 'AA=='],
  halfPair: '\ud800',
  nested: { list: [1, { bytes: Uint8Array.of(1) }, null], ['__proto__']: { x: 1 } },
}

for (const key of [undefined, KEY]) {
  test(`values keep their type, and keys their spelling${key ? ', under encryption' : ''}`, async ({ db }) => {
    await db.tenants.create('t', { key })
    const { kv } = db.tenant('t', { key })
    await kv.mset(VALUES)
    expect(await kv.mget(Object.keys(VALUES))).toEqual(VALUES)
    expect([await kv.exists('nothing'), await kv.delete(...Object.keys(VALUES), 'yes', 'missing')]).toEqual([true, 14])

    const keys = [...HOSTILE.filter((name) => name && name.length < 256 && name !== '\ud800'), '😀'.repeat(255)]
    for (const name of keys) await kv.set(name, name)
    expect(await kv.keys()).toEqual(keys.toSorted())
    expect(Object.entries(await kv.mget(keys))).toEqual(keys.map((name) => [name, name]))
    expect(await db.kv.keys()).toEqual([])
  })
}

test('entries expire, and then count as missing for every call', async ({ open }) => {
  let now = 1_000_000
  const { kv } = await open({ now: () => now })
  await kv.mset({ a: 1, b: 1, c: 1, d: 1, e: 1, f: 1 }, { ttl: 10 })
  await kv.set('f', 2)
  await kv.increment('a')
  now += 2500
  expect([await kv.ttl('a'), await kv.ttl('f'), await kv.ttl('missing')]).toEqual([8, null, -1])
  expect([await kv.expire('e', 60), await kv.expire('missing', 60)]).toEqual([true, false])
  now += 7500
  expect([await kv.get('a'), await kv.ttl('a'), await kv.exists('a')]).toEqual([null, -1, false])
  expect([await kv.setnx('b', 5), await kv.increment('c'), await kv.ttl('c'), await kv.delete('d')]).toEqual([
    true,
    1,
    null,
    0,
  ])
  expect([await kv.expire('f', 0), await kv.keys()]).toEqual([true, ['b', 'c', 'e']])
})

test('bad input is refused, and changes nothing', async ({ db }) => {
  const { kv } = db
  await kv.mset({ text: '1', n: 1 })
  const cycle = {}
  cycle.self = cycle
  for (const call of [
    ...['', 'x'.repeat(256), 7, '\ud800'].flatMap((key) => [() => kv.set(key, 1), () => kv.get(key)]),
    ...[undefined, new Map(), () => {}, cycle].map((value) => () => kv.mset({ n: 2, value })),
    ...[0, -1, '5', Number.NaN].map((ttl) => () => kv.set('n', 2, { ttl })),
    ...['1', Number.NaN, null, 1n].map((by) => () => kv.increment('n', by)),
    () => kv.increment('text'),
    () => kv.setnx('n', 2, { ttl: -1 }),
    () => kv.expire('n', '5'),
    () => kv.mset([1]),
    () => kv.mget('n'),
    () => kv.keys(/n/),
  ]) {
    expect.soft(await codeOf(call()), String(call)).toBe('INVALID')
  }
  await expect(kv.mget(['n', 'x', 'y'])).rejects.toMatchObject({ code: 'NOT_FOUND', details: { keys: ['x', 'y'] } })
  expect(await codeOf(db.at('HEAD').kv.set('n', 2))).toBe('READ_ONLY')
  expect(await kv.mget(await kv.keys())).toEqual({ text: '1', n: 1 })
})

test('keys takes a glob', async ({ db: { kv } }) => {
  const long = 'a'.repeat(255)
  await kv.mset(Object.fromEntries(['user:1', 'user:22', 'user:x', 'a*', 'a.', '😀', long].map((key) => [key, 0])))
  for (const [glob, keys] of Object.entries({
    'user:*': ['user:1', 'user:22', 'user:x'],
    'user:?': ['user:1', 'user:x'],
    'user:[0-9]*': ['user:1', 'user:22'],
    'user:[^0-9]': ['user:x'],
    'a\\*': ['a*'],
    'a.': ['a.'],
    '?': ['😀'],
    '[': [],
    [`${'a*'.repeat(100)}b`]: [],
  })) {
    expect(await kv.keys(glob), glob).toEqual(keys)
  }
})

test('entries are the same on every branch, in call order, and in no commit', async ({ db, open }) => {
  await db.branches.create('draft')
  const { head } = await db.status()
  const { kv } = db.branch('draft')
  const results = await Promise.all([
    kv.set('n', 1),
    db.kv.increment('n', 2),
    kv.get('n'),
    db.kv.delete('n'),
    kv.setnx('n', 9),
  ])
  expect(results).toEqual([undefined, 3, 3, 1, true])
  expect(await db.transaction(() => db.kv.increment('n'))).toBe(10)
  expect((await db.branches.list()).map((branch) => branch.head)).toEqual([head, head])
  const other = await open()
  await db.sync()
  await other.sync()
  expect(await other.kv.keys()).toEqual([])
})

test('an entry that cannot be read is named, and can be set again or deleted', async ({ db }) => {
  await db.kv.mset({ a: 1, b: 2 })
  const { local } = db.storage
  await local.write((await local.keys('kv/')).map((key) => ({ key, value: Uint8Array.of(1) })))
  expect(await codeOf(db.kv.get('a'))).toBe('CORRUPT')
  await db.kv.set('a', 3)
  expect(await db.kv.get('a')).toBe(3)
})

/** Gives `db` an entry in the tenant "old", and syncs what `elsewhere` then does on another device. */
async function afterSync(db, open, elsewhere, key) {
  const other = await open()
  await db.tenants.create('old', { key })
  await db.tenant('old', { key }).kv.set('draft', 'unsent')
  await sync(db, other)
  await elsewhere(other)
  await sync(other, db)
  return other
}

for (const key of [undefined, KEY]) {
  test(`entries follow renames that arrive by a sync${key ? ', encrypted' : ''}`, async ({ db, open }) => {
    const renameTwice = async ({ tenants }) => {
      await tenants.rename('old', 'interim')
      await tenants.rename('interim', 'new')
    }
    await afterSync(db, open, renameTwice, key)
    const { kv } = db.tenant('new', { key })
    expect([await kv.keys(), await kv.get('draft')]).toEqual([['draft'], 'unsent'])
  })
}

test('entries follow a synced rename even if the old name is used again here first', async ({ db, open }) => {
  await afterSync(db, open, ({ tenants }) => tenants.rename('old', 'new'))
  await db.tenants.create('old')
  expect([await db.tenant('old').kv.keys(), await db.tenant('new').kv.keys()]).toEqual([[], ['draft']])
})

test('a deleted entry does not come back from a branch that has the old name', async ({ db, open }) => {
  await afterSync(db, open, ({ tenants }) => tenants.rename('old', 'new'))
  await db.branches.create('before', { from: 'main~1' })
  expect(await db.tenant('new').kv.delete('draft')).toBe(1)
  expect(await db.tenant('new').kv.keys()).toEqual([])
  expect(await db.branch('before').tenant('old').kv.keys()).toEqual(['draft'])
})

test('a renamed tenant never gets the entries of another that had its old name later', async ({ db, open }) => {
  const other = await afterSync(db, open, async ({ tenants }) => {
    await tenants.rename('old', 'new')
    await tenants.create('old')
  })
  await db.tenant('old').kv.set('session', 'secret')
  await other.tenants.delete('old')
  await sync(other, db)
  expect(await db.tenant('new').kv.keys()).toEqual([])
})
