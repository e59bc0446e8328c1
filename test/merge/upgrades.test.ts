import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { lastingStorage } from '../support/engine.ts'
import { git } from '../support/git-server.ts'
import { device, failsWith, rowsOf, START, serverForFile } from './devices.ts'
import { headOf, take } from './peers.ts'
import { everyUpgrade } from './upgrade-ways.ts'

const NOTES = 'CREATE TABLE notes (id INTEGER PRIMARY KEY, text TEXT, old TEXT)'
const THREE = "INSERT INTO notes (text) VALUES ('A'), ('B'), ('C')"
const SLUGS = {
  'SELECT text, slug FROM notes': [
    ['A', 'a'],
    ['B', 'b'],
    ['C', 'c'],
  ],
}
const PEOPLE = `CREATE TABLE person (id INTEGER PRIMARY KEY, name TEXT, city TEXT);
  INSERT INTO person (name, city) VALUES ('Ann', 'Lyon'), ('Bo', 'Lyon')`
const split = (
  key,
) => `CREATE TABLE address (id ${key}, person INTEGER REFERENCES person ON DELETE CASCADE, city TEXT, zip TEXT);
  INSERT INTO address (person, city) SELECT id, city FROM person; ALTER TABLE person DROP city`
const ADDRESSES = 'SELECT name, address.city, zip FROM address JOIN person ON person.id = person'
const rebuild = (table, columns, select) => `PRAGMA foreign_keys=OFF; CREATE TABLE next (${columns});
  INSERT INTO next SELECT ${select} FROM ${table}; DROP TABLE ${table}; ALTER TABLE next RENAME TO ${table}; PRAGMA foreign_keys=ON`
const UUID = 'TEXT NOT NULL PRIMARY KEY DEFAULT (uuid7())'
const KEYS = [
  'INTEGER PRIMARY KEY',
  'INTEGER PRIMARY KEY AUTOINCREMENT',
  UUID,
  'TEXT PRIMARY KEY DEFAULT (hex(randomblob(8)))',
]
const forEachKey = (name, make) => Object.fromEntries(KEYS.map((key) => [`${name}, keyed by ${key}`, make(key)]))

