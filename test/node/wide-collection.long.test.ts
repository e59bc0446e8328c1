import { readdirSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { folder, using } from '../cli/command.ts'
import { git } from '../support/git-server.ts'

const bytesIn = (dir) =>
  readdirSync(dir, { recursive: true }).reduce((sum, path) => sum + statSync(join(dir, path)).size, 0)

test('2,000 documents inserted one by one take a few kilobytes each, in few packs that git accepts', async () => {
  const dir = folder()
  await using(dir, (db) => db.collections.create('notes'))
  for (let round = 0; round < 4; round++) {
    await using(dir, async (db) => {
      for (let i = 0; i < 500; i++) await db.collection('notes').insert({ text: `Note ${round} ${i}` })
    })
  }
  expect(bytesIn(join(dir, '.git/objects'))).toBeLessThan(2000 * 5000)
  expect(readdirSync(join(dir, '.git/objects/pack')).length / 2).toBeLessThan(12)
  expect(await git(dir, 'fsck', '--strict', '--no-dangling')).toBe('')
  expect(await git(dir, 'rev-list', '--count', 'main')).toBe('2001')
})
