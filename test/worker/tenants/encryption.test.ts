import { copyFileSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import { expect } from 'vitest'
import { git } from '../../support/git-server.ts'
import { codeOf, commitByHand, editByHand, ids, KEY, sync, test } from './stores.ts'

const vaultOf = (db, key = KEY) => db.tenant('vault', { key })

async function createVault(db, rows = [{ id: 'a', body: 'one' }]) {
  await db.tenants.create('vault', { key: KEY })
  await vaultOf(db).insert('notes', rows)
  return vaultOf(db)
}

test('without the key every call is LOCKED, also while another handle has it', async ({ db }) => {
  await db.collections.create('docs')
  await createVault(db)
  await vaultOf(db).files.put('f', 'x')
  for (const vault of [db.tenant('vault'), vaultOf(db, 'wrong')]) {
    const calls = {
      query: () => vault.query('SELECT * FROM notes'),
      insert: () => vault.insert('notes', { id: 'b' }),
      transaction: () => vault.transaction((tx) => tx.find('notes')),
      live: () => new Promise((resolve, reject) => vault.live('SELECT * FROM notes', [], resolve, reject)),
      at: () => vault.at('HEAD').find('notes'),
      diff: () => vault.diff('HEAD~2'),
      log: () => vault.log({ table: 'notes', key: 'a' }),
      restore: () => vault.restore('HEAD~2', { table: 'notes' }),
      documents: () => vault.collection('docs').find(),
      get: () => vault.files.get('f'),
      list: () => vault.files.list(),
      kvGet: () => vault.kv.get('k'),
      kvKeys: () => vault.kv.keys(),
      kvSet: () => vault.kv.set('k', 1),
      stats: () => vault.stats(),
    }
    for (const [name, call] of Object.entries(calls)) expect.soft(await codeOf(call()), name).toBe('LOCKED')
  }
})

test('a key may be bytes, and a passphrase matches however its accents are typed', async ({ db, open }) => {
  const bytes = Uint8Array.from({ length: 32 }, (_, i) => i)
  await db.tenants.create('bytes', { key: bytes })
  await db.tenants.create('words', { key: 'café' })
  const fresh = await open({ storage: db.storage })
  expect(await ids(fresh.tenant('bytes', { key: bytes.slice() }))).toEqual([])
  expect(await ids(fresh.tenant('words', { key: 'cafe\u0301' }))).toEqual([])
  expect(await codeOf(ids(fresh.tenant('bytes', { key: bytes.toReversed() })))).toBe('LOCKED')
})

test('a schema change that could fail on a locked tenant needs its key', async ({ db, open }) => {
  await createVault(db)
  const keyless = await open({ storage: db.storage })
  const changes = [
    () => keyless.schema.createIndex('notes', 'body', { unique: true }),
    () => keyless.migrate([{ id: 'tags', sql: "UPDATE notes SET tag = 'new'" }]),
    () => keyless.schema.copyTable('notes', 'copied'),
  ]
  for (const change of changes)
    await expect(change()).rejects.toMatchObject({ code: 'LOCKED', details: { tenant: 'vault' } })
  await ids(vaultOf(keyless))
  for (const change of changes) await change()
  expect(await vaultOf(keyless).find('copied')).toEqual([{ id: 'a', body: 'one', tag: 'new' }])
})

test('a merge of edits to a tenant waits for its key, and loses nothing', async ({ db, open }) => {
  await createVault(db)
  const other = await open()
  await sync(db, other)
  await vaultOf(db).update('notes', 'a', { body: 'ours' })
  await vaultOf(other).update('notes', 'a', { tag: 'theirs' })
  await other.sync()
  const keyless = await open({ storage: db.storage })
  await expect(keyless.sync()).rejects.toMatchObject({ code: 'LOCKED', details: { tenant: 'vault' } })
  expect(await vaultOf(keyless).sync()).toMatchObject({ status: 'merged', conflicts: [] })
  expect(await vaultOf(keyless).find('notes')).toEqual([{ id: 'a', body: 'ours', tag: 'theirs' }])
})

test('a new key opens the past, and the old one only what it already had', async ({ db, open }) => {
  const vault = await createVault(db)
  await vault.kv.set('k', 'kept')
  await vault.files.put('f', 'kept')
  const { head } = await db.status()
  expect(await codeOf(db.tenants.rotateKey('vault', 'wrong', 'new'))).toBe('LOCKED')
  await db.tenants.rotateKey('vault', KEY, 'new')
  await vaultOf(db, 'new').insert('notes', { id: 'b' })
  expect(await codeOf(ids(vault))).toBe('LOCKED')

  const renewed = vaultOf(await open({ storage: db.storage }), 'new')
  expect([await ids(renewed.at(head)), await ids(renewed), await renewed.kv.get('k')]).toEqual([
    ['a'],
    ['a', 'b'],
    'kept',
  ])
  expect(new TextDecoder().decode(await renewed.files.get('f'))).toBe('kept')
  const former = vaultOf(await open({ storage: db.storage }))
  expect([await ids(former.at(head)), await codeOf(ids(former.at('HEAD')))]).toEqual([['a'], 'LOCKED'])
})

test('a write under the old key merges with a rotation', async ({ db, open }) => {
  await createVault(db)
  const other = await open()
  await sync(db, other)
  await db.tenants.rotateKey('vault', KEY, 'new')
  await db.sync()
  await vaultOf(other).insert('notes', { id: 'offline' })
  expect(await codeOf(other.sync())).toBe('LOCKED')
  await sync(vaultOf(other, 'new'), db)
  expect(await ids(vaultOf(db, 'new'))).toEqual(['a', 'offline'])
  expect(await codeOf(ids(vaultOf(db)))).toBe('LOCKED')
})

test('a tenant keeps its key through a rename and a copy, and a copy can gain one', async ({ db, open }) => {
  await createVault(db)
  await db.insert('notes', { id: 'plain' })
  const keyless = await open({ storage: db.storage })
  await keyless.tenants.rename('vault', 'safe')
  expect(await codeOf(keyless.tenants.copy('safe', 'twin'))).toBe('LOCKED')
  await keyless.tenants.copy('safe', 'twin', { key: KEY })
  await keyless.tenants.copy('main', 'sealed', { key: KEY })
  for (const [name, id] of [
    ['safe', 'a'],
    ['twin', 'a'],
    ['sealed', 'plain'],
  ]) {
    expect([await ids(db.tenant(name, { key: KEY })), await codeOf(ids(db.tenant(name)))]).toEqual([[id], 'LOCKED'])
  }
})

const ROWS = /vault.*\/tables\/.*\./
const editJson = (file, edit) => writeFileSync(file, JSON.stringify(edit(JSON.parse(readFileSync(file, 'utf8')))))

const TAMPERING = {
  'a flipped bit'({ find }) {
    const bytes = readFileSync(find(ROWS)[0])
    bytes[20] ^= 1
    writeFileSync(find(ROWS)[0], bytes)
  },
  'a removed file': ({ find }) => rmSync(find(ROWS)[0]),
  'a file copied over another': ({ find }) => copyFileSync(...find(ROWS).slice(0, 2)),
  'a renamed file': ({ find }) => renameSync(find(ROWS)[0], find(ROWS)[0].replace(/\.(?=\w+$)/, '0.')),
  'an added plain row': ({ find }) => writeFileSync(find(ROWS)[0].replace(/[^/]+$/, 'new.jsonl'), '{"id":"forged"}\n'),
  'a file from an earlier commit': async ({ clone }) =>
    git(clone, 'checkout', 'HEAD~', '--', await git(clone, 'diff', '--name-only', 'HEAD~', '--', '*/tables/*')),
  'a removed attachment': ({ find }) => rmSync(find(/vault\/files\/data/)[0]),
  'a removed seal': ({ find }) => rmSync(find(/vault\/seal/)[0]),
  'a table left out of the manifest': ({ find }) =>
    editJson(find(/vault\/tenant.json/)[0], (json) => ({ ...json, tables: [] })),
  'a key derivation that would never end': ({ find }) =>
    editJson(find(/vault\/tenant.json/)[0], (json) => ({
      ...json,
      encryption: { ...json.encryption, iterations: 2e9 },
    })),
}

test('each kind of tampering gives CORRUPT, and restoring mends it', { tags: 'slow' }, async ({ db, open, server }) => {
  const vault = await createVault(
    db,
    Array.from({ length: 300 }, (_, i) => ({ id: `row ${i}` })),
  )
  await vault.files.put('f', 'x')
  await vault.update('notes', 'row 0', { body: 'edited' })
  await db.sync()
  const clone = await server.clone('store')
  const kinds = Object.keys(TAMPERING)
  for (const [i, kind] of kinds.entries()) {
    await git(clone, 'checkout', '-b', `kind-${i}`, 'origin/main')
    await commitByHand(clone, TAMPERING[kind])
  }
  await git(clone, 'push', '--all')

  const other = await open()
  await other.sync()
  for (const [i, kind] of kinds.entries()) {
    const branch = other.branch(`kind-${i}`)
    await other.branches.create(`kind-${i}`, { from: `origin/kind-${i}` })
    expect.soft(await codeOf(ids(vaultOf(branch))), kind).toBe('CORRUPT')
    await branch.restore('main')
    expect((await vaultOf(branch).get('notes', 'row 0')).body, kind).toBe('edited')
  }
})

test('a tenant whose encryption was stripped takes no write from a handle with a key', async ({ db, open, server }) => {
  await db.tenants.create('vault', { key: KEY })
  await db.sync()
  await editByHand(server, ({ find }) => editJson(find(/vault\/tenant.json/)[0], ({ name }) => ({ name })))
  const other = await open()
  await other.sync()
  for (const write of [(vault) => vault.insert('notes', { id: 'secret' }), (vault) => vault.kv.set('secret', 1)]) {
    expect(await codeOf(write(vaultOf(other)))).toBe('INVALID')
  }
})
