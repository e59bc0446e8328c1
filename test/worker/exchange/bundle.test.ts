import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { git, startGitServer } from '../../support/git-server.ts'
import { failure, scratch, store } from './fixtures.ts'

const migrations = [{ id: '1', sql: 'CREATE TABLE t (id INTEGER PRIMARY KEY, a TEXT NOT NULL)' }]
const bundleOf = (db) => db.export({ format: 'bundle' })
const values = async (db) => (await db.find('t')).map(({ a }) => a)

async function original() {
  const db = await store('', { migrations, now: () => 1_700_000_000_000 })
  await db.insert('t', { a: 'one' })
  await db.snapshots.create('v1')
  await db.branches.create('feature/x')
  await db.branch('feature/x').insert('t', { a: 'aside' })
  await db.insert('t', { a: 'two' })
  await db.branches.create('zzz')
  return db
}

async function cloned(db) {
  const dir = scratch()
  writeFileSync(join(dir, 'backup.bundle'), await bundleOf(db))
  await git(dir, 'clone', '--quiet', 'backup.bundle', 'clone')
  return join(dir, 'clone')
}

test('a bundle restores branches, snapshots and history', async () => {
  const [db, copy] = [await original(), await store()]
  const result = await copy.import(await bundleOf(db))
  expect(result).toMatchObject({ commit: (await db.log())[0].id, snapshots: { v1: 'v1' } })
  expect(new Map(copy.storage.refs)).toEqual(new Map(db.storage.refs))
  expect(await copy.log()).toEqual(await db.log())
  expect(await values(copy.at('v1'))).toEqual(['one'])
  expect(await values(copy.branch('feature/x'))).toEqual(['one', 'aside'])
  expect((await copy.import(await bundleOf(db))).commit).toBeNull()
})

test('git clones a bundle, and a bundle that git makes imports', async () => {
  const clone = await cloned(await original())
  await git(clone, 'fsck', '--strict')
  expect(await git(clone, 'branch', '--show-current')).toBe('main')
  await git(clone, 'tag', '-a', '-m', 'Release', 'v2')
  await git(clone, 'branch', 'a<b')
  await git(clone, 'bundle', 'create', '../native.bundle', '--all')
  const copy = await store()
  const { branches } = await copy.import(readFileSync(join(clone, '../native.bundle')))
  expect(branches).toEqual({ main: 'main', 'a<b': expect.stringMatching(/^a-b-\w{7}$/) })
  expect(await values(copy.at('v2'))).toEqual(['one', 'two'])
  expect(await git(await cloned(copy), 'cat-file', '-t', 'v2')).toBe('tag')
})

test('a store with its own work loses none of it', async () => {
  const [db, other] = [await original(), await store('', { migrations })]
  await other.insert('t', { a: 'mine' })
  await other.snapshots.create('v1')
  await other.branches.create('feature')
  const { commit, branches, snapshots } = await other.import(await bundleOf(db))
  expect(commit).toBeNull()
  expect(await values(other)).toEqual(['mine'])
  expect(await values(other.at('v1'))).toEqual(['mine'])
  expect(await values(other.branch(branches.main))).toEqual(['one', 'two'])
  expect(await values(other.branch(branches['feature/x']))).toEqual(['one', 'aside'])
  expect(await values(other.at(snapshots.v1))).toEqual(['one'])
})

test('a store that only ran its migrations is restored', async () => {
  const fresh = await store('', { migrations })
  await fresh.import(await bundleOf(await original()))
  expect(await values(fresh)).toEqual(['one', 'two'])
})

test('a newer backup moves a branch forward, and an older one does not move it back', async () => {
  const [db, copy] = [await original(), await store()]
  const older = await bundleOf(db)
  await copy.import(older)
  await db.insert('t', { a: 'three' })
  await copy.import(await bundleOf(db))
  await copy.import(older)
  expect(await values(copy)).toEqual(['one', 'two', 'three'])
})

test('a damaged bundle, or one with a bad row, moves nothing', async () => {
  const [db, copy] = [await original(), await store()]
  const bytes = await bundleOf(db)
  expect(await failure(copy.import(bytes.subarray(0, -30)))).toMatchObject({ code: 'CORRUPT' })
  const clone = await cloned(db)
  writeFileSync(join(clone, await git(clone, 'ls-files', '*.jsonl')), '{"id":1,"a":null}\n')
  await git(clone, 'commit', '-am', 'Break a row')
  await git(clone, 'bundle', 'create', '../bad.bundle', 'main')
  await git(clone, 'bundle', 'create', '../part.bundle', 'v1..main')
  await expect(copy.import(readFileSync(join(clone, '../part.bundle')))).rejects.toThrow(/earlier bundle/)
  await expect(copy.import(readFileSync(join(clone, '../bad.bundle')))).rejects.toThrow(/NOT NULL/)
  expect([...copy.storage.refs]).toEqual([])
})

test('a store that was fetched with a depth backs up the whole history', async () => {
  const server = await startGitServer()
  onTestFinished(() => server.close())
  const remote = { url: `${server.url}/app.git` }
  const [db, shallow, copy] = [await store(migrations[0].sql, { remote }), await store('', { remote }), await store()]
  await db.insert('t', { a: 'one' })
  await db.sync()
  await shallow.sync({ depth: 1 })
  await copy.import(await bundleOf(shallow))
  expect(await copy.log()).toEqual(await db.log())
})
