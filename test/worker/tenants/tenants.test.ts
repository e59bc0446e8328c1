import { afterEach, expect, vi } from 'vitest'
import { accepted, codeOf, expectPortable, HOSTILE, ids, sync, test } from './stores.ts'

afterEach(() => vi.useRealTimers())

async function fill(db, names, rows = [{ id: 'a', body: 'same' }]) {
  for (const name of names) {
    await db.tenants.create(name)
    await db.tenant(name).insert('notes', rows)
  }
}

const openTenants = (db) => db.store.pool.slots.map(({ tenant }) => tenant)

test('each misuse of a tenant has its code', async ({ db }) => {
  await fill(db, ['acme'])
  const { tenants } = db
  const cases = {
    EXISTS: [
      tenants.create('acme'),
      tenants.create('main'),
      tenants.rename('acme', 'main'),
      tenants.copy('main', 'acme'),
    ],
    NOT_FOUND: [
      db.tenant('no').find('notes'),
      tenants.delete('no'),
      tenants.rename('no', 'x'),
      tenants.copy('no', 'x'),
    ],
    INVALID: [
      tenants.delete('main'),
      tenants.rename('main', 'x'),
      tenants.create(7),
      tenants.create('x', { key: '' }),
      tenants.create('x', { key: null }),
      tenants.create('x', { key: new Uint8Array(8) }),
      tenants.rotateKey('acme', 'old', 'new'),
      db.tenant('acme', { key: 'needless' }).insert('notes', { id: 'b' }),
    ],
    READ_ONLY: [db.at('HEAD').tenants.create('x'), db.at('HEAD').tenants.delete('acme')],
  }
  const outcomes = Object.entries(cases).map(([code, calls]) => [code, calls.map(codeOf)])
  for (const [code, codes] of outcomes) expect(await Promise.all(codes)).toEqual(codes.map(() => code))
  expect((await tenants.list()).map(({ name }) => name)).toEqual(['acme', 'main'])
})

test('adding a nullable column opens no other database, and reaches every tenant', async ({ db, open }) => {
  await fill(db, ['a', 'b', 'c'])
  const fresh = await open({ storage: db.storage })
  const opened = vi.spyOn(fresh.store.pool, 'build')
  await fresh.schema.addColumn('notes', { name: 'color', type: 'TEXT' })
  await fresh.exec('ALTER TABLE notes ADD COLUMN size INTEGER DEFAULT 3')
  await fresh.migrate([{ id: 'rank', sql: 'ALTER TABLE notes ADD COLUMN rank' }])
  expect(opened.mock.calls.map(([{ name }]) => name)).toEqual(['main'])
  expect(openTenants(fresh)).toEqual(['main'])
  expect(await fresh.tenant('b').get('notes', 'a')).toMatchObject({ body: 'same', color: null, size: 3, rank: null })
  expect(opened.mock.calls.map(([{ name }]) => name)).toEqual(['main', 'b'])
})

test('idle databases are dropped from memory, and come back when used', async ({ open }) => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'Date', 'performance'] })
  const db = await open({ remote: undefined })
  await db.exec('CREATE TABLE notes (id TEXT PRIMARY KEY, body TEXT)')
  await fill(db, ['a', 'b', 'c'])
  await vi.advanceTimersByTimeAsync(10_000)
  expect(openTenants(db)).toEqual(['main', 'a', 'b', 'c'])
  await vi.advanceTimersByTimeAsync(60_000)
  expect(openTenants(db)).toEqual(['c'])
  expect(await ids(db.tenant('a'))).toEqual(['a'])
})

test('however many tenants are used, only some are open', async ({ db }) => {
  const names = Array.from({ length: 50 }, (_, i) => `t${i}`)
  await fill(db, names)
  expect(openTenants(db)).toHaveLength(32)
  expect(await ids(db.tenant('t0'))).toEqual(['a'])
})

test('a schema change that one tenant cannot take fails for all, and names that tenant', async ({ db }) => {
  await fill(db, ['fine'])
  await fill(
    db,
    ['twins'],
    ['a', 'b'].map((id) => ({ id, body: 'same' })),
  )
  const { head } = await db.status()
  for (const change of [
    () => db.schema.createIndex('notes', 'body', { unique: true }),
    () => db.tenant('fine').exec('CREATE UNIQUE INDEX one ON notes (body)'),
    () => db.migrate([{ id: 'one', sql: 'CREATE UNIQUE INDEX one ON notes (body)' }]),
    () => db.exec("ALTER TABLE notes ADD COLUMN n CHECK (id <> 'b')"),
  ]) {
    await expect(change()).rejects.toMatchObject({ code: 'CONSTRAINT', message: expect.stringContaining('"twins"') })
  }
  expect([(await db.status()).head, await db.schema.indexes()]).toEqual([head, []])
  await db.tenant('fine').insert('notes', { id: 'b', body: 'same' })
})

