import { execFileSync } from 'node:child_process'
import { describe, expect, test } from 'vitest'
import { openMemory } from '../support/engine.ts'
import { failure, rebuilt, storedFaithfully } from './twins.ts'

describe('what people write in SQLite comes back from git', () => {
  test('values keep their type and every bit', async () => {
    const db = await openMemory()
    await db.exec('CREATE TABLE t (id INTEGER PRIMARY KEY, v, text TEXT)')
    const values = [
      2n ** 63n - 1n,
      -(2n ** 63n),
      2 ** 53 - 1,
      1700000000000,
      0.1 + 0.2,
      5e-324,
      1e21,
      -Infinity,
      '\ufeffx',
      'a\0b',
      '\u2028😀',
      new Uint8Array(),
      Uint8Array.of(0, 255),
      null,
    ]
    for (const v of values) await db.insert('t', { v })
    await db.exec('INSERT INTO t (v, text) VALUES (1.0, ?)', [1700000000000])
    const fresh = await rebuilt(db)
    expect((await fresh.find('t')).map(({ v }) => v)).toEqual([...values, 1])
    expect(await fresh.query('SELECT typeof(v) AS type, text FROM t WHERE text NOT NULL')).toEqual([
      { type: 'real', text: '1700000000000' },
    ])
  })

  test('booleans, dates, objects and arrays are stored as numbers and text', async () => {
    const db = await openMemory()
    expect(await db.sql`SELECT ${true} AS a, ${new Date(0)} AS b, ${{ x: [1] }} AS c, ${5n} AS d`).toEqual([
      { a: 1, b: '1970-01-01T00:00:00.000Z', c: '{"x":[1]}', d: 5 },
    ])
  })

  test('names may be quoted, foreign, reserved by Windows or git, or special in JavaScript', async () => {
    const names = ['a"b', 'naïve 表', 'CON', '.git', 'x/../y', 'a.', 'select', '__proto__', 'n'.repeat(300), '']
    const quoted = names.map((name) => `"${name.replaceAll('"', '""')}"`)
    const { fresh } = await storedFaithfully(
      ...quoted.map((n) => `CREATE TABLE ${n} (${n} PRIMARY KEY, "1"); INSERT INTO ${n} VALUES (1, 2)`),
    )
    expect(Object.entries(await fresh.get('__proto__', 1))).toEqual([
      ['1', 2],
      ['__proto__', 1],
    ])
  })

  test('an AUTOINCREMENT counter outlives its highest row', async () => {
    const { fresh } = await storedFaithfully(
      'CREATE TABLE t (id INTEGER PRIMARY KEY AUTOINCREMENT, v); INSERT INTO t (v) VALUES (1), (2), (3)',
      'DELETE FROM t WHERE id > 1',
      'ALTER TABLE t RENAME TO u',
    )
    expect(await fresh.insert('u', { v: 4 })).toEqual({ id: 4, v: 4 })
    await fresh.exec('UPDATE sqlite_sequence SET seq = 100')
    expect((await (await rebuilt(fresh)).insert('u', {})).id).toBe(101)
  })

  test('triggers and cascades run once, and not again when a commit is loaded', async () => {
    const { follower } = await storedFaithfully(
      `CREATE TABLE p (id INTEGER PRIMARY KEY, n DEFAULT 0); CREATE TABLE c (p REFERENCES p ON DELETE CASCADE); CREATE TABLE log (what);
       CREATE TRIGGER first AFTER INSERT ON p BEGIN INSERT INTO log VALUES ('first'); END;
       CREATE TRIGGER a_second AFTER INSERT ON p BEGIN INSERT INTO log VALUES ('second; END'); END;
       CREATE TRIGGER touch AFTER UPDATE ON p BEGIN UPDATE p SET n = n + 1 WHERE id = NEW.id; END`,
      'INSERT INTO p (id) VALUES (1); INSERT INTO c VALUES (1)',
      'UPDATE p SET n = 10',
    )
    await follower.exec('INSERT INTO p (id) VALUES (2)')
    expect(await follower.query('SELECT what FROM log')).toEqual(
      ['second; END', 'first', 'second; END', 'first'].map((what) => ({ what })),
    )
    expect([await follower.get('p', 1), await follower.find('c')]).toEqual([{ id: 1, n: 11 }, [{ p: 1 }]])
  })

  test('a view takes writes through its INSTEAD OF trigger, even with a comment at its end', async () => {
    const { fresh } = await storedFaithfully(
      'CREATE TABLE t (v); CREATE VIEW w AS SELECT v FROM t; CREATE TRIGGER i INSTEAD OF INSERT ON w BEGIN INSERT INTO t VALUES (NEW.v * 2); END',
      'CREATE INDEX x ON t (v) -- why',
      'CREATE VIEW z AS SELECT 1 /* one */',
      'INSERT INTO w VALUES (2)',
    )
    expect(await fresh.find('w')).toEqual([{ v: 4 }])
  })

  test('dropping a parent stores what its cascade did', () =>
    storedFaithfully(
      'CREATE TABLE p (id INTEGER PRIMARY KEY); CREATE TABLE c (p REFERENCES p ON DELETE CASCADE); INSERT INTO p VALUES (1); INSERT INTO c VALUES (1), (NULL)',
      'DROP TABLE p',
    ))

  test('a rebuild with foreign keys off keeps the children, and is checked at its end', async () => {
    const rebuild = (filter) => `PRAGMA foreign_keys = OFF; BEGIN; CREATE TABLE n (id INTEGER PRIMARY KEY, extra);
      INSERT INTO n (id) SELECT id FROM p ${filter}; DROP TABLE p; ALTER TABLE n RENAME TO p; COMMIT; PRAGMA foreign_keys = ON`
    const { db } = await storedFaithfully(
      'CREATE TABLE p (id INTEGER PRIMARY KEY); CREATE TABLE c (p REFERENCES p ON DELETE CASCADE); INSERT INTO p VALUES (1); INSERT INTO c VALUES (1)',
      rebuild(''),
    )
    expect(await failure(db.exec(`INSERT INTO p (id) VALUES (2); ${rebuild('WHERE id > 1')}`))).toMatchObject({
      code: 'CONSTRAINT',
    })
    expect([await db.find('p'), await db.find('c')]).toEqual([[{ id: 1, extra: null }], [{ p: 1 }]])
    await db.delete('p', 1)
    expect(await db.find('c')).toEqual([])
  })

  test('a parent can be rebuilt under its children with foreign keys on', () =>
    storedFaithfully(
      'CREATE TABLE p (id INTEGER PRIMARY KEY); CREATE TABLE c (p REFERENCES p); INSERT INTO p VALUES (1); INSERT INTO c VALUES (1)',
      'CREATE TABLE n (id INTEGER PRIMARY KEY, extra); INSERT INTO n (id) SELECT id FROM p; DROP TABLE p; ALTER TABLE n RENAME TO p',
    ))

  test('ANALYZE and VACUUM run, make no commit, and renumber no row', async () => {
    const { db } = await storedFaithfully(
      'CREATE TABLE t (v); INSERT INTO t VALUES (1), (2), (3); DELETE FROM t WHERE v = 1',
      'PRAGMA user_version = 3',
    )
    for (const sql of ['ANALYZE', 'VACUUM', 'REINDEX; PRAGMA optimize; VACUUM', 'PRAGMA journal_mode = WAL'])
      expect((await db.exec(sql)).commit).toBeNull()
    expect(await db.query('SELECT rowid FROM t')).toEqual([{ rowid: 2 }, { rowid: 3 }])
    expect(await db.query('SELECT tbl FROM sqlite_stat1')).toEqual([{ tbl: 't' }])
    expect(await db.verify()).toMatchObject({ ok: true })
  })

  test('the output of sqlite3 .dump runs as it is', async () => {
    const script = `CREATE TABLE c (id INTEGER PRIMARY KEY AUTOINCREMENT, p REFERENCES p, note); CREATE TABLE p (id TEXT PRIMARY KEY); CREATE INDEX i ON c (p);
      INSERT INTO p VALUES ('a;b'); INSERT INTO c (p, note) VALUES ('a;b', 'x' || char(10) || '--y'), (NULL, x'00'), (NULL, 0); DELETE FROM c WHERE id = 3;
      CREATE TRIGGER g AFTER DELETE ON c BEGIN SELECT CASE 1 WHEN 1 THEN 1 END; END; ANALYZE;`
    const { fresh } = await storedFaithfully(
      execFileSync('sqlite3', [':memory:', script, '.dump'], { encoding: 'utf8' }),
    )
    expect((await fresh.get('c', 1)).note).toBe('x\n--y')
    expect((await fresh.insert('c', {})).id).toBe(4)
  })

  test('so does the dump of a newer sqlite3, which declares sqlite_sequence itself', () =>
    storedFaithfully(`BEGIN; CREATE TABLE t (id INTEGER PRIMARY KEY AUTOINCREMENT); PRAGMA writable_schema=ON;
      CREATE TABLE IF NOT EXISTS sqlite_sequence(name,seq); DELETE FROM sqlite_sequence;
      INSERT INTO sqlite_sequence VALUES('t',9); PRAGMA writable_schema=OFF; COMMIT;`))

  test('a change to a long run of rows is stored whole', () =>
    storedFaithfully(
      'CREATE TABLE t (id INTEGER PRIMARY KEY, v); WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 2500) INSERT INTO t SELECT i, 0 FROM n',
      'UPDATE t SET v = id % 2; DELETE FROM t WHERE id > 40',
    ))

  test.each([
    [
      'triggers',
      `CREATE TRIGGER bu BEFORE UPDATE ON docs BEGIN DELETE FROM fts WHERE docid = OLD.rowid; END;
      CREATE TRIGGER bd BEFORE DELETE ON docs BEGIN DELETE FROM fts WHERE docid = OLD.rowid; END;
      CREATE TRIGGER au AFTER UPDATE ON docs BEGIN INSERT INTO fts (docid, body) VALUES (NEW.rowid, NEW.body); END;
      CREATE TRIGGER ai AFTER INSERT ON docs BEGIN INSERT INTO fts (docid, body) VALUES (NEW.rowid, NEW.body); END`,
      '',
    ],
    ['rebuilds', '', "; INSERT INTO fts (fts) VALUES ('rebuild')"],
  ])('an FTS4 index that is kept by %s is right after a move and a rebuild', async (_, triggers, refresh) => {
    const twins = await storedFaithfully(
      `CREATE TABLE docs (id TEXT PRIMARY KEY, body); CREATE VIRTUAL TABLE fts USING fts4(content="docs", body); ${triggers}`,
      `INSERT INTO docs VALUES ('z', 'red fox'), ('y', 'red hen'), ('x', 'blue jay') ${refresh}`,
      `UPDATE docs SET body = 'red jay' WHERE id = 'x'; DELETE FROM docs WHERE id = 'y' ${refresh}`,
    )
    for (const db of Object.values(twins)) {
      const search = (word) =>
        db.query('SELECT id FROM docs JOIN fts ON docid = docs.rowid WHERE fts MATCH ? ORDER BY id', [word])
      expect([await search('red'), await search('blue OR hen')]).toEqual([[{ id: 'x' }, { id: 'z' }], []])
      expect((await db.exec("INSERT INTO fts (fts) VALUES ('integrity-check')")).commit).toBeNull()
    }
  })

  test('temporary tables and triggers work, stay local, and do not fire for loaded commits', async () => {
    const { db, follower } = await storedFaithfully('CREATE TABLE t (v)')
    const made = await follower.exec(
      'CREATE TEMP TABLE seen (v); CREATE TEMP TRIGGER g AFTER INSERT ON t BEGIN INSERT INTO seen VALUES (NEW.v); END',
    )
    expect(made.commit).toBeNull()
    await db.insert('t', { v: 1 })
    await follower.insert('t', { v: 2 })
    expect(await follower.query('SELECT v FROM seen')).toEqual([{ v: 2 }])
  })

  test.each([
    [
      'a generated column',
      "a, b, g AS (a || b) UNIQUE); INSERT INTO t VALUES (1, 'x', 'y'), (2, 'z', 'y')",
      "UPDATE OR REPLACE t SET a = 'x' WHERE id = 2",
    ],
    [
      'a default in a generated column',
      "a NOT NULL DEFAULT 'x', g AS (lower(a)) UNIQUE); INSERT INTO t VALUES (1, 'x')",
      'REPLACE INTO t VALUES (2, NULL)',
    ],
    [
      'a default that is a name',
      "a NOT NULL DEFAULT [x] UNIQUE); INSERT INTO t VALUES (1, 'x')",
      'REPLACE INTO t VALUES (2, NULL)',
    ],
    [
      'a partial index on an expression',
      "e, s TEXT); CREATE UNIQUE INDEX i ON t (lower(e)) WHERE s = 1; INSERT INTO t VALUES (1, 'x', 1)",
      "REPLACE INTO t VALUES (2, 'X', 1)",
    ],
    [
      'a trigger that changes the row',
      `a, b, UNIQUE (a, b)); INSERT INTO t VALUES (1, 1, 1), (2, 2, 0);
      CREATE TRIGGER x BEFORE UPDATE OF a ON t BEGIN UPDATE t SET b = b + 1 WHERE id = OLD.id; END`,
      'UPDATE OR REPLACE t SET a = 1 WHERE id = 2',
    ],
  ])('a row that REPLACE removes is found, through %s', async (_, rest, replace) => {
    const { fresh } = await storedFaithfully(`CREATE TABLE t (id INTEGER PRIMARY KEY, ${rest}`, replace)
    expect(await fresh.query('SELECT id FROM t')).toEqual([{ id: 2 }])
  })

  test.each([
    [
      'a table named like an FTS4 shadow',
      'CREATE TABLE fts_content (v); CREATE VIRTUAL TABLE fts USING fts4(content="fts_content", v)',
      'INSERT INTO fts_content VALUES (1), (2)',
      'fts_content',
    ],
    [
      'an FTS4 index over a view',
      'CREATE TABLE t (v); CREATE VIEW w AS SELECT rowid, v FROM t; CREATE VIRTUAL TABLE fts USING fts4(content="w")',
      'INSERT INTO t VALUES (1), (2)',
      't',
    ],
    [
      'a default whose spelling matters',
      'CREATE TABLE t (v); INSERT INTO t VALUES (1)',
      'ALTER TABLE t ADD p TEXT DEFAULT 0.50; ALTER TABLE t ADD q DEFAULT -1.0; INSERT INTO t (v) VALUES (2)',
      't',
    ],
    [
      'a temporary trigger that raises IGNORE',
      'CREATE TABLE t (v); CREATE TEMP TRIGGER a AFTER INSERT ON t BEGIN SELECT RAISE(IGNORE); END',
      'INSERT INTO t VALUES (1), (2)',
      't',
    ],
    [
      'a table that is made again after a rollback',
      'PRAGMA foreign_keys = OFF; BEGIN; COMMIT',
      `SAVEPOINT s; CREATE TABLE t (id INTEGER PRIMARY KEY); INSERT INTO t VALUES (1), (2); ROLLBACK TO s;
      CREATE TABLE t (id INT NOT NULL PRIMARY KEY); INSERT INTO t VALUES (2), (1); RELEASE s`,
      't',
    ],
  ])('%s', async (_, first, second, table) => {
    expect(await (await storedFaithfully(first, second)).fresh.find(table)).toHaveLength(2)
  })

  test('a row that its CHECK would refuse by now is still loaded, and merged', async () => {
    const { db, fresh } = await storedFaithfully(
      "PRAGMA case_sensitive_like = ON; CREATE TABLE t (v CHECK (v NOT LIKE 'x%')); INSERT INTO t VALUES ('X')",
    )
    await db.branches.create('other')
    await db.branch('other').insert('t', { v: 'X2' })
    await db.insert('t', { v: 'X3' })
    expect(await fresh.merge('other')).toMatchObject({ status: 'merged', conflicts: [] })
    expect([(await fresh.find('t')).length, (await fresh.verify()).ok]).toEqual([3, true])
    expect(await failure(fresh.insert('t', { v: 'X4' }))).toMatchObject({ code: 'CONSTRAINT' })
  })

  test.each([
    ['ALTER TABLE t ADD g AS (json_extract(v, "$.a"))', 'SQL'],
    ['ALTER TABLE t RENAME TO u', 'UNSUPPORTED'],
    ['DROP TABLE t', 'UNSUPPORTED'],
  ])('%s is refused if the database could not be loaded afterwards', async (sql, code) => {
    const { db } = await storedFaithfully(
      `CREATE TABLE t (v); INSERT INTO t VALUES (''); CREATE VIRTUAL TABLE fts USING fts4(content="t")`,
    )
    expect(await failure(db.exec(sql))).toMatchObject({ code })
  })

  test.each([
    'CREATE TABLE n (v); INSERT INTO n SELECT * FROM t; ALTER TABLE t RENAME TO old; ALTER TABLE n RENAME TO t; DROP TABLE old',
    'ALTER TABLE t ADD w TEXT; UPDATE t SET w = v; ALTER TABLE t RENAME v TO old; ALTER TABLE t DROP old',
  ])('a copy and drop that would lose the values of another tenant is sent to migrate(): %s', async (sql) => {
    const { db } = await storedFaithfully('CREATE TABLE t (v)')
    await db.tenants.create('a')
    await db.tenant('a').insert('t', { v: 'kept' })
    expect(await failure(db.exec(sql))).toMatchObject({ code: 'UNSUPPORTED', details: { tenant: 'a' } })
    await db.migrate([{ id: '1', sql }])
    expect((await db.tenant('a').find('t')).map(Object.values)).toEqual([['kept']])
  })

  test('rows that REPLACE removes are found under recursive_triggers too', async () => {
    const { db } = await storedFaithfully(
      'PRAGMA recursive_triggers = ON; CREATE TABLE t (id INTEGER PRIMARY KEY, u UNIQUE); INSERT INTO t VALUES (1, 1)',
      'REPLACE INTO t VALUES (2, 1)',
    )
    expect(await db.query('PRAGMA recursive_triggers')).toEqual([{ recursive_triggers: 1 }])
  })
})

