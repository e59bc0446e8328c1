import { describe, expect, test } from 'vitest'
import { device, diverged, rowsOf } from './devices.ts'
import { headOf, take } from './peers.ts'

const SCHEMA = 'CREATE TABLE t (id INTEGER PRIMARY KEY, a, b)'
const names = async (db) => (await db.tenants.list()).map(({ name }) => name).sort()
const inAcme = (sql) => (db) => db.tenant('acme').exec(sql)

async function withAcme(db, key?) {
  await db.exec(SCHEMA)
  await db.tenants.create('acme', { key })
  await db.tenant('acme', { key }).insert('t', { a: 'a0', b: 'b0' })
}

describe('tenants', () => {
  test('each is merged by itself, and sees only its own conflicts', async () => {
    const write = (value) => async (db) => {
      await db.tenant('acme').exec(`UPDATE t SET a = '${value}'`)
      await db.tenants.create(value)
      await db.insert('t', { a: value })
    }
    const db = await diverged(withAcme, write('ours'), write('theirs'))
    const { renumbered } = await db.merge('side')
    expect(renumbered).toEqual([{ tenant: 'main', table: 't', from: 1, to: 2 }])
    expect(await names(db)).toEqual(['acme', 'main', 'ours', 'theirs'])
    expect(await rowsOf(db.tenant('acme'), 't')).toEqual([[1, 'theirs', 'b0']])
    for (const handle of [db, db.tenant('acme')]) expect(await handle.conflicts()).toMatchObject([{ tenant: 'acme' }])
    expect(await db.tenant('ours').conflicts()).toEqual([])
  })

  test.each([false, true])('one that lags behind the schema is read through it (written by both: %s)', async (both) => {
    const db = await diverged(
      withAcme,
      async (db) => {
        if (both) await db.tenant('acme').exec("UPDATE t SET b = 'b1'")
        await db.exec("ALTER TABLE t RENAME a TO z; ALTER TABLE t ADD c DEFAULT 'c0'; ALTER TABLE t RENAME TO u")
      },
      inAcme("UPDATE t SET a = 'a2'"),
    )
    await db.merge('side')
    const row = { id: 1, z: 'a2', b: both ? 'b1' : 'b0', c: 'c0' }
    expect(await db.tenant('acme').query('SELECT * FROM u')).toEqual([row])
  })

  test("a new unique index judges the other side's rows in every tenant", async () => {
    const db = await diverged(withAcme, 'CREATE UNIQUE INDEX one ON t (a)', inAcme("INSERT INTO t (a) VALUES ('a0')"))
    expect((await db.merge('side')).conflicts).toMatchObject([{ tenant: 'acme', kind: 'unique', key: 2 }])
    expect(await rowsOf(db.tenant('acme'), 't')).toEqual([[1, 'a0', 'b0']])
  })

  test('a column dropped on one side and edited in a tenant on the other is a conflict', async () => {
    const db = await diverged(withAcme, 'ALTER TABLE t DROP a', inAcme("UPDATE t SET a = 'a2'"))
    expect(await db.merge('side')).toMatchObject({ status: 'pending', conflicts: [{ kind: 'schema', columns: ['a'] }] })
  })

  const rename = (sql) => async (db) => {
    await db.tenants.rename('acme', 'apex')
    await db.tenant('apex').exec(sql)
  }
  const [setA, setB] = ["UPDATE t SET a = 'a1'", "UPDATE t SET b = 'b1'"]

  test.each([
    ['our side', rename(setA), inAcme(setB)],
    ['their side', inAcme(setB), rename(setA)],
    ['both sides', rename(setA), rename(setB)],
  ])('one renamed on %s gets the edits of both', async (_, ours, theirs) => {
    const db = await diverged(withAcme, ours, theirs)
    expect((await db.merge('side')).conflicts).toEqual([])
    expect(await names(db)).toEqual(['apex', 'main'])
    expect(await rowsOf(db.tenant('apex'), 't')).toEqual([[1, 'a1', 'b1']])
  })

  const remove = (db) => db.tenants.delete('acme')

  test('one that is deleted goes, unless the other side wrote to it', async () => {
    const quiet = await diverged(withAcme, 'INSERT INTO t (a) VALUES (1)', remove)
    await quiet.merge('side')
    expect(await names(quiet)).toEqual(['main'])

    for (const sides of [
      [remove, inAcme(setA)],
      [inAcme(setA), remove],
    ]) {
      const db = await diverged(withAcme, ...sides)
      await db.merge('side')
      expect(await db.conflicts()).toMatchObject([{ kind: 'delete', table: '$tenants', resolved: { name: 'acme' } }])
      expect(await rowsOf(db.tenant('acme'), 't')).toEqual([[1, 'a1', 'b0']])
    }
  })

  test('the user can let the deletion win', async () => {
    const db = await diverged(withAcme, remove, inAcme(setA))
    const { conflicts } = await db.merge('side', { strategy: 'manual' })
    const pending = await db.pendingMerge()
    await pending.resolve(conflicts[0].id, 'ours')
    await pending.complete()
    expect(await names(db)).toEqual(['main'])
  })
})

