import { beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest'
import { OffshootError } from '../../src/api/error.ts'
import { openMemory } from '../support/engine.ts'
import { failure, rebuilt } from '../tables/twins.ts'

async function todos(options) {
  const db = await openMemory(options)
  await db.exec(`CREATE TABLE todos (id INTEGER PRIMARY KEY, title TEXT NOT NULL UNIQUE, done INTEGER DEFAULT 0);
    CREATE TABLE tags (todo REFERENCES todos, tag, PRIMARY KEY (todo, tag)); INSERT INTO todos (title) VALUES ('a'), ('b')`)
  return db
}
const titles = async (db) => (await db.find('todos')).map(({ title }) => title)

describe('exec and query', () => {
  test('a call that changes something is one commit, and one that does not makes none', async () => {
    const db = await todos({ author: { name: 'Ada', email: 'ada@example.com' } })
    const result = await db.exec('INSERT INTO todos (title) VALUES (?); UPDATE todos SET done = ?', ['c', true], {
      message: 'Finish\n\nall',
    })
    expect(result).toEqual({ changes: 4, lastInsertRowid: 3, commit: expect.stringMatching(/^[0-9a-f]{40}$/) })
    for (const sql of [
      'UPDATE todos SET done = 1',
      'CREATE TABLE IF NOT EXISTS todos (x)',
      'CREATE TABLE x (y); DROP TABLE x',
      '-- nothing',
      'SELECT 1',
    ]) {
      expect((await db.exec(sql)).commit).toBeNull()
    }
    expect(await db.query('DELETE FROM todos WHERE id = :id RETURNING title', { id: 3 })).toEqual([{ title: 'c' }])
    const log = await db.log()
    expect(log.map(({ message }) => message)).toEqual([
      'Update todos',
      'Finish\n\nall',
      'Create table todos, and 1 more',
    ])
    expect(log[1]).toMatchObject({
      id: result.commit,
      parents: [log[2].id],
      author: { name: 'Ada', email: 'ada@example.com' },
    })
  })

  test('a script is checked for foreign keys at its end, and may undo its own BEGIN', async () => {
    const db = await todos()
    await db.exec(
      "INSERT INTO tags VALUES (9, 'x'); INSERT INTO todos VALUES (9, 'z', 0); BEGIN; DELETE FROM tags; ROLLBACK",
    )
    expect(await (await rebuilt(db)).find('tags')).toEqual([{ todo: 9, tag: 'x' }])
  })

  test.each([
    ['SELEC 1', [], 'SQL', /syntax error/],
    ['SELECT * FROM nowhere', [], 'SQL', /no such table: nowhere/],
    ["INSERT INTO todos (title) VALUES ('a')", [], 'CONSTRAINT', /UNIQUE constraint failed: todos\.title/],
    ["INSERT OR FAIL INTO todos (title) VALUES ('q'), ('a')", [], 'CONSTRAINT', /UNIQUE/],
    ["INSERT INTO tags VALUES (99, 'x')", [], 'CONSTRAINT', /FOREIGN KEY.*"tags".*"todos"/],
    ["INSERT INTO tags VALUES (99, 'x'); PRAGMA defer_foreign_keys = OFF", [], 'CONSTRAINT', /FOREIGN KEY/],
    ['BEGIN', [], 'INVALID', /transaction\(\)/],
    ['SAVEPOINT s', [], 'INVALID', /transaction\(\)/],
    ['COMMIT', [], 'SQL', /no BEGIN/],
    ['SELECT ?', [undefined], 'INVALID', /Parameter 1 is undefined/],
    ['SELECT ?', [Number.NaN], 'INVALID', /NaN/],
    ['SELECT ?', [2n ** 63n], 'INVALID', /64 bits/],
    ['SELECT ?', [new Map()], 'INVALID', /is a Map/],
    ['SELECT ?', [{ bytes: new Uint8Array(1) }], 'INVALID', /JSON.*Uint8Array/],
    ['SELECT ?', [new Date(Number.NaN)], 'INVALID', /invalid Date/],
    ['SELECT ?, ?', [1], 'INVALID', /takes 2 parameters, but was given 1/],
    ['SELECT :a', { b: 1 }, 'INVALID', /:a/],
    ['SELECT 1', 'text', 'INVALID', /array/],
    ['DELETE FROM todos\0 WHERE id = 1', [], 'INVALID', /NUL/],
    ["INSERT INTO todos (title) VALUES (printf('%.40000000c', 'x'))", [], 'LIMIT', /A row of "todos" is 39 MB/],
  ])('%s with %o fails with %s, and changes nothing', async (sql, params, code, message) => {
    const db = await todos()
    const error = await failure(db.exec(`INSERT INTO todos (title) VALUES ('new'); ${sql}`, params))
    expect(error).toBeInstanceOf(OffshootError)
    expect(error).toMatchObject({ code, message: expect.stringMatching(message) })
    expect([await titles(db), (await db.log()).length]).toEqual([['a', 'b'], 1])
  })

  test('foreign keys cannot be left off for later calls', async () => {
    const db = await todos()
    expect(await failure(db.exec('PRAGMA foreign_keys = OFF'))).toMatchObject({ code: 'UNSUPPORTED' })
    expect(await db.query('PRAGMA foreign_keys')).toEqual([{ foreign_keys: 1 }])
  })

  test('query takes one statement, and an author cannot forge a header', async () => {
    const db = await todos()
    expect(await failure(db.query('SELECT 1; DELETE FROM todos'))).toMatchObject({ code: 'INVALID' })
    const author = { name: 'x\nparent 0', email: 'e' }
    expect(await failure(db.exec('DELETE FROM todos', [], { author }))).toMatchObject({ code: 'INVALID' })
  })

  test('uuid7() gives distinct version 7 ids that sort by time', async () => {
    const db = await openMemory()
    const rows = await db.query(
      'WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 9000) SELECT uuid7() AS id FROM n',
    )
    const ids = rows.map(({ id }) => id)
    expect([...new Set(ids)].sort()).toEqual(ids)
    expect(
      ids.filter((id) => !/^[0-9a-f]{8}-[0-9a-f]{4}-7[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}$/.test(id)),
    ).toEqual([])
  })
})

describe('writes that are issued together', () => {
  // A batch closes once it has taken long, which on a busy machine any batch may.
  beforeEach(() => {
    vi.useFakeTimers({ toFake: ['performance'] })
    return () => vi.useRealTimers()
  })

  test('are stored together, each as its own commit, and one that fails spares the rest', async () => {
    const db = await todos()
    const write = vi.spyOn(db.storage, 'write')
    const results = await Promise.allSettled(['c', 'a', 'd', 'e'].map((title) => db.insert('todos', { title })))
    expect(results.map(({ status }) => status)).toEqual(['fulfilled', 'rejected', 'fulfilled', 'fulfilled'])
    expect([write.mock.calls.length, (await db.log()).length]).toEqual([1, 4])
    expect(await titles(await rebuilt(db))).toEqual(['a', 'b', 'c', 'd', 'e'])
  })

  test('all fail if storing fails, and SQLite goes back too', async () => {
    const db = await todos()
    vi.spyOn(db.storage, 'write').mockRejectedValueOnce(new OffshootError('QUOTA', 'The disk is full.'))
    const calls = [db.insert('todos', { title: 'c' }), db.exec('ALTER TABLE todos ADD x'), db.find('todos')]
    const [first, second, read] = await Promise.allSettled(calls)
    expect([first.reason.code, second.reason.code]).toEqual(['QUOTA', 'QUOTA'])
    expect(read.value).toEqual([
      { id: 1, title: 'a', done: 0 },
      { id: 2, title: 'b', done: 0 },
    ])
    await db.insert('todos', { title: 'd' })
    expect(await titles(await rebuilt(db))).toEqual(['a', 'b', 'd'])
  })

  test('finish before close() does', async () => {
    const db = await todos()
    const writes = Promise.all([
      db.insert('todos', { title: 'c' }),
      db.transaction((tx) => tx.insert('todos', { title: 'd' })),
    ])
    await db.close()
    expect(await writes).toHaveLength(2)
    expect(await failure(db.query('SELECT 1'))).toMatchObject({ code: 'CLOSED' })
  })
})

describe('transaction', () => {
  test('is one commit, sees its own writes, and hides them from others until it ends', async () => {
    const db = await todos()
    let outside: unknown
    const count = await db.transaction(async (tx) => {
      await tx.insert('todos', { title: 'c' })
      outside = titles(db)
      await tx.delete('todos', 1)
      return (await tx.find('todos')).length
    })
    expect([count, await outside, (await db.log()).length]).toEqual([2, ['b', 'c'], 2])
  })

  test('rolls back on a throw and on dryRun, schema and all', async () => {
    const db = await todos()
    const work = (tx) => tx.exec('DROP TABLE tags; DELETE FROM todos').then(({ changes }) => changes)
    expect(await db.transaction(work, { dryRun: true })).toBe(2)
    await expect(db.transaction((tx) => work(tx).then(() => Promise.reject(new RangeError('no'))))).rejects.toThrow(
      RangeError,
    )
    await db.insert('tags', { todo: 1, tag: 'x' })
    expect([await titles(db), await (await rebuilt(db)).find('tags')]).toEqual([['a', 'b'], [{ todo: 1, tag: 'x' }]])
  })

  test('goes on after a failed call, which leaves nothing of itself', async () => {
    const db = await todos()
    await db.transaction(async (tx) => {
      await failure(
        tx.exec("INSERT INTO todos (title) VALUES ('c'); CREATE TABLE x (y); INSERT INTO todos (title) VALUES ('a')"),
      )
      await failure(tx.insert('todos', [{ title: 'd' }, { title: 'a' }]))
      await failure(tx.exec('CREATE TABLE "$x" (y)'))
      await failure(tx.exec("BEGIN; INSERT INTO todos (title) VALUES ('f')"))
      await tx.insert('todos', { title: 'e' })
    })
    const fresh = await rebuilt(db)
    expect([await titles(fresh), (await fresh.schema.tables()).length]).toEqual([['a', 'b', 'e'], 2])
  })

  test('gives way in the end if its callback waits for a call that waits for it', async () => {
    const db = await todos()
    vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval', 'performance'] })
    onTestFinished(() => vi.useRealTimers())
    const stuck = failure(db.transaction((tx) => tx.delete('todos', 1).then(() => early)))
    const early = titles(db)
    await vi.advanceTimersByTimeAsync(100)
    await vi.advanceTimersByTimeAsync(31_000)
    expect([(await stuck).code, await early]).toEqual(['LOCKED', ['a', 'b']])
  })

  test('cannot commit after OR ROLLBACK has undone it', async () => {
    const db = await todos()
    const attempt = db.transaction(async (tx) => {
      await failure(tx.exec("INSERT OR ROLLBACK INTO todos (title) VALUES ('a')"))
      expect(await failure(tx.insert('todos', { title: 'c' }))).toMatchObject({ code: 'ABORTED' })
    })
    expect([(await failure(attempt)).code, await titles(db)]).toEqual(['CONSTRAINT', ['a', 'b']])
  })
})

describe('records', () => {
  test('read and write by key, composite or not', async () => {
    const db = await todos()
    expect(
      await db.insert('tags', [
        { todo: 1, tag: 'x' },
        { todo: 2, tag: 'x' },
      ]),
    ).toHaveLength(2)
    expect(await db.update('tags', { todo: 2, tag: 'x' }, { tag: 'y' })).toEqual({ todo: 2, tag: 'y' })
    expect(await db.upsert('todos', [{ id: 1, done: true }, { title: 'c' }])).toEqual([
      { id: 1, title: 'a', done: 1 },
      { id: 3, title: 'c', done: 0 },
    ])
    expect([await db.get('tags', { todo: 1, tag: 'x' }), await db.get('todos', 9)]).toEqual([
      { todo: 1, tag: 'x' },
      undefined,
    ])
    expect(await db.delete('todos', 3, 9)).toBe(1)
    expect(await failure(db.update('todos', 9, { done: 1 }))).toMatchObject({ code: 'NOT_FOUND' })
    expect(await failure(db.get('tags', 1))).toMatchObject({
      code: 'INVALID',
      message: expect.stringContaining('todo and tag'),
    })
  })

  test('come back from a large insert in the order they were given, whatever columns each has', async () => {
    const db = await todos()
    const rows = Array.from({ length: 1500 }, (_, i) => ({
      id: 5000 - ((i * 7) % 1500),
      title: `t${i}`,
      done: i % 700 ? 1 : undefined,
    }))
    expect(await db.insert('todos', rows)).toEqual(rows.map((row) => ({ ...row, done: row.done ?? 0 })))
  })

  test('can be written back as they were read, generated columns and all', async () => {
    const db = await todos()
    await db.exec('ALTER TABLE todos ADD loud AS (upper(title))')
    expect(await db.upsert('todos', { ...(await db.get('todos', 1)), title: 'z' })).toMatchObject({ loud: 'Z' })
  })

  test('come back as a trigger left them', async () => {
    const db = await todos()
    await db.exec('CREATE TRIGGER g AFTER INSERT ON todos BEGIN UPDATE todos SET done = 7 WHERE id = NEW.id; END')
    expect(await db.insert('todos', { title: 'c' })).toEqual({ id: 3, title: 'c', done: 7 })
  })

  test('are found by condition, in order', async () => {
    const db = await todos()
    await db.insert('todos', [
      { title: 'c', done: null },
      { title: 'd', done: 1 },
    ])
    const ids = async (...args) => (await db.find('todos', ...args)).map(({ id }) => id)
    expect(await ids({ done: null })).toEqual([3])
    expect(await ids({ done: { ne: 0 } })).toEqual([3, 4])
    expect(await ids({ id: { gt: 1, lte: 3 }, title: { like: '_' } })).toEqual([2, 3])
    expect(await ids({ done: { in: [1, null] } })).toEqual([3, 4])
    expect(await ids({ id: { in: [] } })).toEqual([])
    expect(await ids({}, { orderBy: ['done desc', { title: 'desc' }], limit: 2, offset: 1 })).toEqual([2, 1])
    expect([
      await db.updateWhere('todos', { done: false }, { done: 2 }),
      await db.deleteWhere('todos', { done: { gte: 2 } }),
    ]).toEqual([2, 2])
  })

  test.each([
    ['an unknown table', (db) => db.find('todos; DROP TABLE tags'), 'NOT_FOUND'],
    ['an unknown column', (db) => db.deleteWhere('todos', { titel: 'titel' }), 'INVALID'],
    ['SQL as an order', (db) => db.find('todos', {}, { orderBy: '(SELECT 1)' }), 'INVALID'],
    ['a missing condition', (db) => db.deleteWhere('todos', undefined), 'INVALID'],
    ['an undefined value in a condition', (db) => db.deleteWhere('todos', { id: undefined }), 'INVALID'],
    ['a condition with no operator', (db) => db.deleteWhere('todos', { id: {} }), 'INVALID'],
    ['an unknown operator', (db) => db.deleteWhere('todos', { id: { constructor: 1 } }), 'INVALID'],
  ])('refuse %s', async (_, call, code) => {
    const db = await todos()
    expect([(await failure(call(db))).code, await titles(db)]).toEqual([code, ['a', 'b']])
  })
})

describe('live and watch', () => {
  const settled = (db) => db.query('SELECT 1').then(() => db.query('SELECT 1'))

  test('a live query fires now, then whenever its result changes, until it is stopped', async () => {
    const db = await todos()
    const seen = []
    const stop = db.live('SELECT count(*) AS n FROM todos WHERE done = ?', [0], ([{ n }]) => seen.push(n))
    for (const sql of ["UPDATE todos SET title = 'z' WHERE id = 1", 'UPDATE todos SET done = 1 WHERE id = 1'])
      await db.exec(sql).then(() => settled(db))
    stop()
    await db.exec('DELETE FROM todos').then(() => settled(db))
    expect(seen).toEqual([2, 1])
  })

  test('of 100 live queries, a write reruns only those that read a changed table, through a view or not', async () => {
    const db = await todos()
    await db.exec('CREATE VIEW v AS SELECT * FROM tags')
    for (let i = 0; i < 98; i++) db.live(`SELECT ${i} FROM todos`, [], () => {})
    for (const sql of ['SELECT * FROM v', 'SELECT (SELECT count(*) FROM tags)']) db.live(sql, [], () => {})
    await settled(db)
    const runs = vi.spyOn(db.store.timings, 'measure')
    await db.insert('tags', { todo: 1, tag: 'x' }).then(() => settled(db))
    expect(runs.mock.calls.map(([sql]) => sql).filter((sql) => /^SELECT .*FROM/.test(sql))).toEqual([
      'SELECT * FROM v',
      'SELECT (SELECT count(*) FROM tags)',
    ])
  })

  test('a live query reports an error once, recovers when its table comes, and cannot write', async () => {
    const db = await todos()
    const seen = []
    db.live(
      'SELECT * FROM later',
      [],
      (rows) => seen.push(rows),
      ({ code }) => seen.push(code),
    )
    db.live(
      'DELETE FROM todos',
      [],
      () => {},
      ({ code }) => seen.push(code),
    )
    for (const sql of ['DELETE FROM todos WHERE id = 1', 'CREATE TABLE later AS SELECT 1 AS x'])
      await db.exec(sql).then(() => settled(db))
    expect([seen, await titles(db)]).toEqual([['SQL', 'READ_ONLY', [{ x: 1 }]], ['b']])
  })

  test('watch tells of each commit, with its tables and origin', async () => {
    const db = await todos()
    const events = []
    db.watch((event) => events.push(event))
    const [one, two] = await Promise.all([
      db.exec("INSERT INTO tags VALUES (1, 'x')"),
      db.exec('CREATE TABLE other (x)'),
    ])
    const three = await (await rebuilt(db)).exec('UPDATE todos SET done = 1')
    await settled(db)
    expect(events).toEqual([
      { commit: one.commit, branch: 'main', tenant: 'main', tables: ['tags'], origin: 'local' },
      { commit: two.commit, branch: 'main', tenant: 'main', tables: ['other'], origin: 'local' },
      { commit: three.commit, branch: 'main', tenant: 'main', tables: ['todos'], origin: 'tab' },
    ])
  })
})
