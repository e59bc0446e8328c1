import { expect, onTestFinished, test } from 'vitest'
import { openMemory } from '../support/engine.ts'

async function withRow() {
  const db = await openMemory()
  onTestFinished(() => db.close())
  await db.exec("CREATE TABLE t (name TEXT PRIMARY KEY); INSERT INTO t VALUES ('first')")
  return db
}

test.each(['csv', 'yaml', 'sqlite', 'bundle'])(
  'an export as %s holds what came before it, and nothing later',
  async (format) => {
    const db = await withRow()
    const [, backup] = await Promise.all([
      db.insert('t', { name: 'second' }),
      db.export({ format }),
      db.exec('DELETE FROM t'),
    ])
    const copy = await openMemory()
    onTestFinished(() => copy.close())
    await copy.import(backup, { format, ...(format === 'csv' && { table: 't' }) })
    expect(await copy.query('SELECT name FROM t ORDER BY name')).toEqual([{ name: 'first' }, { name: 'second' }])
    expect(await db.query('SELECT name FROM t')).toEqual([])
  },
)

test('calls take effect in order around imports, also after one that fails', async () => {
  const db = await withRow()
  const count = () => db.query('SELECT count(*) AS n FROM t').then(([{ n }]) => n)
  const load = (name) => db.import(JSON.stringify([{ name }]), { format: 'json', table: 't' }).then(() => 'imported')
  const calls = [count(), load('a'), count(), db.import(42).catch(({ code }) => code), load('b'), count()]
  const cleared = db.transaction((tx) => tx.exec('DELETE FROM t'))
  expect(await Promise.all([...calls, count()])).toEqual([1, 'imported', 2, 'INVALID', 'imported', 3, 0])
  await cleared
})

test('a transaction can end while an export waits for it', async () => {
  const db = await withRow()
  let exported
  await db.transaction(async (tx) => {
    exported = db.export({ format: 'csv' })
    await tx.insert('t', { name: 'second' })
  })
  expect(new TextDecoder().decode(await exported)).toContain('second')
})