test('a key that SQLite picks is noted as picked, which rests on it reading as -1 before the insert', async () => {
  const db = await openMemory()
  const { commit } = await db.exec(
    'CREATE TABLE t (id INTEGER PRIMARY KEY); INSERT INTO t VALUES (-1), (5), (NULL), (NULL), (9)',
  )
  const notes = JSON.parse((await db.store.objects.commit(commit)).headers['offshoot-notes'])
  expect(notes).toEqual([['main', { rowids: [[['t', { picked: [[6, 7]] }]]] }]])
})

test.each([
  ['CREATE VIRTUAL TABLE f USING fts5(a)', /fts4\(content=/],
  ['CREATE VIRTUAL TABLE f USING fts4(a)', /fts4\(content=/],
  ["CREATE VIRTUAL TABLE f USING fts4(a, content='')", /ordinary table/],
  ['CREATE VIRTUAL TABLE r USING rtree(id, a, b)', /ordinary table/],
  ["ATTACH 'other.db' AS o", /db\.import\(\)/],
  ["ATTACH ':memory:' || 'x' AS o", /db\.import\(\)/],
  ["DETACH 'sh' || 'op'", /plain name/],
  ['PRAGMA writable_schema = 1', /CREATE, ALTER and DROP/],
  ['EXPLAIN PRAGMA main."writable_schema"(on)', /CREATE, ALTER and DROP/],
  ['PRAGMA writable_schema = 0x1', /CREATE, ALTER and DROP/],
  ['PRAGMA ignore_check_constraints = ON', /Leave it out/],
  ["VACUUM INTO 'copy.db'", /db\.export/],
  ['CREATE TABLE u ("$rowid")', /reserved/],
  ['CREATE TABLE u (rowid, oid, _rowid_)', /NOT NULL primary key/],
])('%s is refused, with what to use instead', async (sql, advice) => {
  const db = await openMemory()
  expect(await failure(db.exec(`CREATE TABLE t (v); ${sql}`))).toMatchObject({
    code: 'UNSUPPORTED',
    message: expect.stringMatching(advice),
  })
  expect([await db.log(), await db.query('SELECT name FROM sqlite_master')]).toEqual([[], []])
})
