import { eq, sql } from 'drizzle-orm'
import { afterEach, beforeEach, expect, test } from 'vitest'
import { drizzle, drizzleMigrations } from '../../src/adapters/drizzle/index.ts'
import { openMemory } from '../support/engine.ts'
import { people, pets, schema } from './drizzle/schema.ts'

const FOLDER = new URL('drizzle/migrations', import.meta.url).pathname
const FILES = import.meta.glob('./drizzle/migrations/*.sql', { query: '?raw', eager: true })

let db, orm
beforeEach(async () => {
  db = await openMemory({ migrations: drizzleMigrations(FILES).slice(0, 1) })
  await db.exec(`INSERT INTO people (id, name) VALUES (1, 'Ada'), (2, 'Grace');
    INSERT INTO pets (id, name, owner_id) VALUES (7, 'Puff', 1); INSERT INTO toys VALUES (3, 7)`)
  await db.migrate(drizzleMigrations(FILES))
  orm = drizzle(Promise.resolve(db), { schema, casing: 'snake_case' })
})
afterEach(() => db.close())

const ADA = { id: 1, name: 'Ada', admin: false }
const GRACE = { id: 2, name: 'Grace', admin: false }
const PUFF = { id: 7, name: 'Puff', ownerId: 1 }
const names = async () => (await orm.select().from(people)).map(({ name }) => name)

test("Drizzle Kit's rebuilds of several tables lose no row to a cascade, in whatever form they are given", async () => {
  expect(await db.find('toys')).toEqual([{ id: 3, pet_id: 7 }])
  const migrations = drizzleMigrations(FILES)
  expect(migrations.map(({ id }) => id)).toEqual(['0000_start', '0001_rebuild'])
  expect(drizzleMigrations(FOLDER)).toEqual(migrations)
  const [m0000, m0001] = Object.values(FILES).map((file) => file.default)
  const journal = { entries: migrations.map(({ id }, idx) => ({ idx, tag: id })) }
  expect(drizzleMigrations({ journal, migrations: { m0000, m0001 } })).toEqual(migrations)
  expect(() => drizzleMigrations({ journal, migrations: { m0000 } })).toThrow('0001_rebuild')
  expect(() => drizzleMigrations({ 'a.sql': () => {} })).toThrow('eager')
})

test('joins and relational queries give each table its own values', async () => {
  expect(await orm.select().from(people).leftJoin(pets, eq(pets.ownerId, people.id))).toEqual([
    { people: ADA, pets: PUFF },
    { people: GRACE, pets: null },
  ])
  expect(await orm.query.people.findMany({ with: { pets: true } })).toEqual([
    { ...ADA, pets: [PUFF] },
    { ...GRACE, pets: [] },
  ])
  expect(await orm.query.pets.findFirst({ with: { owner: true } })).toEqual({ ...PUFF, owner: ADA })
  expect(await orm.query.pets.findFirst({ where: eq(pets.id, 0) })).toBeUndefined()
})

test('writes, counts and plain SQL give what other drivers give', async () => {
  expect(await orm.update(people).set({ admin: true })).toMatchObject({ changes: 2 })
  expect(await orm.insert(people).values({ name: 'Emmy' }).returning()).toEqual([{ id: 3, name: 'Emmy', admin: false }])
  expect(await orm.$count(people)).toBe(3)
  expect(await orm.all(sql`SELECT ${1} AS one`)).toEqual([{ one: 1 }])
  expect(await orm.get(sql`SELECT 1 AS one`)).toEqual({ one: 1 })
  expect(await orm.values(sql`SELECT 1, 1`)).toEqual([[1, 1]])
})

test('a transaction is one commit, a nested one is a savepoint, and a call beside it stays out', async () => {
  const before = (await db.log()).length
  await orm.transaction(async (tx) => {
    await tx.insert(people).values({ name: 'Kept' })
    const inner = tx.transaction(async (nested) => {
      await nested.insert(people).values({ name: 'Dropped' })
      nested.rollback()
    })
    await expect(inner).rejects.toThrow('Rollback')
    await tx.transaction((nested) => nested.insert(people).values({ name: 'Nested' }))
  })
  expect(await db.log()).toHaveLength(before + 1)
  const failing = orm.transaction(async (tx) => {
    await tx.delete(people)
    tx.rollback()
  })
  await Promise.all([expect(failing).rejects.toThrow('Rollback'), orm.insert(people).values({ name: 'Beside' })])
  expect(await names()).toEqual(['Ada', 'Grace', 'Kept', 'Nested', 'Beside'])
})

test('a batch is all or nothing', async () => {
  const add = (id) => orm.insert(people).values({ id, name: 'New' })
  await expect(orm.batch([add(3), add(1)])).rejects.toMatchObject({ code: 'CONSTRAINT' })
  expect(await orm.batch([add(3), orm.select({ id: people.id }).from(people)])).toMatchObject([
    { changes: 1 },
    [{ id: 1 }, { id: 2 }, { id: 3 }],
  ])
})
