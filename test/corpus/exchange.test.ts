import { readFileSync, writeFileSync } from 'node:fs'
import { readdir, readFile } from 'node:fs/promises'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { expect, test } from 'vitest'
import { importIngitdb } from '../../src/worker/exchange/ingitdb/index.ts'
import { scratch, sqlite3, store } from '../worker/exchange/fixtures.ts'

const data = fileURLToPath(new URL('../../../shared/data', import.meta.url))
const chinook = readFileSync(join(data, 'chinook/chinook.sqlite'))

/** Every definition, counter and row of a SQLite file, as native SQLite prints them with their types. */
function contents(bytes, isScript = false) {
  const file = join(scratch(), 'chinook.db')
  if (isScript) sqlite3(file, bytes)
  else writeFileSync(file, bytes)
  const tables = sqlite3(file, "SELECT name FROM sqlite_master WHERE type = 'table' ORDER BY name").trim().split('\n')
  const rows = tables.map((name) => `SELECT * FROM "${name}" ORDER BY 1, 2;`)
  return sqlite3(file, `.mode quote\nSELECT name, sql FROM sqlite_master ORDER BY name; ${rows.join('')}`).split('\n')
}

test('Chinook goes in as a SQLite file and comes out the same, as a file and as SQL', async () => {
  const db = await store()
  const { tables } = await db.import(chinook)
  expect(Object.values(tables).reduce((sum, count) => sum + count)).toBe(15_607)
  // A store that has only the commits must build its SQLite from them.
  const restored = await store()
  await restored.import(await db.export({ format: 'bundle' }))
  const original = contents(chinook)
  expect(contents(await restored.export({ format: 'sqlite' }))).toEqual(original)
  expect(contents(await restored.export({ format: 'sql' }), true)).toEqual(original)
})

test.each(['csv', 'json', 'jsonl', 'yaml'])("Chinook's tables come back from %s", async (format) => {
  const [db, copy] = [await store(), await store()]
  for (const table of Object.keys((await db.import(chinook)).tables)) {
    await copy.import(await db.export({ format, table }), { table })
    const rows = await db.find(table)
    expect(await copy.find(table)).toEqual(rows)
  }
})

test('the inGitDB sample imports whole', async () => {
  const db = await store()
  const { tables } = await importIngitdb(db, {
    list: (path) => readdir(join(data, 'ingitdb', path)).catch(() => []),
    read: (path) => readFile(join(data, 'ingitdb', path)).catch(() => undefined),
  })
  expect(tables).toEqual({ geo_countries: 2, todo_statuses: 4, todo_tags: 4, todo_tasks: 1 })
  expect(await db.get('geo_countries', 'ru')).toEqual({
    id: 'ru',
    names: '{"en":"Russia","ru":"Россия"}',
    iso_code: 'RU',
    capital: 'Москва',
    population: 144452642,
    area: 17098246,
  })
  const tasks = "SELECT title, titles ->> 'en' AS status FROM todo_tasks JOIN todo_statuses s ON s.id = status"
  expect(await db.query(tasks)).toEqual([{ title: 'Buy milk', status: 'New' }])
  await expect(db.delete('todo_statuses', 'new')).rejects.toThrow('FOREIGN KEY')
})
