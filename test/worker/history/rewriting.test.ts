import { execFileSync } from 'node:child_process'
import { describe, expect, test } from 'vitest'
import { device, failsWith, rowsOf, serverForFile } from '../../merge/devices.ts'
import { headOf, take } from '../../merge/peers.ts'
import { lastingStorage } from '../../support/engine.ts'
import { git } from '../../support/git-server.ts'

const { newUrl, clone, intercept } = serverForFile()
const SHOP = {
  id: '1',
  sql: `CREATE TABLE item (id INTEGER PRIMARY KEY, name, stock DEFAULT 0); CREATE TABLE sale (id INTEGER PRIMARY KEY, item REFERENCES item)`,
  merge: { 'item.stock': 'sum' },
}
const CENTS = { id: '2', sql: 'UPDATE item SET stock = stock * 100' }
const add = (db, name, stock = 0) => db.insert('item', { name, stock })
const sell = (db, name) =>
  db.exec(
    `UPDATE item SET stock = stock - 1 WHERE name = '${name}'; INSERT INTO sale (item) SELECT id FROM item WHERE name = '${name}'`,
  )
const shop = async (db) =>
  (await db.query('SELECT name, stock, (SELECT count(*) FROM sale WHERE item = item.id) FROM item ORDER BY 1')).map(
    Object.values,
  )
const syncAll = async (...devices) => {
  for (const db of devices) await db.sync()
}

/** Devices on one remote that all have milk, ten of it, and a secret. */
async function fleet(count, migrations = [SHOP]) {
  const remote = { url: newUrl() }
  const devices = []
  for (let i = 0; i < count; i++) devices.push(await device({ remote, migrations, storage: lastingStorage() }))
  await add(devices[0], 'milk', 10)
  await add(devices[0], 'SECRET')
  await syncAll(...devices)
  /** All that the remote's refs reach, as native git prints it, and the number of commits. */
  async function onRemote() {
    const folder = await clone(remote.url)
    await git(folder, 'fsck', '--strict')
    const input = await git(folder, 'rev-list', '--all', '--objects', '--no-object-names')
    const text = execFileSync('git', ['cat-file', '--batch'], { cwd: folder, input, encoding: 'latin1' })
    return { hasSecret: text.includes('SECRET'), commits: Number(await git(folder, 'rev-list', '--all', '--count')) }
  }
  return { devices, remote, onRemote }
}

async function holdsSecret({ storage }) {
  for (let prefix = 0; prefix < 0x10000; prefix++) {
    for (const oid of await storage.expand(prefix.toString(16).padStart(4, '0'))) {
      if (new TextDecoder().decode((await storage.read(oid)).bytes).includes('SECRET')) return true
    }
  }
  return false
}

