import { describe, expect, test, vi } from 'vitest'
import { device, diverged, failsWith, rowsOf } from '../../merge/devices.ts'

const STEPS = {
  create: 'CREATE TABLE t (id INTEGER PRIMARY KEY, v); CREATE TABLE pair (a, b, v, PRIMARY KEY (a, b))',
  insert: "INSERT INTO t VALUES (1, 'one'), (2, 'two')",
  pair: "INSERT INTO pair VALUES (1, 'x', 0)",
  edit: "UPDATE t SET v = 'ONE' WHERE id = 1",
  rename: 'ALTER TABLE t RENAME v TO w; ALTER TABLE t RENAME TO u; ALTER TABLE u ADD extra DEFAULT 0',
  delete: 'DELETE FROM u WHERE id = 2',
}

/** A store with a commit for each step, and those commits by message. */
async function story() {
  const db = await device({ author: { name: 'Ada', email: 'ada@example.com' } })
  for (const [message, sql] of Object.entries(STEPS)) await db.exec(sql, [], { message })
  return { db, at: Object.fromEntries((await db.log()).map((entry) => [entry.message, entry])) }
}

const messages = async (db, options?) => (await db.log(options)).map(({ message }) => message)

describe('log', () => {
  test('lists commits newest first, within limit, since and from', async () => {
    const { db, at } = await story()
    expect(at.insert).toEqual({
      id: expect.stringMatching(/^[0-9a-f]{40}$/),
      parents: [at.create.id],
      message: 'insert',
      author: { name: 'Ada', email: 'ada@example.com' },
      date: expect.any(Date),
    })
    expect(await messages(db)).toEqual(Object.keys(STEPS).reverse())
    expect(await messages(db, { limit: 1 })).toEqual(['delete'])
    expect(await messages(db, { limit: 0 })).toEqual([])
    for (const since of [at.edit.id, at.edit.date]) expect(await messages(db, { since })).toEqual(['delete', 'rename'])
    expect(await messages(db, { from: 'main~3', since: at.create.id })).toEqual(['pair', 'insert'])
    expect(await messages(db.at(at.insert.id))).toEqual(['insert', 'create'])
    expect(await (await device()).log()).toEqual([])
  })

  test('follows a table and a row through renames', async () => {
    const { db } = await story()
    expect(await messages(db, { table: 'u' })).toEqual(['delete', 'rename', 'edit', 'insert', 'create'])
    expect(await messages(db, { table: 'u', key: 1 })).toEqual(['edit', 'insert'])
    expect(await messages(db, { table: 'u', key: '2', limit: 1 })).toEqual(['delete'])
    expect(await messages(db, { table: 'pair', key: { a: 1, b: 'x' } })).toEqual(['pair'])
    expect(await messages(db, { table: 'u', key: 3 })).toEqual([])
  })

  test('has a dropped table, a file, and only the own tenant', async () => {
    const { db } = await story()
    await db.tenants.create('acme')
    await db.tenant('acme').exec('INSERT INTO u (id) VALUES (1)', [], { message: 'acme' })
    await db.files.put('a.txt', 'a')
    await db.exec('DROP TABLE pair', [], { message: 'drop' })
    expect(await messages(db, { table: 'pair' })).toEqual(['drop', 'pair', 'create'])
    expect(await messages(db.tenant('acme'), { table: 'u', key: 1 })).toEqual(['acme'])
    for (const key of [undefined, 'a.txt']) expect(await db.log({ table: '$files', key })).toHaveLength(1)
  })

  test('shows both sides of a merge, and for a row the merge only if it combined them', async () => {
    const write = (message, sql) => (db) => db.exec(sql, [], { message })
    const db = await diverged(
      write('base', 'CREATE TABLE t (id PRIMARY KEY, a, b); INSERT INTO t (id) VALUES (1), (2)'),
      write('ours', 'UPDATE t SET a = 1'),
      write('theirs', 'UPDATE t SET b = 1 WHERE id = 1'),
    )
    expect(await messages(db.branch('side'))).toEqual(['theirs', 'base'])
    await db.merge('side', { message: 'merge' })
    expect(await messages(db, { table: 't', key: 1 })).toEqual(['merge', 'theirs', 'ours', 'base'])
    expect(await messages(db, { table: 't', key: 2 })).toEqual(['ours', 'base'])
  })

  test('refuses bad options', async () => {
    const { db } = await story()
    for (const options of [{ limit: -1 }, { key: 1 }, { since: new Date(Number.NaN) }, { table: 'pair', key: 1 }])
      await failsWith('INVALID', db.log(options))
    for (const options of [{ table: 'never' }, { from: 'nowhere' }, { since: 'nowhere' }])
      await failsWith('NOT_FOUND', db.log(options))
  })
})

