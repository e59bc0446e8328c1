import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { exec, expect, git, headOf, reload, sync, test } from './devices.ts'
import { gitObjects, indexedDbRecords, markersIn } from './records-on-disk.ts'

const KEY = 'correct horse battery staple'
const NOTES = 'CREATE TABLE notes (id TEXT PRIMARY KEY, body TEXT)'

const SYNCED = ['value', 'key', 'document', 'documentId', 'file', 'fileName', 'ours', 'theirs']
const LOCAL = ['entry', 'entryKey', 'pending']
const markersOf = (tenant) =>
  Object.fromEntries([...SYNCED, ...LOCAL].map((use) => [use, `zq7-${tenant}-${use.toLowerCase()}-marker`]))

const notesOf = (page, key) =>
  page.evaluate(
    (key) =>
      db
        .tenant('vault', { key })
        .find('notes')
        .catch(({ code }) => code),
    key,
  )

async function createVault(page) {
  await exec(page, NOTES)
  await page.evaluate(async (key) => {
    await db.tenants.create('vault', { key })
    await db.tenant('vault', { key }).insert('notes', { id: 'a', body: 'secret' })
  }, KEY)
}

test("an encrypted tenant's markers are in no git object, path or IndexedDB record, and a plain one's are", {
  tag: '@slow',
}, async ({ newDevice, server }) => {
  const [a, b] = [await newDevice(), await newDevice()]
  const [plain, secret] = [markersOf('plain'), markersOf('vault')]
  const inBoth = async (page, work) => {
    await page.evaluate(work, { name: 'plain', m: plain })
    await page.evaluate(work, { name: 'vault', key: KEY, m: secret })
  }
  await exec(a, NOTES)
  await a.evaluate(() => db.collections.create('docs'))
  await inBoth(a, async ({ name, key, m }) => {
    await db.tenants.create(name, { key })
    const tenant = db.tenant(name, { key })
    await tenant.exec(`INSERT INTO notes VALUES ('${m.key}', '${m.value}')`)
    await tenant.insert(
      'notes',
      Array.from({ length: 1200 }, (_, i) => ({ id: `row ${i}`, body: m.value })),
    )
    await tenant.collection('docs').insert({ id: m.documentId, text: m.document })
    await tenant.files.put(`folder/${m.fileName}`, m.file)
    await tenant.kv.set(m.entryKey, m.entry)
  })
  await sync(a, b)

  // A cell and a file in conflict, first settled and then left pending.
  await inBoth(b, async ({ name, key, m }) => {
    await db.tenant(name, { key }).update('notes', m.key, { body: m.theirs })
    await db.tenant(name, { key }).files.put(`folder/${m.fileName}`, m.theirs)
  })
  await inBoth(a, async ({ name, key, m }) => {
    await db.tenant(name, { key }).update('notes', m.key, { body: m.ours })
    await db.tenant(name, { key }).files.put(`folder/${m.fileName}`, m.ours)
  })
  expect((await sync(b, a)).conflicts).toHaveLength(4)
  await inBoth(b, ({ name, key, m }) => db.tenant(name, { key }).update('notes', 'row 1', { body: m.theirs }))
  await sync(b)
  await inBoth(a, ({ name, key, m }) => db.tenant(name, { key }).update('notes', 'row 1', { body: m.ours }))
  expect((await a.evaluate(() => db.sync({ strategy: 'manual' }))).conflicts).toHaveLength(2)
  await inBoth(a, async ({ name, m }) => {
    const merge = await db.pendingMerge()
    const { id } = merge.conflicts.find(({ tenant }) => tenant === name)
    await merge.resolve(id, { row: { id: 'row 1', body: m.pending } })
  })

  const all = [...Object.values(plain), ...Object.values(secret), KEY]
  const search = (records, store) =>
    markersIn(
      records.filter((record) => (store ?? record.store) === record.store).map(({ bytes }) => bytes),
      all,
    )
  expect(markersIn([gitObjects(join(server.dir, 'store.git'))], all)).toEqual(SYNCED.map((use) => plain[use]))

  await a.evaluate(() => db.close())
  const records = await indexedDbRecords(a)
  expect(search(records)).toEqual(Object.values(plain))
  const images = Buffer.concat(records.filter(({ store }) => store === 'images').map(({ bytes }) => bytes))
  expect(images.includes('/vault') && images.length > 2 * 1200 * secret.value.length).toBe(true)
  expect(search(records, 'images')).toContain(plain.value)

  await (await reload(a)).evaluate(() => db.compact())
  const packed = await indexedDbRecords(a)
  expect(search(packed).filter((marker) => !marker.includes('plain'))).toEqual([])
  expect([...search(packed, 'files'), ...search(packed, 'chunks')]).toContain(plain.file)
  expect(await notesOf(a, KEY)).toHaveLength(1201)
})