describe('squash', () => {
  test('makes one commit of what no remote has, merges included, without what came and went', async () => {
    const {
      devices: [a, b],
      onRemote,
    } = await fleet(2)
    await a.delete('item', 2)
    await a.prune()
    await b.sync()
    await add(b, 'SECRET')
    await add(b, 'tea')
    await sell(b, 'tea')
    await add(a, 'jam')
    await a.sync()
    await b.pull()
    await b.deleteWhere('item', { name: 'SECRET' })
    const rows = await shop(b)
    const { commit } = await b.squash({ message: 'Tidy' })
    expect([await shop(b), await b.log({ limit: 1 }), await b.squash()]).toMatchObject([
      rows,
      [{ id: commit, message: 'Tidy', parents: [headOf(a)] }],
      { commit: null },
    ])
    await a.exec("INSERT INTO item (id, name) SELECT NULL, 'more' FROM (VALUES (1), (2), (3))")
    await syncAll(a, b)
    expect([(await shop(b)).at(-1), (await onRemote()).hasSecret]).toEqual([['tea', -1, 1], false])
  })

  test('counts nothing twice if a push had arrived whose reply was lost', async () => {
    const {
      devices: [a, b],
    } = await fleet(2)
    await add(b, 'tea')
    await sell(b, 'milk')
    await take(a, b)
    await a.sync()
    await sell(b, 'tea')
    await b.squash()
    await b.sync()
    expect(await shop(b)).toEqual([
      ['SECRET', 0, 0],
      ['milk', 9, 1],
      ['tea', -1, 1],
    ])
  })

  test('leaves what a branch holds, and keeps the record of conflicts', async () => {
    const {
      devices: [a, b],
    } = await fleet(2)
    await a.update('item', 1, { name: 'oat milk' })
    await a.sync()
    await add(b, 'tea')
    await b.branches.create('draft')
    await b.update('item', 1, { name: 'soy milk' })
    const { conflicts } = await b.pull()
    await add(b, 'jam')
    await b.squash()
    expect([conflicts.length, await b.conflicts()]).toEqual([1, conflicts])
    expect((await b.log({ limit: 1 }))[0].parents.sort()).toEqual([headOf(a), headOf(b, 'draft')].sort())
  })

  test('keeps a migration a commit of its own, so that late rows are still migrated', { tags: 'slow' }, async () => {
    const {
      devices: [a, b],
      onRemote,
    } = await fleet(2)
    await a.delete('item', 2)
    await a.prune()
    await add(a, 'SECRET')
    await add(a, 'tea', 2)
    await a.migrate([SHOP, CENTS])
    await a.deleteWhere('item', { name: 'SECRET' })
    await a.squash()
    await a.sync()
    await add(b, 'jam', 3)
    await b.sync()
    expect([await shop(b), (await onRemote()).hasSecret]).toEqual([
      [
        ['jam', 300, 0],
        ['milk', 1000, 0],
        ['tea', 200, 0],
      ],
      false,
    ])
  })
})