everyUpgrade({
  ...forEachKey('a new device leaves edits to seed rows alone', (key) => ({
    migrations: [
      `CREATE TABLE settings (key TEXT PRIMARY KEY, value); INSERT INTO settings VALUES ('theme', 'light');
      CREATE TABLE notes (id ${key}, text, at DEFAULT CURRENT_TIMESTAMP); INSERT INTO notes (text) VALUES ('One'), ('Two')`,
    ],
    a: [
      1,
      "UPDATE settings SET value = 'dark'; UPDATE notes SET text = 'Mine' WHERE text = 'One'; DELETE FROM notes WHERE text = 'Two'",
    ],
    b: [1],
    rows: { 'SELECT * FROM settings': [['theme', 'dark']], 'SELECT text FROM notes': [['Mine']] },
  })),
  'a rebuild that a new device ran on no rows reaches the rows': {
    migrations: [
      NOTES,
      rebuild('notes', 'id INTEGER PRIMARY KEY, text TEXT, slug TEXT NOT NULL', 'id, text, lower(text)'),
    ],
    a: [1, THREE],
    b: [2],
    rows: SLUGS,
  },
  'so does a backfill': {
    migrations: [NOTES, 'ALTER TABLE notes ADD slug; UPDATE notes SET slug = lower(text)'],
    a: [1, THREE],
    b: [2],
    rows: SLUGS,
  },
  'so does a dropped column': {
    migrations: [NOTES, 'ALTER TABLE notes DROP COLUMN old'],
    a: [1, THREE],
    b: [2],
    rows: {
      'SELECT * FROM notes': [
        [1, 'A'],
        [2, 'B'],
        [3, 'C'],
      ],
    },
  },
  'a backfill that runs a day later undoes no edit': {
    migrations: [NOTES, "ALTER TABLE notes ADD status; UPDATE notes SET status = 'todo'"],
    shared: [1, "INSERT INTO notes (text) VALUES ('A'), ('B')"],
    a: [2, "UPDATE notes SET status = 'done' WHERE id = 1; DELETE FROM notes WHERE id = 2"],
    b: [2],
    rows: { 'SELECT id, status FROM notes': [[1, 'done']] },
  },
  'nor does one that generates a time': {
    migrations: [NOTES, 'ALTER TABLE notes ADD seen; UPDATE notes SET seen = uuid7() || CURRENT_TIMESTAMP'],
    shared: [1, THREE],
    a: [2, "UPDATE notes SET seen = 'never' WHERE id = 1; DELETE FROM notes WHERE id = 2"],
    b: ["INSERT INTO notes (text) VALUES ('D')", 2, 'DELETE FROM notes WHERE id = 3'],
    rows: {
      "SELECT text, seen = 'never' FROM notes": [
        ['A', 1],
        ['D', 0],
      ],
    },
  },
  'a late row changes its units': {
    migrations: ['CREATE TABLE t (id INTEGER PRIMARY KEY, price)', 'UPDATE t SET price = price * 100'],
    shared: [1, 'INSERT INTO t (price) VALUES (2)'],
    a: [2, 'INSERT INTO t (price) VALUES (700)'],
    b: ['INSERT INTO t (price) VALUES (5)'],
    rows: { 'SELECT price FROM t': [[200], [500], [700]] },
  },
  'a value is computed from what both sides wrote before': {
    migrations: [
      'CREATE TABLE t (id INTEGER PRIMARY KEY, price, count)',
      'ALTER TABLE t ADD total; UPDATE t SET total = price * count',
    ],
    shared: [1, 'INSERT INTO t VALUES (1, 2, 3)'],
    a: ['UPDATE t SET price = 5', 2],
    b: ['UPDATE t SET count = 7', 2],
    rows: { 'SELECT total FROM t': [[35]] },
  },
  'of two edits to one value, across a change of units, the later wins': {
    migrations: [
      'CREATE TABLE t (id INTEGER PRIMARY KEY, price, name)',
      'ALTER TABLE t ADD cents; UPDATE t SET cents = price * 100; ALTER TABLE t DROP price',
    ],
    shared: [1, "INSERT INTO t VALUES (1, 2, 'x'), (2, 2, 'y')"],
    first: { b: ['UPDATE t SET price = 3 WHERE id = 1'] },
    a: [2, 'UPDATE t SET cents = 400'],
    b: ["UPDATE t SET price = 5 WHERE id = 2; UPDATE t SET name = 'z' WHERE id = 1", 2],
    rows: {
      'SELECT cents, name FROM t': [
        [400, 'z'],
        [500, 'y'],
      ],
    },
    conflicts: [
      { kind: 'cell', key: 1 },
      { kind: 'cell', key: 2 },
    ],
  },
  ...forEachKey('a split that both ran makes each row once', (key) => ({
    migrations: [PEOPLE, split(key)],
    shared: [1],
    a: [
      "INSERT INTO person (name, city) VALUES ('Cy', 'Oslo')",
      2,
      "UPDATE address SET zip = 'a' WHERE person IN (1, 3)",
    ],
    b: [
      "UPDATE person SET city = 'Bern' WHERE id = 1; INSERT INTO person (name, city) VALUES ('Di', 'Rome')",
      2,
      "UPDATE address SET zip = 'b' WHERE person IN (2, 3)",
    ],
    rows: {
      [ADDRESSES]: [
        ['Ann', 'Bern', 'a'],
        ['Bo', 'Lyon', 'b'],
        ['Cy', 'Oslo', 'a'],
        ['Di', 'Rome', 'b'],
      ],
    },
  })),
  ...forEachKey('a seeded list holds the items of both', (key) => ({
    migrations: [
      `CREATE TABLE list (id ${key}, name); CREATE TABLE item (id ${UUID}, list REFERENCES list, text)`,
      "INSERT INTO list (name) VALUES ('Inbox')",
    ],
    a: [1, "INSERT INTO list (name) VALUES ('Work')", 2, "INSERT INTO item (list, text) SELECT id, 'a' FROM list"],
    b: [2, "INSERT INTO item (list, text) SELECT id, 'b' FROM list"],
    rows: {
      'SELECT name FROM list': [['Inbox'], ['Work']],
      'SELECT name, text FROM item JOIN list ON list.id = list': [
        ['Inbox', 'a'],
        ['Inbox', 'b'],
        ['Work', 'a'],
      ],
    },
  })),
  'a look-up table with no declared foreign key stays right': {
    migrations: [
      PEOPLE,
      `CREATE TABLE town (id INTEGER PRIMARY KEY, name); INSERT INTO town (name) SELECT DISTINCT city FROM person ORDER BY 1;
      ALTER TABLE person ADD town_id; UPDATE person SET town_id = (SELECT id FROM town WHERE name = city)`,
    ],
    shared: [1],
    a: [2, "UPDATE person SET name = 'Anna' WHERE id = 1"],
    b: ["INSERT INTO person (name, city) VALUES ('Cy', 'Bern')"],
    rows: {
      'SELECT person.name, town.name AS town FROM person JOIN town ON town.id = town_id': [
        ['Anna', 'Lyon'],
        ['Bo', 'Lyon'],
        ['Cy', 'Bern'],
      ],
    },
  },
  'a late value in a dropped column is on record': {
    migrations: [NOTES, 'ALTER TABLE notes DROP COLUMN old'],
    shared: [1, "INSERT INTO notes (text, old) VALUES ('A', 'known')"],
    a: [2],
    b: ["INSERT INTO notes (text, old) VALUES ('B', 'late')"],
    rows: {
      'SELECT * FROM notes': [
        [1, 'A'],
        [2, 'B'],
      ],
    },
    conflicts: [{ kind: 'cell', key: 2, columns: ['old'], resolved: { id: 2, text: 'B' } }],
    onRecord: 'late',
  },
  'a late NULL takes the default of a column that is now NOT NULL': {
    migrations: [
      'CREATE TABLE t (id INTEGER PRIMARY KEY, price, colour)',
      rebuild('t', "id INTEGER PRIMARY KEY, price, colour NOT NULL DEFAULT 'grey'", 'id, price, colour'),
    ],
    shared: [1, "INSERT INTO t VALUES (1, 1, 'red')"],
    a: [2],
    b: ["INSERT INTO t (price, colour) VALUES (2, NULL), (3, 'blue')"],
    rows: {
      'SELECT price, colour FROM t': [
        [1, 'red'],
        [2, 'grey'],
        [3, 'blue'],
      ],
    },
  },
  'a late row that the migration fails on is set aside alone': {
    migrations: [
      'CREATE TABLE t (id INTEGER PRIMARY KEY, price)',
      rebuild('t', 'id INTEGER PRIMARY KEY, price CHECK (price > 0)', 'id, price * 100'),
    ],
    shared: [1, 'INSERT INTO t (price) VALUES (1)'],
    a: [2],
    b: ['INSERT INTO t (price) VALUES (2), (-3), (4)'],
    rows: { 'SELECT price FROM t': [[100], [200], [400]] },
    conflicts: [{ kind: 'check', key: 3, resolved: null }],
  },
})

