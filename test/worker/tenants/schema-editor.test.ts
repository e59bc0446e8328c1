import { expect } from 'vitest'
import { openMemory } from '../../support/engine.ts'
import { accepted, codeOf, expectPortable, HOSTILE, sync, test } from './stores.ts'

const TITLE = [{ name: 'title', type: 'TEXT' }]
const namesOf = (list) => list.map(({ name }) => name)

/** Whether an update moves `updated_at` on. */
async function keepsTime(db, table) {
  const { id } = await db.insert(table, { title: 'a', updated_at: '2000' })
  await db.update(table, id, { title: 'b' })
  return (await db.get(table, id)).updated_at !== '2000'
}

test('a table gets an id and times, which it keeps through a rename, a copy and the reuse of its name', async ({
  db,
}) => {
  await db.schema.createTable('tasks', TITLE)
  expect(namesOf((await db.schema.table('tasks')).columns)).toEqual(['id', 'title', 'created_at', 'updated_at'])
  await db.schema.renameTable('tasks', 'old')
  await db.schema.createTable('tasks', TITLE)
  await db.schema.copyTable('old', 'copy')
  for (const table of ['tasks', 'old', 'copy']) expect(await keepsTime(db, table), table).toBe(true)
  for (const column of ['updated_at', 'created_at']) await db.schema.dropColumn('old', column)
  expect(namesOf((await db.schema.table('old')).columns)).toEqual(['id', 'title'])
})

test('update returns the time that was stored', async ({ db }) => {
  await db.schema.createTable('tasks', TITLE)
  const { id } = await db.insert('tasks', { title: 'a', updated_at: '2000' })
  expect(await db.update('tasks', id, { title: 'b' })).toEqual(await db.get('tasks', id))
})

test('every option of a column takes effect', async ({ db }) => {
  await db.schema.createTable('items', [
    { name: 'list', type: 'TEXT', primaryKey: true, references: { table: 'notes', onDelete: 'cascade' } },
    { name: 'n', type: 'INTEGER', primaryKey: true },
    { name: 'code', type: 'VARCHAR(8)', unique: true },
    { name: 'label', type: 'TEXT', nullable: false, default: "it's'); --" },
    { name: 'done', type: 'BOOLEAN', default: false },
    { name: 'low', type: 'REAL', default: -1.5 },
    { name: 'raw', type: 'BLOB', default: Uint8Array.of(1) },
  ])
  await db.schema.addColumn('items', { name: 'serial', type: 'TEXT', unique: true })
  await db.insert('notes', { id: 'a' })
  const row = { list: 'a', n: 1, code: 'x', serial: 'x' }
  expect(await db.insert('items', row)).toEqual({
    ...row,
    label: "it's'); --",
    done: 0,
    low: -1.5,
    raw: Uint8Array.of(1),
  })
  for (const bad of [{ n: 1 }, { code: 'x' }, { serial: 'x' }, { label: null }, { list: 'no' }]) {
    expect(await codeOf(db.insert('items', { list: 'a', n: 2, ...bad }))).toBe('CONSTRAINT')
  }
  const { primaryKey, columns } = await db.schema.table('items')
  expect([primaryKey, columns[0].references]).toEqual([['list', 'n'], { table: 'notes', column: 'id' }])
  await db.delete('notes', 'a')
  expect(await db.find('items')).toEqual([])
})

test('dropping a column drops the indexes that are on it alone', async ({ db }) => {
  await db.schema.addColumn('notes', { name: 'serial', type: 'TEXT', unique: true })
  await db.schema.createIndex('notes', ['body', 'tag'])
  await db.schema.dropColumn('notes', 'serial')
  expect(await codeOf(db.schema.dropColumn('notes', 'tag'))).toBe('SQL')
  expect(await db.schema.indexes('notes')).toMatchObject([
    { name: 'notes_body_tag', columns: ['body', 'tag'], unique: false },
  ])
})

