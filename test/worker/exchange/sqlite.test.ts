import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { failure, scratch, sqlite3, store } from './fixtures.ts'

const SCHEMA = `
CREATE TABLE post (id INTEGER PRIMARY KEY AUTOINCREMENT, body TEXT, size AS (length(body)), author REFERENCES writer (name));
CREATE TABLE writer (id TEXT PRIMARY KEY DEFAULT (uuid7()), name TEXT) WITHOUT ROWID;
CREATE UNIQUE INDEX writer_name ON writer (name);
CREATE TABLE trail (what);
CREATE VIEW sizes AS SELECT sum(size) AS total FROM post;
CREATE VIRTUAL TABLE search USING fts4(content="post", body);
CREATE TRIGGER posted AFTER INSERT ON post BEGIN
  INSERT INTO search (docid, body) VALUES (new.id, new.body); INSERT INTO trail VALUES (new.id);
END;
INSERT INTO writer VALUES ('w', 'Ada');
INSERT INTO post (body, author) VALUES ('red fox', 'Ada'), ('two' || char(13, 10) || 'lines', NULL), ('deleted secret', NULL);
DELETE FROM search WHERE docid = 3; DELETE FROM post WHERE id = 3; DELETE FROM trail WHERE what = 1;
PRAGMA user_version = 7;`

const CHECKS = [
  ["INSERT INTO post (body) VALUES ('fox') RETURNING id", '4'],
  ["SELECT group_concat(docid) FROM search WHERE search MATCH 'fox'", '1,4'],
  ['SELECT group_concat(what) FROM trail', '2,3,4'],
  ['SELECT total FROM sizes', '20'],
  ["INSERT INTO writer (name) VALUES ('Bob') RETURNING id GLOB '0*-????-7???-[89ab]???-????????????'", '1'],
]

async function expectAlive(db) {
  for (const [sql, value] of CHECKS) expect(String(Object.values((await db.query(sql))[0]))).toBe(value)
  expect((await db.verify()).problems).toEqual([])
}

function nativeFile(script) {
  const file = join(scratch(), 'native.db')
  sqlite3(file, script)
  return file
}

test.each(['sqlite', 'sql'])(
  'native SQLite opens %s with its views, triggers, counters and defaults',
  async (format) => {
    const bytes = await (await store(SCHEMA)).export({ format })
    expect(Buffer.from(bytes).includes('secret')).toBe(false)
    const file = join(scratch(), 'out.db')
    if (format === 'sql') sqlite3(file, bytes)
    else writeFileSync(file, bytes)
    expect(sqlite3(file, 'PRAGMA integrity_check; PRAGMA user_version')).toBe('ok\n7\n')
    for (const [sql, value] of CHECKS) expect(sqlite3(file, sql).trim()).toBe(value)
  },
)

test.each(['sqlite', 'sql'])('%s comes back as the same schema and rows', async (format) => {
  const [db, copy] = [await store(SCHEMA), await store()]
  const result = await copy.import(await db.export({ format }))
  expect(result.tables).toEqual({ post: 2, trail: 2, writer: 1 })
  const schema = 'SELECT sql FROM sqlite_master ORDER BY name'
  expect(await copy.query(schema)).toEqual(await db.query(schema))
  expect(await copy.query('SELECT rowid, * FROM trail')).toEqual(await db.query('SELECT rowid, * FROM trail'))
  expect(await copy.query('PRAGMA user_version')).toEqual([{ user_version: 7 }])
  expect(await copy.log()).toHaveLength(1)
  await expectAlive(copy)
})

test.each(['', 'PRAGMA journal_mode = WAL;', "PRAGMA encoding = 'UTF-16be';"])(
  'a native file imports: %s',
  async (setup) => {
    const db = await store()
    await db.import(readFileSync(nativeFile(`${setup}${SCHEMA} ANALYZE;`)))
    await expectAlive(db)
  },
)

test('a native dump imports, with its full-text index', async () => {
  const db = await store()
  await db.import(sqlite3(nativeFile(`${SCHEMA} ANALYZE;`), '.dump'))
  await expectAlive(db)
})

test('a script with CRLF gives the same text', async () => {
  const db = await store()
  await db.import("CREATE TABLE t (a);\r\nINSERT INTO t VALUES ('x\r\ny');\r\n")
  expect(await db.find('t')).toEqual([{ a: 'x\ny' }])
})

test('an existing table is filled by column name', async () => {
  const db = await store("CREATE TABLE t (b, a, c DEFAULT 'c'); INSERT INTO t VALUES (0, 0, 0)")
  await db.import(readFileSync(nativeFile('CREATE TABLE T (A, B); INSERT INTO t VALUES (1, 2)')))
  expect((await db.find('t')).map(Object.values)).toEqual([
    [0, 0, 0],
    [2, 1, 'c'],
  ])
})

test.each(['a file', 'a dump'])('of %s, virtual tables and what needs them are left out by name', async (kind) => {
  const path = nativeFile(`CREATE TABLE t (a); CREATE VIRTUAL TABLE f USING fts5(a);
    CREATE VIRTUAL TABLE r USING rtree(id, x0, x1); CREATE VIEW found AS SELECT * FROM f; CREATE VIEW v AS SELECT * FROM t;
    CREATE TRIGGER keep AFTER INSERT ON t BEGIN INSERT INTO f VALUES (new.a); END; INSERT INTO t VALUES (1)`)
  const db = await store()
  const { tables, leftOut } = await db.import(kind === 'a file' ? readFileSync(path) : sqlite3(path, '.dump'))
  expect(tables).toEqual({ t: 1 })
  expect(leftOut.map(({ what }) => what)).toEqual([
    'The table "f"',
    'The table "r"',
    'The view "found"',
    'The trigger "keep"',
  ])
  await db.insert('t', { a: 2 })
  expect(await db.query('SELECT * FROM v')).toEqual([{ a: 1 }, { a: 2 }])
  expect((await (await store()).import(readFileSync(path), { table: 't' })).tables).toEqual({ t: 1 })
})

test('a write-ahead log gives its whole transactions, and no torn one', async () => {
  const path = nativeFile('PRAGMA journal_mode = WAL; CREATE TABLE t (a); INSERT INTO t VALUES (1)')
  sqlite3(path, '.dbconfig no_ckpt_on_close on\nINSERT INTO t VALUES (2); INSERT INTO t VALUES (zeroblob(20000));')
  const [file, wal] = [readFileSync(path), readFileSync(`${path}-wal`)]
  const count = async (log) => (await (await store()).import(file, { wal: log })).tables.t
  expect([await count(undefined), await count(wal), await count(wal.subarray(0, -1))]).toEqual([1, 3, 2])
  expect(await count(wal.with(-1, 7))).toBe(2)
  expect(await failure(count(file))).toMatchObject({ code: 'INVALID', details: { option: 'wal' } })
})

test('a row with no parent, or a file that is cut short, leaves nothing imported', async () => {
  const db = await store()
  const file = readFileSync(
    nativeFile('CREATE TABLE p (id PRIMARY KEY); CREATE TABLE c (p REFERENCES p); INSERT INTO c VALUES (1)'),
  )
  expect(await failure(db.import(file))).toMatchObject({ code: 'CONSTRAINT', details: { table: 'c' } })
  expect(await failure(db.import(file.subarray(0, 5000)))).toMatchObject({ code: 'CORRUPT' })
  expect(await db.schema.tables()).toEqual([])
})

test('an empty store exports a file that imports', async () => {
  const db = await store()
  expect(await db.import(await db.export({ format: 'sqlite' }))).toEqual({ commit: null, tables: {} })
})
