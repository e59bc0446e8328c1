import { describe, expect, test } from 'vitest'
import { device, diverged, failsWith, rowsOf, text } from '../../merge/devices.ts'
import { headOf } from '../../merge/peers.ts'

async function family() {
  const db = await device()
  await db.exec(`CREATE TABLE parent (id INTEGER PRIMARY KEY, a, b);
    CREATE TABLE child (id INTEGER PRIMARY KEY, parent REFERENCES parent ON DELETE CASCADE);
    CREATE INDEX by_parent ON child (parent);
    INSERT INTO parent VALUES (1, 'a0', 'b0'); INSERT INTO child VALUES (1, 1)`)
  await db.snapshots.create('start')
  return db
}

const treeOf = async (db, commit) => (await db.store.objects.commit(commit)).tree

describe('restore', () => {
  test('brings back the schema, the rows, the files and the tenants, in a new commit', async () => {
    const db = await family()
    const start = headOf(db)
    await db.exec("UPDATE parent SET a = 'a1'; DROP TABLE child; ALTER TABLE parent ADD c")
    await db.tenants.create('acme')
    await db.files.put('a.txt', 'a')
    const parents = [headOf(db)]
    const { commit } = await db.restore('start')
    expect(await db.log({ limit: 1 })).toMatchObject([{ id: commit, parents }])
    expect(await treeOf(db, commit)).toBe(await treeOf(db, start))
    expect([await rowsOf(db, 'parent'), await rowsOf(db, 'child')]).toEqual([[[1, 'a0', 'b0']], [[1, 1]]])
    expect(await db.restore('start')).toEqual({ commit: null })
  })

  test("of one table keeps today's columns and the other tables, and runs no cascade", async () => {
    const db = await family()
    await db.exec(`UPDATE parent SET a = 'a1'; INSERT INTO parent (id) VALUES (2); INSERT INTO child VALUES (2, 1);
      ALTER TABLE parent DROP b; ALTER TABLE parent ADD c DEFAULT 'c0'; ALTER TABLE parent RENAME TO elder`)
    await failsWith('NOT_FOUND', db.restore('start', { table: 'parent' }))
    await db.restore('start', { table: 'elder' })
    expect(await db.query('SELECT * FROM elder')).toEqual([{ id: 1, a: 'a0', c: 'c0' }])
    expect(await rowsOf(db, 'child')).toHaveLength(2)
    expect(await db.verify()).toMatchObject({ ok: true })
  })

  test('of a dropped table makes it again, with its index', async () => {
    const db = await family()
    await db.exec('DROP TABLE child')
    await db.restore('start', { table: 'child' })
    expect(await rowsOf(db, 'child')).toEqual([[1, 1]])
    expect(await db.schema.indexes('child')).toMatchObject([{ name: 'by_parent' }])
  })

  test('that would break a foreign key, or names no table of that time, changes nothing', async () => {
    const db = await family()
    await db.exec('INSERT INTO parent (id) VALUES (2); INSERT INTO child VALUES (2, 2); CREATE TABLE later (v)')
    const head = headOf(db)
    await failsWith('CONSTRAINT', db.restore('start', { table: 'parent' }))
    for (const table of ['later', 'never']) await failsWith('NOT_FOUND', db.restore('start', { table }))
    await failsWith('NOT_FOUND', db.restore('nowhere'))
    expect([headOf(db), (await rowsOf(db, 'parent')).length]).toEqual([head, 2])
  })

  test("on a tenant's handle restores only that tenant's rows and files", async () => {
    const db = await family()
    await db.tenants.create('acme')
    const acme = db.tenant('acme')
    await acme.insert('parent', { id: 1, a: 'old' })
    await acme.files.put('f/g', 'old')
    const then = headOf(db)
    await acme.files.delete('f/g')
    await acme.files.put('f', 'new')
    for (const handle of [db, acme]) await handle.update('parent', 1, { a: 'new' })
    await acme.restore(then)
    expect([(await acme.get('parent', 1)).a, (await db.get('parent', 1)).a]).toEqual(['old', 'new'])
    expect([await acme.files.list(), text(await acme.files.get('f/g'))]).toEqual([['f/g'], 'old'])
  })

  test('does not bring back a key that was rotated away', async () => {
    const db = await family()
    const [key, newKey] = [1, 2].map((byte) => new Uint8Array(32).fill(byte))
    await db.tenants.create('acme', { key })
    await db.tenant('acme', { key }).insert('parent', { id: 1, a: 'old' })
    const then = headOf(db)
    await db.tenants.rotateKey('acme', key, newKey)
    await db.tenant('acme', { key: newKey }).delete('parent', 1)
    await db.restore(then)
    expect(await rowsOf(db.tenant('acme', { key: newKey }), 'parent')).toEqual([[1, 'old', null]])
    await failsWith('LOCKED', db.tenant('acme', { key }).get('parent', 1))
  })
})