describe('diff', () => {
  test('gives each changed row, with the columns of its own time', async () => {
    const { db, at } = await story()
    const { schema, rows } = await db.diff(at.insert.id)
    expect(schema.map(({ type }) => type)).toEqual(['RENAME_COLUMN', 'RENAME_TABLE', 'ADD_COLUMN'])
    expect(rows).toEqual([
      { tenant: 'main', table: 'pair', key: { a: 1, b: 'x' }, before: null, after: { a: 1, b: 'x', v: 0 } },
      { tenant: 'main', table: 'u', key: 1, before: { id: 1, v: 'one' }, after: { id: 1, w: 'ONE', extra: 0 } },
      { tenant: 'main', table: 'u', key: 2, before: { id: 2, v: 'two' }, after: null },
    ])
  })

  test('takes two revisions in either order, and one table under either name', async () => {
    const { db, at } = await story()
    expect((await db.diff(at.edit.id, at.rename.id)).rows).toEqual([])
    expect(await db.diff('main', 'main')).toEqual({ schema: [], rows: [] })
    expect((await db.diff('main', 'main~1')).rows).toMatchObject([{ key: 2, before: null }])
    for (const table of ['t', 'u']) expect((await db.diff(at.create.id, undefined, { table })).rows).toHaveLength(1)
    expect((await db.diff(at.create.id, 'main', { table: 'pair' })).schema).toEqual([])
    await failsWith('NOT_FOUND', db.diff('main~1', 'main', { table: 'never' }))
    await failsWith('NOT_FOUND', db.diff('nowhere'))
    await failsWith('INVALID', db.diff(7))
  })

  test('shows other tenants only to the main one, and an encrypted one only with its key', async () => {
    const { db, at } = await story()
    const key = new Uint8Array(32).fill(1)
    const handles = [db.tenant('open'), db.tenant('secret', { key })]
    await db.tenants.create('open')
    await db.tenants.create('secret', { key })
    for (const handle of [db, ...handles]) await handle.insert('u', { id: 9 })
    const tenantsIn = async (handle) => (await handle.diff(at.delete.id)).rows.map(({ tenant }) => tenant)
    expect(await Promise.all([db, ...handles].map(tenantsIn))).toEqual([['main', 'open'], ['open'], ['secret']])
  })
})

describe('at', () => {
  test('runs SQL over the schema of that time, by any kind of revision', async () => {
    const { db, at } = await story()
    const justAfter = new Date(at.insert.date.getTime() + 1)
    for (const rev of [at.insert.id, at.insert.id.slice(0, 7), 'main~4', 'HEAD~4', at.insert.date, justAfter])
      expect(await db.at(rev).query('SELECT group_concat(v) AS v FROM t')).toEqual([{ v: 'one,two' }])
    await failsWith('SQL', db.at('main~4').query('SELECT * FROM u'))
    await failsWith('NOT_FOUND', db.at(new Date(0)).query('SELECT 1'))
    await failsWith('NOT_FOUND', db.at('main~6').query('SELECT 1'))
    expect(await rowsOf(db, 'u')).toEqual([[1, 'ONE', 0]])
  })

  test('is read-only', async () => {
    const { db } = await story()
    const past = db.at('main~1')
    const writes = [
      () => past.exec('DELETE FROM u'),
      () => past.query('DELETE FROM u RETURNING id'),
      () => past.insert('u', {}),
      () => past.restore('main~2'),
      () => past.revert('main~2'),
      () => past.migrate([{ id: 'x', sql: 'DROP TABLE u' }]),
    ]
    for (const write of writes) await failsWith('READ_ONLY', write())
    expect(await rowsOf(past, 'u')).toHaveLength(2)
  })

  test('moves a copy by diff, and reads only the files that differ', async () => {
    const db = await device()
    await db.exec(`CREATE TABLE t (id INTEGER PRIMARY KEY, v);
      WITH RECURSIVE n(i) AS (VALUES (1) UNION ALL SELECT i + 1 FROM n WHERE i < 5000) INSERT INTO t SELECT i, 0 FROM n`)
    await db.update('t', 2500, { v: 1 })
    const blob = vi.spyOn(db.store.objects, 'blob')
    const build = vi.spyOn(db.store.pool, 'build')
    expect(await db.at('main~1').query('SELECT count(*) AS n, sum(v) AS v FROM t')).toEqual([{ n: 5000, v: 0 }])
    expect(build).not.toHaveBeenCalled()
    expect(blob.mock.calls.length).toBeLessThan(10)
  })
})