test("a copy of a table has every tenant's rows, and its indexes", async ({ db }) => {
  await db.schema.createIndex('notes', 'tag', { unique: true })
  await db.tenants.create('acme')
  await db.tenant('acme').insert('notes', { id: 'a', tag: 'x' })
  await db.schema.copyTable('notes', 'full')
  await db.schema.copyTable('notes', 'bare', { rows: false })
  const acme = db.tenant('acme')
  expect([await acme.find('full'), await acme.find('bare'), await db.find('full')]).toEqual([
    await acme.find('notes'),
    [],
    [],
  ])
  expect(await codeOf(acme.insert('full', { id: 'b', tag: 'x' }))).toBe('CONSTRAINT')
})

test('each misuse of a helper has its code', async ({ db }) => {
  const { schema } = db
  await schema.createView('plain', 'SELECT 1')
  await schema.createView('stored', 'SELECT 1 n', { materialized: true })
  const { head } = await db.status()
  const column = (more) => () => schema.addColumn('notes', { name: 'x', type: 'TEXT', ...more })
  for (const [code, call] of [
    ['EXISTS', () => schema.createTable('NOTES', TITLE)],
    ['EXISTS', () => schema.copyTable('notes', 'plain')],
    ['EXISTS', () => schema.renameColumn('notes', 'tag', 'body')],
    ['EXISTS', () => schema.createView('notes', 'SELECT 1')],
    ['EXISTS', column({ name: 'tag' })],
    ['NOT_FOUND', () => schema.dropTable('no')],
    ['NOT_FOUND', () => schema.dropColumn('notes', 'no')],
    ['NOT_FOUND', () => schema.createIndex('notes', 'no')],
    ['NOT_FOUND', () => schema.dropIndex('no')],
    ['NOT_FOUND', () => schema.dropView('no')],
    ['NOT_FOUND', () => schema.updateView('no', 'SELECT 1')],
    ['NOT_FOUND', () => schema.refreshView('plain')],
    ['NOT_FOUND', column({ references: 'no' })],
    ['NOT_FOUND', column({ references: { table: 'notes', column: 'no' } })],
    ['INVALID', column({ type: 'TEXT; DROP TABLE notes' })],
    ['INVALID', column({ type: 'UNIQUE' })],
    ['INVALID', column({ primaryKey: true })],
    ['INVALID', column({ references: { table: 'notes', onDelete: 'cascade; --' } })],
    ['INVALID', () => schema.createTable('x', [{ name: 'ID', type: 'TEXT' }])],
    ['INVALID', () => schema.createView('x', 'SELECT 1; DROP TABLE notes')],
    ['INVALID', () => schema.createView('x', 'DELETE FROM notes RETURNING id')],
    ['SQL', () => schema.updateView('plain', 'SELECT no FROM notes')],
    ['READ_ONLY', () => db.exec('DELETE FROM stored')],
    ['READ_ONLY', () => db.at('HEAD').schema.refreshView('stored')],
  ]) {
    expect.soft(await codeOf(call()), String(call)).toBe(code)
  }
  expect((await db.status()).head).toBe(head)
})

test('a name that is passed to a helper never becomes SQL', { tags: 'slow' }, async ({ db, open, server }) => {
  const { schema } = db
  const tables = await accepted(
    HOSTILE.filter((name) => !['case', '.GIT'].includes(name) && name.length !== 100),
    async (name) => {
      await schema.createTable(name, [{ name, type: 'TEXT' }])
      await db.insert(name, { [name]: name })
      await schema.addColumn(name, { name: `${name}2`, type: 'TEXT', unique: true, references: name })
      await schema.renameColumn(name, `${name}2`, `${name}3`)
      await schema.dropIndex(await schema.createIndex(name, name))
      await schema.copyTable(name, `${name}4`)
      await schema.renameTable(`${name}4`, `${name}5`)
      await schema.dropTable(`${name}5`)
      await schema.dropColumn(name, `${name}3`)
      await schema.createView(`${name}6`, 'SELECT 1 n', { materialized: true })
      await schema.refreshView(`${name}6`)
      await schema.dropView(`${name}6`)
    },
  )
  expect(tables).toHaveLength(HOSTILE.length - 8)
  const other = await open()
  await sync(db, other)
  expect(namesOf(await other.schema.tables()).sort()).toEqual([...tables, 'notes'].sort())
  for (const name of tables) expect(Object.entries((await other.find(name))[0])[1]).toEqual([name, name])
  await expectPortable(server)
})