const { newUrl, clone } = serverForFile()
const list = (...texts) => texts.map((sql, i) => ({ id: `m${i + 1}`, ...(typeof sql === 'string' ? { sql } : sql) }))

test('white space and comments in a migration do not count, here or in a merge', async () => {
  const storage = lastingStorage()
  const [plain, indented] = [
    list(`${NOTES}; ${THREE}`),
    list(`-- Notes\n${NOTES.replaceAll(', ', ',\n  /* x */ ')};\n${THREE};`),
  ]
  await (await device({ storage, migrations: plain })).close()
  const [a, b] = [await device({ storage, migrations: indented }), await device({ migrations: indented })]
  await a.update('notes', 1, { text: 'a' })
  await b.update('notes', 2, { text: 'b' })
  expect(await take(b, a)).toMatchObject({ status: 'merged', conflicts: [] })
  expect((await rowsOf(b, 'notes')).map(([, text]) => text)).toEqual(['a', 'b', 'C'])
  await failsWith('INVALID', a.migrate(list(`${NOTES}; ${THREE.replace("'A'", "'A '")}`)))
})

test('a side that has only run migrations needs no merge commit', async () => {
  const migrations = list(`${NOTES}; ${THREE}`, 'UPDATE notes SET text = lower(text)')
  const a = await device({ migrations: migrations.slice(0, 1) })
  await a.insert('notes', { text: 'D' })
  const [b, c] = [await device({ migrations: migrations.slice(0, 1) }), await device({ migrations })]
  expect(await take(b, a, { strategy: 'fast-forward' })).toMatchObject({ status: 'fast-forward', commit: headOf(a) })
  await take(c, a)
  expect(await c.log({ limit: 1 })).toMatchObject([{ message: 'Migrate m2', parents: [headOf(a)] }])
  expect(await take(a, await device({ migrations: migrations.slice(0, 1) }), { asBranch: true })).toMatchObject({
    status: 'up-to-date',
  })
})