describe('prune', () => {
  test('erases a deleted value from the remote and from every device that syncs', async () => {
    const {
      devices: [a, b],
      onRemote,
    } = await fleet(2)
    await b.branches.create('draft')
    await add(b.branch('draft'), 'tea')
    await a.delete('item', 2)
    expect([await holdsSecret(a), await holdsSecret(b)]).toEqual([true, true])
    const { commit } = await a.prune()
    expect([await onRemote(), await a.log()]).toMatchObject([{ hasSecret: false, commits: 1 }, [{ id: commit }]])
    await b.branch('draft').sync()
    expect([await b.sync(), await shop(b.branch('draft'))]).toMatchObject([
      { commit },
      [
        ['milk', 10, 0],
        ['tea', 0, 0],
      ],
    ])
    expect([await holdsSecret(a), await holdsSecret(b), (await onRemote()).hasSecret]).toEqual([false, false, false])
  })

  test.each([undefined, 'main~1'])(
    'up to %s, twice, leaves an offline device its rows, their children and its sums',
    { tags: 'slow' },
    async (before) => {
      const {
        devices: [a, b],
        onRemote,
      } = await fleet(2)
      await add(b, 'tea', 5)
      for (const name of ['tea', 'milk']) await sell(b, name)
      await a.delete('item', 2)
      for (const name of ['jam', 'rye']) {
        await add(a, name)
        await sell(a, 'milk')
        await a.prune({ before })
      }
      expect(await b.sync()).toMatchObject({
        status: 'merged',
        conflicts: [],
        renumbered: expect.arrayContaining([{ tenant: 'main', table: 'item', from: 3, to: 4 }]),
      })
      await a.sync()
      for (const db of [a, b])
        expect(await shop(db)).toEqual([
          ['jam', 0, 0],
          ['milk', 7, 3],
          ['rye', 0, 0],
          ['tea', 4, 1],
        ])
      expect([await holdsSecret(b), (await onRemote()).hasSecret]).toEqual([false, false])
    },
  )

  test("does not give an offline device's edit to a row that has since taken the number", async () => {
    const {
      devices: [a, b],
    } = await fleet(2)
    await b.delete('item', 2)
    await a.delete('item', 2)
    await add(a, 'jam')
    await a.prune()
    expect([(await b.sync()).conflicts, await shop(b)]).toEqual([
      [],
      [
        ['jam', 0, 0],
        ['milk', 10, 0],
      ],
    ])
  })

  test('loses no push that it races with', async () => {
    const {
      devices: [a, b],
    } = await fleet(2)
    await add(b, 'tea')
    intercept(async (request, next) => {
      if (request.url.endsWith('/git-receive-pack')) {
        intercept()
        await b.sync()
      }
      return next(request)
    })
    await a.prune()
    await sell(b, 'tea')
    await syncAll(b, a)
    expect([await shop(a), (await a.log()).length]).toEqual([
      [
        ['SECRET', 0, 0],
        ['milk', 10, 0],
        ['tea', -1, 1],
      ],
      2,
    ])
  })

  test('names a branch or snapshot that would keep the history, here or on the remote, and changes nothing', async () => {
    const {
      devices: [a, b],
      onRemote,
    } = await fleet(2)
    const refused = (name) =>
      expect(a.prune()).rejects.toMatchObject({ code: 'CONFLICT', message: expect.stringContaining(name) })
    await a.snapshots.create('v1')
    await refused('"v1"')
    await a.snapshots.delete('v1')
    await b.branches.create('draft')
    await b.branch('draft').sync()
    await refused('"origin/draft"')
    expect([await onRemote(), headOf(a)]).toEqual([{ hasSecret: true, commits: 3 }, headOf(b)])
  })

  test('gives REWRITTEN with followPrunes: false, and so does a prune of a history that lost commits', async () => {
    const {
      devices: [a, b, c],
      remote,
    } = await fleet(3)
    await c.remotes.add('origin', { ...remote, followPrunes: false })
    await add(b, 'tea')
    await b.sync()
    await git(await clone(remote.url), 'push', '--force', 'origin', 'main~1:main')
    await a.prune()
    for (const db of [b, c]) await failsWith('REWRITTEN', db.sync())
  })

  test('still migrates late rows, and keeps edits to seed rows from a new device', { tags: 'slow' }, async () => {
    const seeds = {
      id: '2',
      sql: "CREATE TABLE list (id TEXT NOT NULL PRIMARY KEY DEFAULT (uuid7()), name); INSERT INTO list (name) VALUES ('Inbox'), ('Tips'); UPDATE item SET stock = stock * 100",
    }
    const {
      devices: [a, late],
      remote,
    } = await fleet(2)
    await a.migrate([SHOP, seeds])
    await a.exec(
      "UPDATE list SET name = 'Mine' WHERE name = 'Inbox'; DELETE FROM list WHERE name = 'Tips'; DELETE FROM item WHERE id = 2",
    )
    await a.prune()
    const lists = await rowsOf(a, 'list')
    await add(late, 'tea', 2)
    const [fresh, freshOld] = [
      await device({ remote, migrations: [SHOP, seeds] }),
      await device({ remote, migrations: [SHOP] }),
    ]
    await add(fresh, 'jam', 3)
    await add(freshOld, 'rye', 4)
    await syncAll(late, fresh, freshOld, a)
    expect([await shop(a), await rowsOf(a, 'list'), await a.conflicts()]).toEqual([
      [
        ['jam', 3, 0],
        ['milk', 1000, 0],
        ['rye', 400, 0],
        ['tea', 200, 0],
      ],
      lists,
      [],
    ])
  })

  test('lets an outdated app go on delivering, each write once', { tags: 'slow' }, async () => {
    const migrations = [SHOP, { ...CENTS, breaking: true }]
    const {
      devices: [a, old],
      onRemote,
      remote,
    } = await fleet(2)
    await a.delete('item', 2)
    await a.migrate(migrations)
    await a.prune()
    await add(old, 'tea', 5)
    for (let round = 0; round < 3; round++) {
      await sell(old, 'tea')
      expect((await old.sync()).status).toBe('outdated')
      expect((await old.sync()).pushed).toBe(0)
      await add(a, `z${round}`)
      await (round === 1 ? a.prune() : a.sync())
    }
    const upgraded = await device({ remote, migrations, storage: old.storage })
    await syncAll(upgraded, a)
    expect((await shop(a)).slice(0, 2)).toEqual([
      ['milk', 1000, 0],
      ['tea', 200, 3],
    ])
    expect([(await onRemote()).hasSecret, await holdsSecret(upgraded)]).toEqual([false, false])
  })

  test.each(['ALTER TABLE item DROP name', 'DROP TABLE sale; DROP TABLE item'])(
    'erases from every tenant what %s dropped',
    async (sql) => {
      const {
        devices: [a],
        onRemote,
      } = await fleet(1)
      await a.tenants.create('other')
      await add(a.tenant('other'), 'SECRET')
      await a.sync()
      await a.exec(sql)
      await a.prune()
      expect(await onRemote()).toMatchObject({ hasSecret: false })
    },
  )

  test('does not get a value back as the base of a conflict', { tags: 'slow' }, async () => {
    const {
      devices: [a, b],
      onRemote,
    } = await fleet(2)
    await b.update('item', 2, { name: 'mine' })
    await a.update('item', 2, { name: 'clean' })
    await a.prune()
    await b.sync()
    expect(await b.conflicts()).toMatchObject([{ base: null, ours: { name: 'mine' }, theirs: { name: 'clean' } }])
    expect(await onRemote()).toMatchObject({ hasSecret: false })
  })

  test('counts nothing twice that was pushed with no reply and squashed since', { tags: 'slow' }, async () => {
    const {
      devices: [a, b],
    } = await fleet(2)
    await sell(b, 'milk')
    let isLost = false
    intercept(async (request, next) => {
      if (!isLost) {
        const response = await next(request)
        isLost = request.url.endsWith('/git-receive-pack')
        if (!isLost) return response
        await response.arrayBuffer()
      }
      return new Response(null, { status: 502 })
    })
    await failsWith('NETWORK', b.sync())
    intercept()
    await a.prune()
    await sell(b, 'milk')
    await b.squash()
    await b.sync()
    expect(await shop(b)).toContainEqual(['milk', 8, 2])
  })

  test('changes nothing if no history is that old, or if it finds a branch on the remote', async () => {
    const {
      devices: [a, b],
    } = await fleet(2)
    await b.branches.create('draft')
    await b.branch('draft').push()
    for (const name of ['tea', 'rice']) await add(a, name)
    const commit = headOf(a)
    expect(await a.prune({ before: new Date(0) })).toEqual({ commit })
    await failsWith('CONFLICT', a.prune())
    expect(headOf(a)).toBe(commit)
  })

  test('works on a store with no remote, from a point on', async () => {
    const db = await device({ migrations: [SHOP] })
    await add(db, 'SECRET')
    await db.delete('item', 1)
    await add(db, 'tea')
    await db.prune({ before: 'main~1' })
    expect([await shop(db), await shop(db.at('main~1')), (await db.log()).length, await holdsSecret(db)]).toEqual([
      [['tea', 0, 0]],
      [],
      2,
      false,
    ])
    expect(await db.verify()).toMatchObject({ ok: true })
  })
})

