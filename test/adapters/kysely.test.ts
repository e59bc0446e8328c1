import { Kysely, Migrator, sql } from 'kysely'
import { afterEach, beforeEach, expect, test } from 'vitest'
import { OffshootDialect } from '../../src/adapters/kysely/index.ts'
import { openMemory } from '../support/engine.ts'

let db, kysely
beforeEach(async () => {
  db = await openMemory()
  kysely = new Kysely({ dialect: new OffshootDialect(Promise.resolve(db)) })
  await kysely.schema
    .createTable('notes')
    .addColumn('id', 'integer', (column) => column.primaryKey().autoIncrement())
    .addColumn('text', 'text', (column) => column.notNull().unique())
    .execute()
})
afterEach(() => db.close())

const add = (on, text) => on.insertInto('notes').values({ text }).executeTakeFirstOrThrow()
const texts = async () =>
  (await kysely.selectFrom('notes').select('text').orderBy('id').execute()).map((row) => row.text)
const commits = async () => (await db.log()).length

test('writes report their ids, counts and returned rows', async () => {
  await add(kysely, 'a')
  expect(await add(kysely, 'b')).toMatchObject({ insertId: 2n, numInsertedOrUpdatedRows: 1n })
  const update = kysely.updateTable('notes').set({ text: sql`upper(text)` })
  expect(await update.executeTakeFirst()).toMatchObject({ numUpdatedRows: 2n })
  expect(await kysely.deleteFrom('notes').where('id', '=', 1).returningAll().execute()).toEqual([{ id: 1, text: 'A' }])
  expect(await update.where('id', '=', 2).explain()).not.toEqual([])
})

test('raw SQL gives rows or a count', async () => {
  expect(await sql`INSERT INTO notes (text) VALUES (${'a'}), ('b')`.execute(kysely)).toMatchObject({
    numAffectedRows: 2n,
  })
  expect((await sql`SELECT count(*) AS n FROM notes`.execute(kysely)).rows).toEqual([{ n: 2 }])
  expect((await sql`DELETE FROM notes WHERE id = 1 RETURNING text`.execute(kysely)).rows).toEqual([{ text: 'a' }])
})

test('a transaction is one commit, and one that fails is none', async () => {
  const before = await commits()
  await kysely.transaction().execute((trx) => Promise.all([add(trx, 'a'), add(trx, 'b')]))
  const failing = kysely.transaction().execute(async (trx) => [await add(trx, 'c'), await add(trx, 'a')])
  await expect(failing).rejects.toMatchObject({ code: 'CONSTRAINT' })
  expect(await texts()).toEqual(['a', 'b'])
  expect(await commits()).toBe(before + 1)
})

test('a commit that fails rejects with its cause', async () => {
  await db.exec('CREATE TABLE tags (note REFERENCES notes DEFERRABLE INITIALLY DEFERRED)')
  const orphan = kysely
    .transaction()
    .execute((trx) => trx.insertInto('tags').values({ note: 9 }).returningAll().execute())
  await expect(orphan).rejects.toMatchObject({ code: 'CONSTRAINT' })
  expect(await db.find('tags')).toEqual([])
})

test('transactions started together run one after another', async () => {
  const next = async (trx) => add(trx, String((await trx.selectFrom('notes').selectAll().execute()).length))
  await Promise.all([0, 1, 2].map(() => kysely.transaction().execute(next)))
  expect(await texts()).toEqual(['0', '1', '2'])
})

test('a savepoint undoes part of a transaction', async () => {
  const trx = await kysely.startTransaction().execute()
  await add(trx, 'kept')
  const saved = await trx.savepoint('a "point"').execute()
  await add(saved, 'undone')
  await saved.rollbackToSavepoint('a "point"').execute()
  await saved.releaseSavepoint('a "point"').execute()
  await trx.commit().execute()
  expect(await texts()).toEqual(['kept'])
})

test('a stream yields every row', async () => {
  await Promise.all(['a', 'b', 'c'].map((text) => add(kysely, text)))
  const seen = []
  for await (const { text } of kysely.selectFrom('notes').select('text').orderBy('id').stream(2)) seen.push(text)
  expect(seen).toEqual(['a', 'b', 'c'])
})

test("introspection lists the app's tables and views, and nothing of Offshoot's", async () => {
  await db.exec('CREATE VIEW titles AS SELECT text FROM notes')
  expect(await kysely.introspection.getTables()).toMatchObject([
    {
      name: 'notes',
      isView: false,
      columns: [
        { name: 'id', isAutoIncrementing: true },
        { name: 'text', isNullable: false },
      ],
    },
    { name: 'titles', isView: true, columns: [{ name: 'text' }] },
  ])
})

test('the migrator runs each migration once, whole, and can go back', async () => {
  const migrations = {
    '001': {
      up: (on) => on.schema.alterTable('notes').addColumn('done', 'integer').execute(),
      down: (on) => on.schema.alterTable('notes').dropColumn('done').execute(),
    },
  }
  const migrator = new Migrator({ db: kysely, provider: { getMigrations: async () => migrations } })
  const columns = async () => (await db.schema.table('notes')).columns.map(({ name }) => name)

  expect(await migrator.migrateToLatest()).toMatchObject({ results: [{ migrationName: '001', status: 'Success' }] })
  expect(await migrator.migrateToLatest()).toEqual({ results: [] })
  migrations['002'] = { up: async (on) => [await add(on, 'a'), await add(on, 'a')] }
  expect((await migrator.migrateToLatest()).error).toMatchObject({ code: 'CONSTRAINT' })
  expect(await texts()).toEqual([])
  expect(await columns()).toEqual(['id', 'text', 'done'])
  await migrator.migrateDown()
  expect(await columns()).toEqual(['id', 'text'])
})

test.each([
  "WITH x AS (SELECT 1) UPDATE notes SET text = text || '!'",
  "/* why */ -- and how\nUPDATE notes SET text = text || '!'",
  "UPDATE notes SET text = text || ' returning '",
  "WITH x AS (SELECT 1) UPDATE notes SET text = text || '!' RETURNING id",
])('%j counts the rows that it changed', async (statement) => {
  for (const text of ['a', 'b']) await add(kysely, text)
  expect((await sql.raw(statement).execute(kysely)).numAffectedRows).toBe(2n)
})
