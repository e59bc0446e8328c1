import { expect, test } from 'vitest'
import { add, headOf, notes, twoDevices } from './fixture.ts'

const names = async (db) => (await db.snapshots.list()).map(({ name }) => name).sort()

test('snapshots sync both ways, and a deleted one does not come back', async () => {
  const { a, b, git } = await twoDevices()
  await a.snapshots.create('from-a')
  await git('tag', '-am', 'Made with git', 'native', 'main')
  await git('tag', 'not-a-commit', 'main^{tree}')
  await a.sync()
  await b.sync()
  expect(await names(b)).toEqual(['from-a', 'native'])
  expect(await notes(b.at('native'))).toEqual(['first'])

  await b.snapshots.delete('from-a')
  await b.fetch()
  expect(await names(b)).toEqual(['native'])
  for (const db of [b, a, b]) await db.sync()
  expect([await names(a), await names(b), await git('tag')]).toEqual([['native'], ['native'], 'native\nnot-a-commit'])
  await git('fsck', '--strict')
})

test('one name made on two devices keeps both commits', async () => {
  const { a, b } = await twoDevices()
  for (const db of [a, b]) await db.snapshots.create('same')
  await add(a, 'a')
  await add(b, 'b')
  const renamed = `v1-${(await headOf(b)).slice(0, 7)}`
  for (const db of [a, b]) await db.snapshots.create('v1')
  for (const db of [a, b, a]) await db.sync()
  for (const db of [a, b]) {
    expect(await names(db)).toEqual(['same', 'v1', renamed])
    expect([await notes(db.at('v1')), await notes(db.at(renamed))]).toEqual([
      ['a', 'first'],
      ['b', 'first'],
    ])
  }
})

test('a snapshot that the remote cannot hold is reported, and holds no rows back', async () => {
  const { a, git } = await twoDevices()
  await git('tag', 'v1/final', 'main')
  await a.snapshots.create('v1')
  await add(a, 'a')
  await expect(a.sync()).rejects.toMatchObject({ code: 'REJECTED', message: expect.stringContaining('refs/tags/v1') })
  expect(await git('rev-parse', 'main')).toBe(await headOf(a))
  await a.snapshots.delete('v1')
  await a.sync()
  expect(await names(a)).toEqual(['v1/final'])
})
