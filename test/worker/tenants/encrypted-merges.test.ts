import { join } from 'node:path'
import { expect } from 'vitest'
import { gitObjects, markersIn } from '../../browser/records-on-disk.ts'
import { codeOf, ids, KEY, sync, test } from './stores.ts'

const SECRET = 'a-secret-marker-0451'
const leaks = (server) => markersIn([gitObjects(join(server.dir, 'store.git'))], [SECRET])

async function createWith(db, key, id) {
  await db.tenants.create('vault', { key })
  await db.tenant('vault', { key }).insert('notes', { id })
}

test('two devices that each made the tenant with one passphrase end with the rows of both', async ({ db, open }) => {
  const other = await open()
  await sync(db, other)
  await createWith(db, KEY, 'a')
  await createWith(other, KEY, 'b')
  await other.tenant('vault', { key: KEY }).kv.set('local', 1)
  await sync(db, other, db)
  for (const device of [db, other]) expect(await ids(device.tenant('vault', { key: KEY }))).toEqual(['a', 'b'])
  expect(await other.tenant('vault', { key: KEY }).kv.get('local')).toBe(1)
  expect(await (await open({ storage: other.storage })).tenant('vault', { key: KEY }).kv.get('local')).toBe(1)
})

test.for([
  ['first', KEY, undefined],
  ['second', undefined, KEY],
])(
  'a tenant that is encrypted on the %s device only is never merged into the clear',
  async ([, ...keys], { db, open, server }) => {
    const other = await open()
    await sync(db, other)
    await createWith(db, keys[0], keys[0] ? SECRET : 'plain')
    await createWith(other, keys[1], keys[1] ? SECRET : 'plain')
    await db.sync()
    if (keys[0]) expect(await codeOf(other.sync())).toBe('LOCKED')
    const vault = other.tenant('vault', { key: KEY })
    await vault.sync()
    expect([await ids(vault), await codeOf(ids(other.tenant('vault'))), leaks(server)]).toEqual([
      [SECRET, 'plain'],
      'LOCKED',
      [],
    ])
  },
)

test('an import, a revert and a restore put nothing of an encrypted tenant in the clear', async ({ db, server }) => {
  await createWith(db, KEY, SECRET)
  const vault = db.tenant('vault', { key: KEY })
  await vault.import(new File([`id\n${SECRET}2\n`], `${SECRET}.csv`), { table: 'notes' })
  await vault.revert('HEAD')
  await vault.restore('HEAD~', { table: 'notes' })
  await db.sync()
  expect([await ids(vault), (await db.diff('HEAD~4')).rows, leaks(server)]).toEqual([[SECRET, `${SECRET}2`], [], []])
})
