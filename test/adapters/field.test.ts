import { expect, test } from 'vitest'
import { Field } from '../../src/adapters/react/field.ts'
import { device } from '../merge/devices.ts'

async function start(column, key = { a: 1, b: 2 }) {
  const db = await device({ now: Date.now })
  await db.exec(`CREATE TABLE t (a, b, title TEXT CHECK (title != ''), price REAL, PRIMARY KEY (a, b));
    INSERT INTO t VALUES (1, 2, 'Crash', NULL)`)
  const field = new Field(db, 't', key, column, 'word')
  const shown = []
  field.subscribe(() => shown.push(field.snapshot.value))
  await expect.poll(() => field.snapshot.loading).toBe(false)
  return { db, field, shown, stored: () => expect.poll(async () => (await db.find('t'))[0][column]) }
}

test('an edit that arrives between two keys is kept, and so are the keys', async () => {
  const { db, field, stored } = await start('title')
  field.set('BCrash')
  db.exec("UPDATE t SET title = title || ' test'")
  for (const text of ['BiCrash', 'BigCrash', 'Big Crash']) field.set(text)
  await stored().toBe('Big Crash test')
  expect(field.snapshot.value).toBe('Big Crash test')
})

test('a half-typed number stays as it was typed', async () => {
  const { field, shown, stored } = await start('price')
  for (const text of ['1', '1.', '1.5', '1.50']) {
    field.set(text)
    await stored().toBe(Number(text))
  }
  expect(shown).toEqual([null, '1', '1.', '1.5', '1.50'])
})

test('a refused value stays for the user to correct, with its error', async () => {
  const { field, stored } = await start('title')
  field.set('')
  await expect.poll(() => field.snapshot).toMatchObject({ value: '', error: { code: 'CONSTRAINT' } })
  field.set('N')
  field.set('')
  field.set('Ne')
  await stored().toBe('Ne')
  expect(field.snapshot).toEqual({ value: 'Ne', loading: false })
})

test('a wrong column or key, and a row that is gone, are errors', async () => {
  expect((await start('titel')).field.snapshot.error.message).toContain('titel')
  expect((await start('title', 1)).field.snapshot.error.message).toContain('a and b')
  const { db, field } = await start('title')
  db.exec('DELETE FROM t')
  field.set('Late')
  await expect.poll(() => field.snapshot.error?.code).toBe('NOT_FOUND')
})

test('an edit straight after a key shows, and a write that a trigger ignores is not tried for ever', async () => {
  const { db, field } = await start('title')
  field.set('Mine')
  db.exec("UPDATE t SET title = 'Theirs'")
  await expect.poll(() => field.snapshot.value).toBe('Theirs')
  await db.exec('CREATE TRIGGER frozen BEFORE UPDATE ON t BEGIN SELECT RAISE(IGNORE); END')
  field.set('Again')
  await expect.poll(() => field.snapshot.error).toBeDefined()
})