describe('revert', () => {
  test('undoes one commit and keeps the later ones', async () => {
    const db = await family()
    const { commit } = await db.exec("UPDATE parent SET a = 'a1'; DELETE FROM child", [], { message: 'Oops' })
    await db.exec("UPDATE parent SET b = 'b2'")
    const reverted = await db.revert(commit)
    expect([await rowsOf(db, 'parent'), await rowsOf(db, 'child')]).toEqual([[[1, 'a0', 'b2']], [[1, 1]]])
    expect(await db.log({ limit: 1 })).toMatchObject([
      { id: reverted.commit, parents: { length: 1 }, message: expect.stringContaining('Revert "Oops"') },
    ])
    expect(await db.revert(commit)).toEqual({ commit: null })
  })

  test('undoes a schema change under later rows', async () => {
    const db = await family()
    const { commit } = await db.exec('ALTER TABLE parent RENAME a TO z')
    await db.exec("UPDATE parent SET z = 'later'")
    await db.revert(commit)
    expect(await db.get('parent', 1)).toEqual({ id: 1, a: 'later', b: 'b0' })
    expect((await db.schema.changes()).map(({ type }) => type)).not.toContain('RENAME_COLUMN')
  })

  test('gives a deleted row a new number if its own was picked again', async () => {
    const db = await family()
    const { commit } = await db.exec('DELETE FROM parent')
    await db.insert('parent', { a: 'new' })
    await db.revert(commit)
    expect(await rowsOf(db, 'parent')).toEqual([
      [1, 'new', null],
      [2, 'a0', 'b0'],
    ])
    expect(await rowsOf(db, 'child')).toEqual([[1, 2]])
  })

  test('of a merge takes out what the merge brought in', async () => {
    const insert = (v) => `INSERT INTO t (v) VALUES ('${v}')`
    const db = await diverged('CREATE TABLE t (id INTEGER PRIMARY KEY, v)', insert('ours'), insert('theirs'))
    await db.revert((await db.merge('side')).commit)
    expect(await rowsOf(db, 't')).toEqual([[1, 'ours']])
  })

  test.each([
    ['cell', "UPDATE parent SET a = 'a1'", "UPDATE parent SET a = 'a2'"],
    ['foreign-key', 'INSERT INTO parent (id) VALUES (2)', 'INSERT INTO child VALUES (2, 2)'],
    ['schema', 'ALTER TABLE parent ADD c', 'UPDATE parent SET c = 1'],
  ])('stops at a %s conflict with a later commit', async (kind, first, later) => {
    const db = await family()
    const { commit } = await db.exec(first)
    const { commit: head } = await db.exec(later)
    await expect(db.revert(commit)).rejects.toMatchObject({ code: 'CONFLICT', details: { conflicts: [{ kind }] } })
    expect([headOf(db), await db.pendingMerge()]).toEqual([head, null])
  })
})
