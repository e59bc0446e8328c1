import { afterEach, beforeEach, expect, test, vi } from 'vitest'
import { openMemory } from '../../support/engine.ts'

let db, warnings
beforeEach(async () => {
  warnings = vi.spyOn(console, 'warn').mockImplementation(() => {}).mock.calls
  db = await openMemory()
  await db.exec(`CREATE TABLE people (id INTEGER PRIMARY KEY, name TEXT, "2024" REAL, photo BLOB, anything);
    CREATE TABLE pets (id INTEGER PRIMARY KEY, owner);
    INSERT INTO people VALUES (1, 'Ada', 0.1, x'00ff', '5'), (9007199254740993, '7', 1e300, NULL, 5);
    INSERT INTO pets VALUES (4, 1)`)
})
afterEach(async () => {
  vi.restoreAllMocks()
  await db.close()
})

const JOIN = 'SELECT people.id, "2024", pets.id FROM people JOIN pets ON owner = people.id'
const names = (rows) => rows.map(({ name }) => name)

test('raw keeps every column in its place, with no rows too, in a write and in a transaction', async () => {
  const result = { columns: ['id', '2024', 'id'], rows: [[1, 0.1, 4]] }
  expect(await db.raw(JOIN)).toEqual(result)
  expect(await db.transaction((tx) => tx.raw(JOIN))).toEqual(result)
  expect(await db.raw(`${JOIN} WHERE 0`)).toEqual({ ...result, rows: [] })
  expect(await db.raw('DELETE FROM pets RETURNING id, id')).toEqual({ columns: ['id', 'id'], rows: [[4, 4]] })
  expect(warnings).toEqual([])
})

test('query gives what it always gave for a repeated name, and warns once', async () => {
  for (let i = 0; i < 2; i++) expect(await db.query(JOIN)).toEqual([{ id: 4, 2024: 0.1 }])
  expect(warnings).toEqual([[expect.stringMatching(/"id".*raw\(\)/)]])
})

test('a list of any length matches what a short one does', async () => {
  const filler = Array.from({ length: 40_000 }, (_, i) => -i - 1)
  for (const [column, value, expected] of [
    ['id', 9007199254740993n, ['7']],
    ['id', '1', ['Ada']],
    ['name', 7, ['7']],
    ['2024', 0.1, ['Ada']],
    ['2024', 1e300, ['7']],
    ['photo', Uint8Array.of(0, 255), ['Ada']],
    ['photo', null, ['7']],
    ['anything', 5, ['7']],
    ['anything', '5', ['Ada']],
  ]) {
    expect(names(await db.find('people', { [column]: { in: [value] } }))).toEqual(expected)
    expect(names(await db.find('people', { [column]: { in: [...filler, value] } }))).toEqual(expected)
  }
})

test('IN takes an array as its list, and any other array stays JSON', async () => {
  const ids = [...Array.from({ length: 40_000 }, (_, i) => i + 2), 1]
  expect(await db.sql`SELECT name, ${[1]} AS json FROM people WHERE id IN (${ids})`).toEqual([
    { name: 'Ada', json: '[1]' },
  ])
  expect(await db.sql`SELECT 1 FROM people WHERE id IN (${[]})`).toEqual([])
  expect(names(await db.query('SELECT name FROM people WHERE id NOT IN ( :ids )', { ids: [1] }))).toEqual(['7'])
  expect((await db.exec('SELECT ?; DELETE FROM pets WHERE ?2 AND id IN (?1)', [0, [3, 4], 1])).changes).toBe(1)
})

test('a misspelt option is warned of once, and the call goes on', async () => {
  for (let i = 0; i < 2; i++) expect(await db.find('people', {}, { limt: 1 })).toHaveLength(2)
  await db.transaction(() => {}, { dryrun: true })
  await db.tenants.create('secret', { password: 'no key' })
  await db.exec('DELETE FROM pets', [], { message: 'Fine', coalesce: 'a', timeout: 60_000 })
  expect(warnings.flat()).toEqual([
    expect.stringMatching(/find.*"limt".*limit/),
    expect.stringContaining('"dryrun"'),
    expect.stringMatching(/"password".*key/),
  ])
})

test('a signal or a timeout ends a statement that has not begun', async () => {
  const signal = AbortSignal.abort()
  await expect(db.exec('DELETE FROM pets', [], { signal })).rejects.toMatchObject({ code: 'ABORTED' })
  const holding = db.transaction(() => new Promise((resolve) => setTimeout(resolve, 20)))
  await expect(db.raw('DELETE FROM pets', [], { timeout: 1 })).rejects.toMatchObject({ code: 'ABORTED' })
  await holding
  await expect(db.query('SELECT 1', [], { timeout: -1 })).rejects.toMatchObject({ code: 'INVALID' })
  expect(await db.find('pets')).toHaveLength(1)
})

test('the advice for an R*Tree is about ranges, not about text search', async () => {
  const { message } = await db.exec('CREATE VIRTUAL TABLE r USING rtree(id, a, b)').catch((error) => error)
  expect(message).toMatch(/R\*Tree.*BETWEEN/)
})
