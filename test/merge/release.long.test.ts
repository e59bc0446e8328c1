import { execFile, execFileSync } from 'node:child_process'
import { mkdirSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { root } from '../../scripts/root.js'
import { open } from '../../src/node/index.ts'
import { startGitServer } from '../support/git-server.ts'
import { buildOnce } from '../support/package.ts'

/** The commit that released format 1. */
const RELEASE = '8b5cc7a'

let server
let release
beforeAll(async () => {
  server = await startGitServer()
  release = await buildOnce(join(root, '.cache', `release-${RELEASE}`), async (folder) => {
    mkdirSync(folder, { recursive: true })
    const archive = execFileSync('git', ['archive', RELEASE, 'src', 'scripts', 'package.json', 'tsconfig.json'], {
      cwd: root,
      maxBuffer: 2 ** 28,
    })
    execFileSync('tar', ['-x'], { cwd: folder, input: archive })
    symlinkSync(join(root, 'node_modules'), join(folder, 'node_modules'))
    const build = "await (await import('./scripts/library.js')).buildLibrary(process.cwd() + '/dist')"
    await promisify(execFile)(process.execPath, ['--input-type=module', '-e', build], { cwd: folder })
  })
})
afterAll(() => server.close())

/** Opens a folder with the release, in a process of its own. A step is SQL, or `sync`. Gives the last one's result or error code. */
async function released(dir, options, ...steps) {
  const program = `const [dir, options, steps] = JSON.parse(process.argv[1])
    const db = await (await import('./dist/node.js')).open(dir, options)
    let result
    for (const step of steps) result = await (step === 'sync' ? db.sync() : db.query(step)).catch(({ code }) => code)
    await db.close()
    console.log(JSON.stringify(result ?? null))`
  const args = ['--input-type=module', '-e', program, JSON.stringify([dir, options, steps])]
  return JSON.parse((await promisify(execFile)(process.execPath, args, { cwd: release })).stdout)
}

async function current(dir, options) {
  const db = await open(dir, options)
  onTestFinished(() => db.close())
  return db
}

const V1 = [
  {
    id: '1',
    sql: `CREATE TABLE list (id TEXT PRIMARY KEY DEFAULT (uuid7()), name); CREATE TABLE item (id INTEGER PRIMARY KEY, list REFERENCES list, name, price);
  INSERT INTO item (name, price) VALUES ('sample', 1), ('tip', 1)`,
  },
]
const V2 = [
  ...V1,
  {
    id: '2',
    sql: "INSERT INTO list (name) VALUES ('Inbox'); UPDATE item SET price = price * 100, list = (SELECT id FROM list)",
  },
]
const ITEMS = 'SELECT item.name, price, list.name AS list FROM item LEFT JOIN list ON list.id = list ORDER BY 1'
const add = (name, price) => `INSERT INTO item (name, price, list) VALUES ('${name}', ${price}, (SELECT id FROM list))`
const inInbox = (prices) => Object.entries(prices).map(([name, price]) => ({ name, price, list: 'Inbox' }))

test('stores and a remote that the release wrote, under seeds of their own, merge with new ones', async () => {
  const remote = { url: `${server.url}/written.git` }
  const [a, b, late] = [await server.scratch(), await server.scratch(), await server.scratch()]
  await released(
    a,
    { remote, migrations: V1 },
    'UPDATE item SET price = 2 WHERE id = 1',
    'DELETE FROM item WHERE id = 2',
    add('a1', 3),
    'sync',
  )
  await released(late, { remote }, 'sync', add('late', 4))
  await released(a, { remote, migrations: V2 }, add('a2', 500), 'sync')
  await released(b, { remote, migrations: V2 }, add('b', 600))

  const fresh = await current(await server.scratch(), { remote, migrations: V2 })
  await fresh.exec(add('fresh', 700))
  const devices = [await current(b, { remote, migrations: V2 }), fresh, await current(late, { remote, migrations: V1 })]
  for (const db of [...devices, ...devices]) await db.sync()
  const expected = inInbox({ a1: 300, a2: 500, b: 600, fresh: 700, late: 400, sample: 200 })
  for (const db of devices)
    expect([await db.query(ITEMS), (await db.find('list')).length, await db.conflicts()]).toEqual([expected, 1, []])
  expect(await released(a, { remote, migrations: V2 }, 'sync', ITEMS)).toEqual(expected)
})

test('a device on the release shares a remote with a new one, until that uses what it would get wrong', async () => {
  const remote = { url: `${server.url}/shared.git` }
  const dir = await server.scratch()
  const old = (...steps) => released(dir, { remote, migrations: V1 }, ...steps)
  await old(add('old', 2), 'sync')
  const db = await current(await server.scratch(), { remote, migrations: V2 })
  await db.exec(add('new', 300))
  await db.sync()
  await old('sync', add('old again', 400), "UPDATE item SET price = 101 WHERE name = 'tip'")
  await db.exec(add('gone', 0))
  await db.undo()
  await db.exec(add('new again', 500))
  await db.squash()
  await db.sync()
  await old('sync')
  await db.sync()
  const expected = inInbox({ new: 300, 'new again': 500, old: 200, 'old again': 400, sample: 100, tip: 101 })
  expect([await db.query(ITEMS), await old(ITEMS)]).toEqual([expected, expected])

  await db.schema.setMerge('item', 'price', 'max')
  await db.sync()
  expect([await old('sync'), await old(ITEMS)]).toEqual(['FORMAT', expected])
})