test('conflicts on rows with large untouched cells make a small commit, and are read back whole', async () => {
  const db = await device()
  await db.exec(
    `CREATE TABLE t (id INTEGER PRIMARY KEY, photo, v, name UNIQUE); INSERT INTO t SELECT column1, randomblob(200000), 0, NULL FROM (VALUES (1), (2), (3))`,
  )
  await db.branches.create('side')
  await db.exec(
    "UPDATE t SET v = 1 WHERE id < 3; DELETE FROM t WHERE id = 3; UPDATE t SET photo = randomblob(200000), name = 'x' WHERE id = 1",
  )
  await db
    .branch('side')
    .exec(
      "UPDATE t SET v = 2; UPDATE t SET photo = randomblob(200000) WHERE id = 1; UPDATE t SET name = 'x' WHERE id = 2",
    )
  const { commit, conflicts } = await db.merge('side')
  expect(conflicts.map(({ kind }) => kind).sort()).toEqual(['cell', 'cell', 'delete', 'unique'])
  expect((await db.storage.read(commit)).bytes.length).toBeLessThan(10_000)
  const text = (list) =>
    JSON.stringify(list, (_, value) => (value instanceof Uint8Array ? Buffer.from(value).toString('base64') : value))
  expect(text(await db.conflicts()) === text(conflicts)).toBe(true)
})