test("the established side's generated ids stay, and renumbered says so", async () => {
  const migrations = list(
    `CREATE TABLE list (id ${UUID}, name); CREATE TABLE pin (list)`,
    "INSERT INTO list (name) VALUES ('Inbox')",
  )
  const a = await device({ migrations: migrations.slice(0, 1) })
  await a.insert('list', { name: 'Work' })
  await a.migrate(migrations)
  const b = await device({ migrations })
  await b.exec('INSERT INTO pin SELECT id FROM list')
  const [[to], [from]] = [await a.find('list', { name: 'Inbox' }), await b.find('list')]
  await b.branches.create('draft')
  await b.branch('draft').exec("UPDATE list SET name = 'In'; INSERT INTO pin SELECT id FROM list")
  expect((await take(b, a)).renumbered).toEqual([{ tenant: 'main', table: 'list', from: from.id, to: to.id }])
  // A branch that still knows the row by its old id follows it.
  expect((await b.merge('draft')).conflicts).toEqual([])
  expect([await b.get('list', to.id), await rowsOf(b, 'pin')]).toEqual([{ id: to.id, name: 'In' }, [[to.id], [to.id]]])
})

test('a manual merge across versions stops at a conflict from before the migration, and goes on once it is decided', async () => {
  const migrations = list(
    'CREATE TABLE t (id INTEGER PRIMARY KEY, price); INSERT INTO t VALUES (1, 1)',
    'UPDATE t SET price = price * 100',
  )
  const db = await device({ migrations: migrations.slice(0, 1) })
  await db.branches.create('old')
  await db.update('t', 1, { price: 2 })
  await db.migrate(migrations)
  await db.branch('old').update('t', 1, { price: 3 })
  const head = headOf(db)
  expect(await db.merge('old', { strategy: 'manual' })).toMatchObject({ status: 'pending', commit: head })
  const pending = await db.pendingMerge()
  await pending.resolve(pending.conflicts[0].id, { row: { price: 4 } })
  await pending.complete()
  expect([await rowsOf(db, 't'), (await db.log({ limit: 1 }))[0].parents[0]]).toEqual([[[1, 400]], head])
})

describe('a breaking migration', () => {
  const migrations = list(PEOPLE, { sql: split(UUID), breaking: true })
  const older = migrations.slice(0, 1)
  const addresses = async (db) => (await db.query(`${ADDRESSES} ORDER BY 1`)).map(Object.values)

  test('leaves an older app on its schema, from where it keeps delivering', async () => {
    const remote = { url: newUrl() }
    const [a, old] = [await device({ remote, migrations }), await device({ remote, migrations: older })]
    await a.sync()
    expect(await old.sync()).toMatchObject({ status: 'outdated', pushed: 0 })
    expect(await old.status()).toMatchObject({ unknownMigrations: ['m2'] })
    await old.insert('person', { name: 'Cy', city: 'Oslo' })
    const head = headOf(old)
    expect(await old.sync()).toMatchObject({ status: 'outdated', commit: head, renumbered: [] })
    expect(await old.status()).toMatchObject({ head, ahead: 0 })
    await a.sync()
    await a.exec("UPDATE address SET zip = 'z' WHERE city = 'Oslo'")
    const ids = await a.query('SELECT id FROM address ORDER BY person')
    await a.sync()
    await old.exec("UPDATE person SET city = 'Bern' WHERE name = 'Cy'; DELETE FROM person WHERE name = 'Ann'")
    await old.sync()
    await a.sync()
    expect(await addresses(a)).toEqual([
      ['Bo', 'Lyon', null],
      ['Cy', 'Bern', 'z'],
    ])
    expect([await a.query('SELECT id FROM address ORDER BY person'), await a.conflicts()]).toEqual([ids.slice(1), []])
    await failsWith(
      'OUTDATED',
      old.transaction((tx) => tx.insert('person', { name: 'Di' }), { push: true }),
    )
    await failsWith('OUTDATED', old.merge('origin/main'))

    const states = []
    onTestFinished(old.autoSync({ onStatus: ({ state }) => states.push(state) }))
    await expect.poll(() => states).toContain('outdated')
    const folder = await clone(remote.url)
    await git(folder, 'fsck', '--strict')
    expect(await git(folder, 'show', 'HEAD:offshoot.json')).toBe('{"format": 2}')
  })

  test('refuses an older app in the store that has it, and binds no store that was opened with no list', async () => {
    const storage = lastingStorage()
    const olderTab = await device({ storage, migrations: older })
    await device({ storage, migrations })
    await failsWith('OUTDATED', olderTab.insert('person', { name: 'Cy' }))
    await failsWith('OUTDATED', device({ storage, migrations: older }))
    expect(await olderTab.find('person')).toHaveLength(2)
    await (await device({ storage })).insert('person', { name: 'Cy' })
    await olderTab.migrate(migrations)
    await olderTab.insert('person', { name: 'Di' })
  })
})

