import { describe, expect, test } from 'vitest'
import { device, diverged, failsWith, rowsOf, serverForFile } from '../../merge/devices.ts'
import { headOf } from '../../merge/peers.ts'

const { devices } = serverForFile()

const BASE = 'CREATE TABLE t (id INTEGER PRIMARY KEY, v); INSERT INTO t VALUES (1, 0)'
const namesOf = async (refs) => (await refs.list()).map(({ name }) => name)

describe('branches', () => {
  test('a new one copies no data, and its writes stay on it', async () => {
    const db = await device()
    await db.exec(BASE)
    const { objects } = await db.storage.stats()
    await db.branches.create('feature/x')
    expect((await db.storage.stats()).objects).toBe(objects)
    expect(await db.branches.list()).toEqual(['feature/x', 'main'].map((name) => ({ name, head: headOf(db) })))
    await db.branch('feature/x').exec('UPDATE t SET v = 1')
    expect([await rowsOf(db, 't'), await rowsOf(db.branch('feature/x'), 't')]).toEqual([[[1, 0]], [[1, 1]]])
  })

  test("one starts from any revision, and by default from its handle's", async () => {
    const db = await diverged(BASE, 'UPDATE t SET v = 1', 'UPDATE t SET v = 2')
    await db.branches.create('old', { from: 'main~1' })
    await db.branch('side').branches.create('sibling')
    await db.at('side~1').branches.create('past')
    const values = []
    for (const name of ['old', 'sibling', 'past']) values.push((await db.branch(name).get('t', 1)).v)
    expect(values).toEqual([0, 2, 0])
  })

  test('one can be made in an empty store', async () => {
    const db = await device()
    await db.branches.create('first')
    await db.branch('first').exec(BASE)
    expect((await db.merge('first')).status).toBe('fast-forward')
  })

  test('names that git cannot keep, and missing revisions, are refused', async () => {
    const db = await diverged(BASE, undefined, undefined)
    for (const name of ['', 'a b', 'a..b', 'a.lock', 'HEAD', 'a//b', 'con', 7])
      await failsWith('INVALID', db.branches.create(name))
    for (const name of ['side', 'SIDE', 'side/x']) await failsWith('EXISTS', db.branches.create(name))
    await failsWith('NOT_FOUND', db.branches.create('x', { from: 'main~9' }))
    await failsWith('NOT_FOUND', db.branch('nowhere').query('SELECT 1'))
    expect(await namesOf(db.branches)).toEqual(['main', 'side'])
  })

  test('a renamed one keeps its commits, and its old name is free', async () => {
    const db = await diverged(BASE, undefined, 'UPDATE t SET v = 2')
    await db.branches.rename('side', 'side/two')
    expect(await rowsOf(db.branch('side/two'), 't')).toEqual([[1, 2]])
    await failsWith('NOT_FOUND', db.branch('side').get('t', 1))
    await failsWith('NOT_FOUND', db.branches.rename('side', 'x'))
    await failsWith('EXISTS', db.branches.rename('side/two', 'main'))
    await failsWith('INVALID', db.branches.rename('main', 'trunk'))
  })

  test('deleting one with unmerged commits needs force', async () => {
    const db = await diverged(BASE, undefined, 'UPDATE t SET v = 2')
    await expect(db.branches.delete('side')).rejects.toMatchObject({ code: 'CONFLICT', details: { unmerged: 1 } })
    await db.branches.create('copy', { from: 'side' })
    await db.branches.delete('side')
    await db.branches.delete('copy', { force: true })
    await failsWith('NOT_FOUND', db.branches.delete('copy'))
    await failsWith('INVALID', db.branches.delete('main', { force: true }))
    expect(await namesOf(db.branches)).toEqual(['main'])
  })

  test('one with a pending merge is not renamed, and takes the merge with it when deleted by force', async () => {
    const db = await diverged(BASE, 'UPDATE t SET v = 1', 'UPDATE t SET v = 2')
    await db.branch('side').merge('main', { strategy: 'manual' })
    await failsWith('CONFLICT', db.branches.rename('side', 'x'))
    await db.branches.delete('side', { force: true })
    await db.branches.create('side')
    expect(await db.branch('side').pendingMerge()).toBeNull()
  })
})

describe('snapshots', () => {
  test('one names a commit for good, until it is deleted', async () => {
    const db = await device()
    await db.exec(BASE)
    const [{ id: commit, date }] = await db.log()
    await db.snapshots.create('v1')
    await db.exec('UPDATE t SET v = 1')
    await db.snapshots.create('again', { at: 'main~1' })
    expect(await db.snapshots.list()).toEqual(['again', 'v1'].map((name) => ({ name, commit, date })))
    expect(await rowsOf(db.at('v1'), 't')).toEqual([[1, 0]])
    await failsWith('EXISTS', db.snapshots.create('v1'))
    await failsWith('INVALID', db.snapshots.create('v 2'))
    await db.snapshots.delete('v1')
    await failsWith('NOT_FOUND', db.snapshots.delete('v1'))
    await failsWith('NOT_FOUND', db.at('v1').get('t', 1))
  })
})

test('branches are pushed and pulled by name, and snapshots sync', async () => {
  const [a, b] = await devices({}, {})
  await a.exec(BASE)
  await a.snapshots.create('v1')
  await a.branches.create('feature/x')
  await a.branch('feature/x').exec('UPDATE t SET v = 1')
  await a.sync()
  await a.branch('feature/x').push()
  await b.sync()
  expect([await namesOf(b.branches), await namesOf(b.snapshots)]).toEqual([['main'], ['v1']])
  await b.branch('feature/x').pull()
  expect(await rowsOf(b.branch('feature/x'), 't')).toEqual([[1, 1]])
  expect(await rowsOf(b.at('origin/main'), 't')).toEqual([[1, 0]])
})