test('a materialized view is stored for each tenant, refreshed on request and readable through at', async ({ db }) => {
  await db.tenants.create('acme')
  const acme = db.tenant('acme')
  await acme.insert('notes', { id: 'a' })
  await db.schema.createView('total', 'SELECT count(*) n FROM notes -- all', { materialized: true })
  await acme.insert('notes', { id: 'b' })
  const totalOf = async (handle) => (await handle.query('SELECT n FROM total'))[0].n
  expect([await totalOf(db), await totalOf(acme)]).toEqual([0, 1])
  await acme.schema.refreshView('total')
  const { head } = await db.status()
  await acme.schema.refreshView('total')
  expect([await totalOf(acme), await totalOf(acme.at('HEAD~')), (await db.status()).head]).toEqual([2, 1, head])
  await db.schema.updateView('total', 'SELECT count(*) * 10 n FROM notes')
  expect([await totalOf(acme), namesOf(await db.schema.tables())]).toEqual([20, ['notes']])
  await db.schema.dropView('total')
  expect((await db.schema.changes()).map(({ type }) => type)).toEqual([
    'CREATE_TABLE',
    'CREATE_VIEW',
    'UPDATE_VIEW',
    'DROP_VIEW',
  ])
})

test('a materialized view that both sides refreshed is one whole refresh after the merge', async ({ db, open }) => {
  const other = await open()
  await db.insert('notes', { id: 'm', tag: 'x' })
  await db.schema.createView('listed', 'SELECT id, tag FROM notes ORDER BY id', { materialized: true })
  await sync(db, other)
  await db.insert('notes', [
    { id: 'a', tag: 'x' },
    { id: 'b', tag: 'x' },
  ])
  await other.insert('notes', { id: 'z', tag: 'y' })
  await other.update('notes', 'm', { tag: 'y' })
  const refreshed = []
  for (const device of [db, other]) {
    await device.schema.refreshView('listed')
    refreshed.push(await device.query('SELECT * FROM listed'))
  }
  await sync(db, other)
  expect(refreshed).toContainEqual(await other.query('SELECT * FROM listed'))
})

test('a materialized view whose source has changed says so when refreshed, and keeps its rows', async ({ db }) => {
  await db.insert('notes', { id: 'a' })
  await db.schema.createView('ids', 'SELECT id FROM notes', { materialized: true })
  await db.schema.dropTable('notes')
  await expect(db.schema.refreshView('ids')).rejects.toMatchObject({
    code: 'SQL',
    message: expect.stringContaining('notes'),
  })
  expect(await db.query('SELECT * FROM ids')).toEqual([{ id: 'a' }])
})

test('edits to different columns of a row merge with no conflict over its updated_at', async () => {
  const db = await openMemory()
  await db.schema.createTable(
    'tasks',
    ['a', 'b'].map((name) => ({ name, type: 'TEXT' })),
  )
  const { id } = await db.insert('tasks', {})
  await db.branches.create('other')
  await db.branch('other').update('tasks', id, { a: 'x', updated_at: '2101' })
  await db.update('tasks', id, { b: 'y', updated_at: '2100' })
  expect(await db.merge('other', { strategy: 'manual' })).toMatchObject({ status: 'merged', conflicts: [] })
  expect(await db.get('tasks', id)).toMatchObject({ a: 'x', b: 'y', updated_at: '2101' })
})