test('an older app takes a migration that is not breaking, and lists it', async () => {
  const migrations = list(NOTES, 'ALTER TABLE notes ADD done DEFAULT 0')
  const [a, old] = [await device({ migrations }), await device({ migrations: migrations.slice(0, 1) })]
  await old.insert('notes', { text: 'A' })
  await take(old, a)
  expect([await old.status(), await a.status()]).toMatchObject([
    { unknownMigrations: ['m2'] },
    { unknownMigrations: [] },
  ])
})

test('open() takes the keys that a migration needs', async () => {
  const storage = lastingStorage()
  const migrations = list(NOTES, 'UPDATE notes SET text = lower(text)')
  const before = await device({ storage, migrations: migrations.slice(0, 1) })
  await before.tenants.create('vault', { key: 'secret' })
  await before.tenant('vault', { key: 'secret' }).exec(THREE)
  await failsWith('LOCKED', device({ storage, migrations }))
  const after = await device({ storage, migrations, keys: { vault: 'secret' } })
  expect(await after.tenant('vault', { key: 'secret' }).get('notes', 1)).toMatchObject({ text: 'a' })
})

describe('a store whose remote has another URL', () => {
  async function signedIn() {
    const [storage, migrations, url] = [lastingStorage(), list(NOTES), newUrl()]
    const db = await device({ storage, migrations, remote: { url } })
    await db.insert('notes', { text: 'Private' })
    await db.sync()
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
    onTestFinished(() => warn.mockRestore())
    return { url, warn, migrations, reopen: (url) => device({ storage, migrations, remote: { url } }) }
  }

  test("does not sync with another user's repository, unless it is told to", async () => {
    const { url, reopen, migrations } = await signedIn()
    const remote = { url: newUrl() }
    const other = await device({ migrations, remote })
    await other.sync()
    const db = await reopen(remote.url)
    const refs = new Map(db.storage.refs)
    for (const call of ['sync', 'push', 'pull', 'fetch']) {
      await expect(db[call]()).rejects.toMatchObject({
        code: 'CONFLICT',
        message: expect.stringContaining('allowUnrelated'),
      })
    }
    expect([db.storage.refs, (await other.sync()).status]).toEqual([refs, 'up-to-date'])
    await db.remotes.remove('origin')
    await db.remotes.add('origin', remote)
    await failsWith('CONFLICT', db.sync())
    expect((await (await reopen(url)).sync()).status).toBe('up-to-date')
    await (await reopen(remote.url)).sync({ allowUnrelated: true })
    await other.sync()
    expect(await other.find('notes')).toHaveLength(1)
  })

  test('moves to an empty repository or to one with its history, and warns once each time', async () => {
    const { url, reopen, warn } = await signedIn()
    for (const [i, next] of [newUrl(), url].entries()) {
      const db = await reopen(next)
      await db.insert('notes', { text: 'More' })
      expect((await db.sync()).pushed).toBeGreaterThan(0)
      await db.sync()
      expect(warn).toHaveBeenCalledTimes(i + 1)
    }
  })
})

test.each([
  ['a year', 365 * 86_400_000, 0],
  ['ten minutes, which pass before the merge,', 600_000, 3_600_000],
])('after one commit that is dated %s ahead, the later edit wins and at() sees it', async (_, lead, wait) => {
  let time = START
  const [fast, a, b] = [
    await device({ now: () => time + lead }),
    await device({ now: () => time }),
    await device({ now: () => time }),
  ]
  await fast.exec(`${NOTES}; ${THREE}`)
  for (const db of [a, b]) await take(db, fast)
  for (const text of ['1', '2', '3']) await a.update('notes', 1, { text })
  time += 1000
  await b.update('notes', 1, { text: 'later' })
  expect(await b.at(new Date(time)).get('notes', 1)).toMatchObject({ text: 'later' })
  expect((await b.log())[0].date).toEqual(new Date(time))
  time += wait
  await take(a, b)
  expect(await a.at(new Date(time)).get('notes', 1)).toMatchObject({ text: 'later' })
})
