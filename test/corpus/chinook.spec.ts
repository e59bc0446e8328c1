import { execFileSync } from 'node:child_process'
import { join } from 'node:path'
import { root } from '../../scripts/root.js'
import { expect, test } from '../browser/devices.ts'
import { contentsOf, journey } from '../browser/journey.ts'

const FILE = join(root, '../shared/data/chinook/chinook.sqlite')

const sqlite3 = (...args) =>
  execFileSync('sqlite3', ['-readonly', FILE, ...args], { encoding: 'utf8', maxBuffer: 2 ** 28 })

test('Chinook reaches a second browser as sqlite3 has it, merges after offline edits, and suits native git', async ({
  newProfile,
  server,
  corsProxy,
  remote,
}) => {
  const received = await journey({ newProfile, server, corsProxy, remote }, sqlite3('.dump'))
  expect(received).toEqual(await contentsOf((sql) => JSON.parse(sqlite3('.mode json', sql) || '[]')))
  const { sqlite_sequence: _, ...tables } = received
  expect(Object.values(tables).flat()).toHaveLength(15_607)
})