test("no SQL reaches another tenant's rows", async ({ db }) => {
  await fill(db, ['mine', 'theirs'])
  const [mine, theirs] = [db.tenant('mine'), db.tenant('theirs')]
  await theirs.exec(
    "CREATE TEMP TABLE scratch AS SELECT 'secret' v; ATTACH ':memory:' AS side; CREATE TABLE side.t (v)",
  )
  const [{ file }] = await theirs.query('SELECT file FROM pragma_database_list')
  for (const sql of [
    'SELECT * FROM theirs.notes',
    'SELECT * FROM scratch',
    'SELECT * FROM side.t',
    `ATTACH '${file}' AS x`,
    `ATTACH DATABASE 'file:${file}?mode=ro' AS x`,
    `ATTACH '' || '${file}' AS x`,
    `ATTACH ':memory:' AND 0 OR 1 AS x`,
    `/**/ attach ('${file}') AS x`,
    `ATTACH "${file}" AS x`,
    `VACUUM INTO '${file}'`,
    'PRAGMA writable_schema = ON',
  ]) {
    expect(['SQL', 'UNSUPPORTED'], sql).toContain(await codeOf(mine.exec(sql)))
  }
  expect(await codeOf(mine.query('ATTACH ? AS x', [file]))).toBe('UNSUPPORTED')
  await mine.exec("DELETE FROM notes; CREATE TABLE made AS SELECT 'mine' v")
  expect([await ids(theirs), await theirs.find('made')]).toEqual([['a'], []])
})

test("a tenant's handle hears and reads only its own history", async ({ db }) => {
  await fill(db, ['mine', 'theirs'])
  const { head } = await db.status()
  const heard = []
  db.tenant('mine').watch(({ tenant }) => heard.push(tenant))
  await db.tenant('theirs').insert('notes', { id: 'secret' })
  await db.tenant('mine').insert('notes', { id: 'b' })
  await expect.poll(() => heard).toEqual(['mine'])
  expect((await db.tenant('mine').diff(head)).rows.map(({ key }) => key)).toEqual(['b'])
})

test('a tenant that is made again after it was deleted or renamed starts empty', async ({ db }) => {
  for (const remove of [() => db.tenants.delete('acme'), () => db.tenants.rename('acme', 'former')]) {
    await db.tenants.create('acme')
    const acme = db.tenant('acme')
    expect([await ids(acme), await acme.kv.keys(), await acme.files.list()]).toEqual([[], [], []])
    expect(await codeOf(acme.query('SELECT * FROM scratch'))).toBe('SQL')
    await acme.exec("INSERT INTO notes (id) VALUES ('a'); CREATE TEMP TABLE scratch AS SELECT * FROM notes")
    await Promise.all([acme.kv.set('k', 1), acme.files.put('f', 'x')])
    await remove()
  }
  await db.tenants.create('acme')
  expect([await ids(db.tenant('acme')), await db.tenant('acme').kv.keys()]).toEqual([[], []])
  expect([await ids(db.tenant('former')), await db.tenant('former').kv.get('k')]).toEqual([['a'], 1])
})

test('a new tenant does not get the key-value entries of one that another device deleted', async ({ db, open }) => {
  const other = await open()
  await db.tenants.create('acme')
  await db.tenant('acme').kv.set('session', 'secret')
  await sync(db, other)
  await other.tenants.delete('acme')
  await sync(other, db)
  await db.tenants.create('acme')
  expect(await db.tenant('acme').kv.keys()).toEqual([])
})

test('a tenant that one device deleted while another wrote to it keeps that write', async ({ db, open }) => {
  const other = await open()
  await fill(db, ['acme'])
  await sync(db, other)
  await db.tenants.delete('acme')
  await other.tenant('acme').insert('notes', { id: 'late' })
  const { conflicts } = await sync(db, other)
  expect(conflicts).toMatchObject([{ tenant: 'acme', kind: 'delete' }])
  expect(await ids(other.tenant('acme'))).toContain('late')
})

test('hostile names of tenants are stored safely or refused', async ({ db, open, server }) => {
  const names = await accepted(HOSTILE, (name) => db.tenants.create(name))
  expect(HOSTILE.filter((name) => !names.includes(name))).toEqual(['x'.repeat(300), 'a\0b', 'a\nb', '\ud800', ''])
  for (const name of names) await db.tenant(name).insert('notes', { id: name })
  const other = await open()
  await sync(db, other)
  for (const name of names) expect(await ids(other.tenant(name))).toEqual([name])
  expect((await other.tenants.list()).map(({ name }) => name)).toEqual([...names, 'main'].sort())
  await expectPortable(server)
})
