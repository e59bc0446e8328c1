import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { gunzipSync } from 'node:zlib'
import { root } from '../../scripts/root.js'
import { expect, test } from '../support/browser.ts'
import { git, startGitServer } from '../support/git-server.ts'
import { restoreDatabase } from '../support/indexeddb-dump.ts'

async function readAndGoOn(format) {
  const column = async (handle, sql) => (await handle.query(sql)).map((row) => Object.values(row).join(' '))
  const tenant = async (name, key) => {
    const handle = db.tenant(name, { key })
    return [
      await column(handle, 'SELECT name, age FROM people'),
      new TextDecoder().decode(await handle.files.get('a/b.txt')),
    ]
  }
  const read = {
    cells: await column(db, 'SELECT rowid, quote(value) FROM cells'),
    pets: await column(db, 'SELECT id, people.name, pets.name AS pet FROM people JOIN pets ON owner = id ORDER BY id'),
    views: [await column(db, 'SELECT * FROM total'), await column(db, 'SELECT count(*) FROM names')],
    version: await column(db, 'PRAGMA user_version'),
    first: await column(db.at('first'), 'SELECT name, quote(note) FROM people'),
    tenants: [await tenant('Acme'), await tenant('secret', 'new key')],
    documents: await Promise.all(['json', 'yaml', 'markdown'].map((name) => db.collection(name).get('One'))),
    conflicts: (await db.conflicts()).map(({ kind, ours, theirs }) => [kind, ours.remark, theirs.remark]),
    changes: (await db.schema.changes()).length,
    migration: await db.migrate([{ id: '001-Start', sql: 'SELECT 1' }]).catch(({ code }) => code),
  }
  await db.merge('feature/x')
  // Each row is looked for under today's sort key, and verify() tells if one was missed.
  await db.exec('DELETE FROM numbers WHERE n % 2 = 0')
  const after = {
    remark: (await db.get('people', 3)).remark,
    nextId: (await db.insert('people', { name: 'Di' })).id,
    numbers: await column(db, 'SELECT count(*) FROM numbers'),
    verified: await db.verify(),
    ...(format > 1 && {
      stock: await column(db, 'SELECT n FROM stock'),
      labels: await column(db, 'SELECT person, quote(text) FROM labels ORDER BY 1'),
    }),
  }
  return { read, after }
}

const WHOLE = {
  read: {
    cells: ['1 1', '2 1.0', '3 9223372036854775807', "4 'é'", "5 X'00FF'", '6 NULL', '7 9.0e+999'],
    pets: ["2 Cy Cy's cat", "3 Bo Bo's cat"],
    views: [['4501500'], ['3']],
    version: ['4'],
    first: ['Ann NULL'],
    tenants: [
      [['In Acme 7'], 'Acme'],
      [['In secret 7'], 'secret'],
    ],
    documents: Array(3).fill({ id: 'One', body: 'Text\n' }),
    conflicts: [['cell', 'Cy', 'Bo']],
    changes: 11,
    migration: 'INVALID',
  },
  after: { remark: 'Edited under its old number', nextId: 5, numbers: ['1500'], verified: { ok: true, problems: [] } },
}

/** Format 2 also has a merge rule, a breaking migration, a prune and a replay. */
const FORMATS = [
  [1, WHOLE],
  [
    2,
    {
      read: { ...WHOLE.read, changes: 14 },
      after: { ...WHOLE.after, stock: ['8'], labels: ["1 'Edited under its old id'", '2 NULL', '3 NULL'] },
    },
  ],
]

for (const [format, whole] of FORMATS) {
  const fixture = join(root, `test/fixtures/format-${format}`)

  test(`a repository in format ${format} opens whole, and can be merged and written`, async ({ page }) => {
    const server = await startGitServer()
    try {
      await git(
        await server.scratch(),
        'clone',
        '--quiet',
        '--mirror',
        join(fixture, 'repository.bundle'),
        join(server.dir, 'old.git'),
      )
      await page.evaluate(async (url) => {
        window.db = await offshoot.open('new', { remote: { url } })
        await db.sync()
        await db.branch('feature/x').pull()
      }, `${server.url}/old.git`)
      expect(await page.evaluate(readAndGoOn, format)).toEqual(whole)
    } finally {
      await server.close()
    }
  })

  test(`an IndexedDB store in format ${format} opens whole, with what only the device had`, async ({ page }) => {
    await page.evaluate(restoreDatabase, gunzipSync(readFileSync(join(fixture, 'indexeddb.json.gz'))).toString())
    const local = await page.evaluate(async () => {
      window.db = await offshoot.open('fixture')
      await (await db.branch('draft').pendingMerge()).complete()
      return {
        values: [await db.tenant('Acme').kv.get('k'), await db.tenant('secret', { key: 'new key' }).kv.get('k')],
        resolved: (await db.branch('draft').get('people', 1)).age,
        shared: await db.query('SELECT count(*) AS n FROM mirror.numbers'),
        remotes: (await db.remotes.list()).map(({ name }) => name),
        status: await db.status(),
      }
    })
    expect(local).toEqual({
      values: [
        ['Acme', 1n],
        ['secret', 1n],
      ],
      resolved: 'other',
      shared: [{ n: 3000 }],
      remotes: ['origin'],
      status: expect.objectContaining({ ahead: 0, behind: 0, lastSyncAt: expect.any(Date) }),
    })
    expect(await page.evaluate(readAndGoOn, format)).toEqual(whole)
  })
}
