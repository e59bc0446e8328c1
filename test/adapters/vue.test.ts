import { eq } from 'drizzle-orm'
import { CamelCasePlugin, Kysely } from 'kysely'
import { afterEach, beforeEach, expect, test } from 'vitest'
import { createApp, effectScope, nextTick, ref } from 'vue'
import { drizzle, drizzleMigrations } from '../../src/adapters/drizzle/index.ts'
import { OffshootDialect } from '../../src/adapters/kysely/index.ts'
import { provideDatabase, useDatabase, useQuery } from '../../src/adapters/vue/index.ts'
import { openMemory } from '../support/engine.ts'
import { people, pets, schema } from './drizzle/schema.ts'

let db, scope, inApp
beforeEach(async () => {
  db = await openMemory({ migrations: drizzleMigrations(new URL('drizzle/migrations', import.meta.url).pathname) })
  await db.exec("INSERT INTO people VALUES (1, 'Ada', 1), (2, 'Grace', 0); INSERT INTO pets VALUES (7, 'Puff', 1)")
  const app = createApp({})
  provideDatabase(Promise.resolve(db), app)
  scope = effectScope()
  inApp = (use) => app.runWithContext(() => scope.run(use))
})
afterEach(() => db.close())

const rowsOf = (query) => expect.poll(() => query.error.value ?? query.rows.value)

test('a query follows writes and refs, keeps the previous rows if told to, and stops with its scope', async () => {
  const id = ref(1)
  const use = (options) => inApp(() => useQuery('SELECT name FROM people WHERE id = ?', () => [id.value], options))
  const [plain, keeping, handle] = [use(), use({ keepPrevious: true }), inApp(useDatabase)]
  await rowsOf(keeping).toEqual([{ name: 'Ada' }])
  expect(handle.value).toBe(db)
  id.value = 2
  await nextTick()
  expect([plain.rows.value, keeping.rows.value, keeping.loading.value]).toEqual([[], [{ name: 'Ada' }], true])
  await db.update('people', 2, { name: 'G' })
  await rowsOf(plain).toEqual([{ name: 'G' }])
  scope.stop()
  await db.update('people', 2, { name: 'Unseen' })
  await db.find('people')
  expect(plain.rows.value).toEqual([{ name: 'G' }])
})

test("a live query of Drizzle's gives what awaiting it gives, and keeps the rows that did not change", async () => {
  const orm = drizzle(db, { schema, casing: 'snake_case' })
  const join = orm.select().from(people).leftJoin(pets, eq(pets.ownerId, people.id))
  const tree = orm.query.people.findMany({ with: { pets: true } })
  const first = orm.query.people.findFirst()
  const [joined, nested, single] = [join, tree, first].map((query) => inApp(() => useQuery(query)))
  await rowsOf(single).toEqual([await first])
  const [ada] = nested.rows.value
  await orm.insert(pets).values({ name: 'Rex', ownerId: 2 })
  await rowsOf(joined).toEqual(await join)
  await rowsOf(nested).toEqual(await tree)
  expect(nested.rows.value[0]).toBe(ada)
})

test("a live query of Kysely's goes through its plugins", async () => {
  const kysely = new Kysely({ dialect: new OffshootDialect(db), plugins: [new CamelCasePlugin()] })
  const query = inApp(() => useQuery(kysely.selectFrom('pets').select('ownerId')))
  await rowsOf(query).toEqual([{ ownerId: 1 }])
  await db.update('pets', 7, { owner_id: 2 })
  await rowsOf(query).toEqual([{ ownerId: 2 }])
})

test('a bad query, a failed open() and a missing provider are each reported', async () => {
  await rowsOf(inApp(() => useQuery('SELECT * FROM nowhere'))).toMatchObject({ code: 'SQL' })
  await rowsOf(useQuery('SELECT 1', [], { db: Promise.reject(new Error('No wasm')) })).toMatchObject({
    message: 'No wasm',
  })
  expect(() => useQuery('SELECT 1')).toThrow('provideDatabase')
})