describe('an encrypted tenant', () => {
  const [key, newKey] = [new Uint8Array(32).fill(1), new Uint8Array(32).fill(2)]
  const acme = (db, own = key) => db.tenant('acme', { key: own })

  async function threeDevices() {
    const [a, b, keyless] = [await device(), await device(), await device()]
    await withAcme(a, key)
    for (const db of [b, keyless]) await take(db, a)
    return [a, b, keyless]
  }

  test('is merged with the key, and its conflicts and decisions stay secret', async () => {
    const [a, b, keyless] = await threeDevices()
    await acme(a).update('t', 1, { a: 'secret of a' })
    await acme(b).update('t', 1, { a: 'secret of b' })
    const { conflicts } = await take(a, b, { strategy: 'manual' })
    const pending = await acme(a).pendingMerge()
    await pending.resolve(conflicts[0].id, { row: { a: 'secret of both' } })
    const decisions = await a.storage.local.get(await a.storage.local.keys('merging/'))
    const { commit } = await pending.complete()
    for (const bytes of [decisions[0], (await a.storage.read(commit)).bytes])
      expect(Buffer.from(bytes).includes('secret')).toBe(false)

    for (const db of [b, keyless]) await take(db, a)
    expect(await rowsOf(acme(b), 't')).toEqual([[1, 'secret of both', 'b0']])
    expect(await acme(b).conflicts()).toMatchObject([{ ours: { a: 'secret of a' }, theirs: { a: 'secret of b' } }])
    for (const db of [b, keyless]) expect(await db.conflicts()).toEqual([])
  })

  test('needs its key only if both sides wrote to it', async () => {
    const [a, b, keyless] = await threeDevices()
    await acme(a).update('t', 1, { a: 'a1' })
    await acme(b).update('t', 1, { b: 'b1' })
    await keyless.exec('ALTER TABLE t ADD c')
    expect((await take(keyless, a)).status).toBe('merged')
    const head = headOf(keyless)
    await expect(take(keyless, b)).rejects.toMatchObject({ code: 'LOCKED' })
    expect(headOf(keyless)).toBe(head)

    await acme(keyless).get('t', 1)
    await take(keyless, b)
    expect(await rowsOf(acme(keyless), 't')).toEqual([[1, 'a1', 'b1', null]])
  })

  test('keeps its picked keys apart after a merge by a device without the key', async () => {
    const [a, b, keyless] = await threeDevices()
    await acme(a).insert('t', { a: 'of a' })
    await acme(b).insert('t', { a: 'of b' })
    await keyless.insert('t', { a: 'open' })
    await take(keyless, a)
    expect((await take(b, keyless)).conflicts).toEqual([])
    expect(await rowsOf(acme(b), 't')).toEqual([
      [1, 'a0', 'b0'],
      [2, 'of a', null],
      [3, 'of b', null],
    ])
  })

  test.each([false, true])('ends under the new key after a rotation (by the merging side: %s)', async (own) => {
    const [a, b] = await threeDevices()
    await a.tenants.rotateKey('acme', key, newKey)
    await acme(a, newKey).exec("UPDATE t SET a = 'a1'; INSERT INTO t (a) VALUES ('of a')")
    await acme(b).exec("UPDATE t SET b = 'b1'; INSERT INTO t (a) VALUES ('of b')")
    await acme(b).files.put('scan.txt', 'scan')
    const [db, other] = own ? [a, b] : [b, a]
    if (!own) {
      await expect(take(b, a)).rejects.toMatchObject({ code: 'LOCKED' })
      await expect(acme(b, newKey).get('t', 1)).rejects.toMatchObject({ code: 'LOCKED' })
    }
    expect((await take(db, other)).conflicts).toEqual([])
    expect((await rowsOf(acme(db, newKey), 't')).map(([, a, b]) => `${a} ${b}`).sort()).toEqual([
      'a1 b1',
      'of a null',
      'of b null',
    ])
    expect(await acme(db, newKey).files.get('scan.txt')).toHaveLength(4)
    await expect(acme(db).get('t', 1)).rejects.toMatchObject({ code: 'LOCKED' })
  })
})