test('a device without the key syncs and changes the schema, and the tenant catches up', { tag: '@slow' }, async ({
  newDevice,
}) => {
  const [owner, keyless] = [await newDevice(), await newDevice()]
  await createVault(owner)
  await sync(owner, keyless)
  expect(await keyless.evaluate(() => db.tenants.list())).toContainEqual({ name: 'vault', encrypted: true })
  expect([await notesOf(keyless), await notesOf(keyless, 'wrong')]).toEqual(['LOCKED', 'LOCKED'])

  await exec(
    keyless,
    "ALTER TABLE notes RENAME body TO text; ALTER TABLE notes ADD done DEFAULT 0; INSERT INTO notes (id) VALUES ('open')",
  )
  expect(await keyless.evaluate(() => failure(db.exec('CREATE UNIQUE INDEX one ON notes (text)')))).toMatchObject({
    code: 'LOCKED',
    details: { tenant: 'vault' },
  })
  await owner.evaluate((key) => db.tenant('vault', { key }).insert('notes', { id: 'b', body: 'meanwhile' }), KEY)
  expect(await sync(owner, keyless)).toMatchObject({ status: 'merged', conflicts: [] })
  await sync(await reload(owner))
  for (const page of [owner, keyless]) {
    expect(await notesOf(page, KEY)).toEqual([
      { id: 'a', text: 'secret', done: 0 },
      { id: 'b', text: 'meanwhile', done: 0 },
    ])
  }
})

test('after a rotation only the new key opens the tenant, on any device, with the edits of both', {
  tag: '@slow',
}, async ({ newDevice }) => {
  const [a, b] = [await newDevice(), await newDevice()]
  await createVault(a)
  await sync(a, b)
  await a.evaluate((key) => db.tenants.rotateKey('vault', key, 'renewed'), KEY)
  await b.evaluate((key) => db.tenant('vault', { key }).insert('notes', { id: 'b', body: 'old key' }), KEY)
  await sync(await reload(a))
  await b.evaluate(() => db.tenant('vault', { key: 'renewed' }).sync())
  await sync(a)
  for (const page of [a, await reload(b)]) {
    expect([await notesOf(page, KEY), await notesOf(page, 'renewed')]).toMatchObject([
      'LOCKED',
      [{ id: 'a' }, { id: 'b' }],
    ])
  }
})

test('a device that has the key refuses to pull a file that was tampered with', async ({ newDevice, server }) => {
  const page = await newDevice()
  await createVault(page)
  const { commit } = await sync(page)
  const clone = await server.clone('store')
  const file = join(clone, await git(clone, 'ls-files', '*/vault/tables/*'))
  writeFileSync(file, readFileSync(file).reverse())
  await git(clone, 'commit', '-am', 'Tamper')
  await git(clone, 'push')
  expect(await page.evaluate(() => failure(db.sync()))).toMatchObject({ code: 'CORRUPT' })
  expect([await headOf(page), await notesOf(page, KEY)]).toEqual([commit, [{ id: 'a', body: 'secret' }]])
})
