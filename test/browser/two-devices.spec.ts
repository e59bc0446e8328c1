import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { exec, expect, git, headOf, openIn, query, reload, sync, test } from './devices.ts'
import { journey } from './journey.ts'

const NOTES = 'CREATE TABLE notes (id TEXT PRIMARY KEY, body TEXT NOT NULL)'
const ids = async (page) => (await query(page, 'SELECT id FROM notes ORDER BY id')).map(({ id }) => id)

test('rows reach a second browser with their types, merge after offline edits, and suit native git', async ({
  newProfile,
  server,
  corsProxy,
  remote,
}) => {
  const { Customer } = await journey(
    { newProfile, server, corsProxy, remote },
    `CREATE TABLE Customer (CustomerId INTEGER PRIMARY KEY AUTOINCREMENT, City TEXT, Email TEXT, Extra);
     INSERT INTO Customer (Extra) VALUES (1), (1.0), ('1'), (x'01'), (NULL), (9223372036854775807)`,
  )
  expect(Customer.map((row) => Object.values(JSON.parse(row)).slice(-2))).toEqual([
    ['integer', '1'],
    ['real', 1],
    ['text', "'1'"],
    ['blob', "X'01'"],
    ['null', 'NULL'],
    ['integer', '9223372036854775807'],
  ])
})

test('devices that each made the same table merge with a remote that began with a README', { tag: '@slow' }, async ({
  newDevice,
  server,
  remote,
}) => {
  const folder = await server.scratch()
  writeFileSync(join(folder, 'README.md'), '# Notes\n')
  await git(folder, 'init', '--initial-branch=main')
  await git(folder, 'add', '.')
  await git(folder, 'commit', '-m', 'Begin')
  await git(folder, 'push', remote.url, 'main')

  const [a, b] = [await newDevice(), await newDevice()]
  await exec(a, `${NOTES}; INSERT INTO notes VALUES ('a', '')`)
  await exec(b, `${NOTES}; INSERT INTO notes VALUES ('b', '')`)
  for (const page of [a, b]) expect(await sync(page)).toMatchObject({ status: 'merged', conflicts: [] })
  await sync(a)
  expect([await ids(a), await ids(b)]).toEqual([
    ['a', 'b'],
    ['a', 'b'],
  ])
  expect(await git(await server.clone('store'), 'show', 'HEAD:README.md')).toBe('# Notes')
})

test('bad SQL, a broken constraint, a bad parameter and an unreachable remote are named, and change nothing', async ({
  newDevice,
  server,
}) => {
  const page = await newDevice()
  const { commit } = await exec(page, `${NOTES}; INSERT INTO notes VALUES ('a', '')`)
  await sync(page)
  await page.context().setOffline(true)
  const failures = await page.evaluate(async () => [
    await failure(db.exec("INSERT INTO notes VALUES ('b', ''); SELEC 1")),
    await failure(db.exec("INSERT INTO notes VALUES ('b', ''), ('c', NULL)")),
    await failure(db.exec('INSERT INTO notes VALUES (?, ?)', ['b', undefined])),
    await failure(db.sync()),
  ])
  expect(failures).toMatchObject([
    { code: 'SQL', message: expect.stringContaining('SELEC') },
    { code: 'CONSTRAINT', message: expect.stringContaining('notes.body') },
    { code: 'INVALID', message: expect.stringContaining('undefined') },
    { code: 'NETWORK', message: expect.stringContaining(server.url) },
  ])
  expect([await ids(page), await headOf(page)]).toEqual([['a'], commit])
})

test('a pending merge outlasts a reload, and can be settled in a second tab', { tag: '@slow' }, async ({
  page,
  newTab,
  newDevice,
  remote,
}) => {
  const other = await newDevice()
  await openIn(page, { remote })
  await exec(page, `${NOTES}; INSERT INTO notes VALUES ('a', 'base'), ('b', 'base')`)
  await sync(page, other)
  await exec(other, "UPDATE notes SET body = 'theirs'")
  await sync(other)
  await exec(page, "UPDATE notes SET body = 'ours'")
  const { status, conflicts } = await page.evaluate(() => db.sync({ strategy: 'manual' }))
  expect([status, conflicts.map(({ key }) => key)]).toEqual(['pending', ['a', 'b']])
  await page.evaluate(async (id) => (await db.pendingMerge()).resolve(id, 'theirs'), conflicts[0].id)

  await reload(page)
  expect(await page.evaluate(async () => (await db.pendingMerge()).conflicts)).toMatchObject([
    { key: 'a', resolved: { body: 'theirs' } },
    conflicts[1],
  ])
  await exec(page, "INSERT INTO notes VALUES ('c', 'meanwhile')")
  const tab = await openIn(await newTab())
  await tab.evaluate(async (id) => {
    const merge = await db.pendingMerge()
    await merge.resolve(id, { row: { id: 'b', body: 'both' } })
    await merge.complete()
  }, conflicts[1].id)

  await expect.poll(() => page.evaluate(() => db.pendingMerge())).toBeNull()
  await sync(page, other)
  expect((await query(other, 'SELECT body FROM notes ORDER BY id')).map(({ body }) => body)).toEqual([
    'theirs',
    'both',
    'meanwhile',
  ])
})
