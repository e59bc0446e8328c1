/** A seeded source of numbers in [0, 1). */
export function randomSource(seed) {
  let state = seed * 2654435761 + 1
  return () => {
    state = (state + 0x6d2b79f5) | 0
    let t = Math.imul(state ^ (state >>> 15), 1 | state)
    t = (t + Math.imul(t ^ (t >>> 7), 61 | t)) ^ t
    return ((t ^ (t >>> 14)) >>> 0) / 2 ** 32
  }
}

const DEFINITIONS = [
  '(a INTEGER PRIMARY KEY, b, c TEXT)',
  '(a INTEGER PRIMARY KEY AUTOINCREMENT, b UNIQUE, c REAL)',
  '(a TEXT PRIMARY KEY COLLATE NOCASE, b INT, c UNIQUE ON CONFLICT REPLACE)',
  '(a, b, c, PRIMARY KEY (b, a))',
  '(a, b TEXT COLLATE RTRIM, c, PRIMARY KEY (a DESC, b)) WITHOUT ROWID',
  '(a, b NUMERIC, c BLOB)',
  '(a INT PRIMARY KEY, b ANY, c TEXT) STRICT',
  "(a INTEGER PRIMARY KEY, b NOT NULL ON CONFLICT REPLACE DEFAULT 'a' UNIQUE, c, g AS (typeof(c) || b) UNIQUE)",
  '(a REAL PRIMARY KEY, b CHECK (b IS NOT 3), c, s AS (length(c)) STORED)',
  '(a INTEGER PRIMARY KEY, b REFERENCES t0 (a) ON DELETE CASCADE ON UPDATE CASCADE, c)',
  '(a, b INT REFERENCES t0 (a) ON DELETE SET NULL, c, UNIQUE (a, c))',
]

const VALUES = [
  ...['NULL', '0', '1', '2', '3', '4', '5', '-1', '1.0', '2.5', '-0.0', '1e300', '9e999', '0.1'],
  ...['9007199254740993', '-9223372036854775808', "''", "'a'", "'A'", "'a '", "'1'", "'é😀'", "x''", "x'00ff'"],
  ...[
    "char(65279) || 'x'",
    "'line' || char(10, 0, 34, 92)",
    "CAST(x'ff' AS TEXT)",
    `'{"$base64":"AA=="}'`,
    "printf('%.80c', 'k')",
  ],
]

/** Gives random statements, most of which are valid. Each has one outcome whatever order rows lie in. */
export function statements(seed) {
  const random = randomSource(seed)
  const pick = (items) => items[Math.floor(random() * items.length)]
  const table = () => pick(['t0', 't0', 't1', 't1', 't2', '"T ü""3"'])
  // Only a table with a fitting key may be t0, which the foreign keys name.
  const child = () => pick(['t1', 't2', '"T ü""3"'])
  const column = () => pick(['a', 'b', 'c', 'a', 'b', 'c', 'd'])
  const value = () => pick(random() < 0.5 ? VALUES.slice(0, 8) : VALUES)
  const or = () => pick(['', '', ' OR REPLACE', ' OR REPLACE', ' OR IGNORE', ' OR ROLLBACK', ' OR FAIL'])
  const where = () => pick([`${column()} = ${value()}`, `${column()} > ${value()}`, `${column()} IS NULL`, '1'])
  const row = () => `(${value()}, ${value()}, ${value()})`
  const create = (name = table()) =>
    `CREATE TABLE ${name} ${name === 't0' ? pick(DEFINITIONS.slice(0, 3)) : pick(DEFINITIONS)}`
  const writes = [
    () => `INSERT${or()} INTO ${table()} (a, b, c) VALUES ${row()}, ${row()}`,
    () => `INSERT${or()} INTO ${table()} (a, b, c) VALUES ${row()} RETURNING typeof(a) AS a`,
    () => `INSERT${or()} INTO ${table()} (b, c) VALUES (${value()}, ${value()})`,
    () => `REPLACE INTO ${table()} (rowid, a, b) VALUES (${pick([1, 2, 3])}, ${value()}, ${value()})`,
    () => `INSERT INTO ${table()} (a, b, c) VALUES ${row()} ON CONFLICT DO UPDATE SET c = excluded.b`,
    () =>
      `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${pick([5, 90])}) ` +
      `INSERT OR IGNORE INTO ${table()} (a, b, c) SELECT i * ${pick([1, 7])}, i, 'v' || i FROM n`,
    () => `UPDATE${or()} ${table()} SET ${column()} = ${value()} WHERE ${where()}`,
    () => `UPDATE${or()} ${table()} SET a = a + ${pick([1, 100])} WHERE ${where()}`,
    () => `DELETE FROM ${table()} WHERE ${where()}`,
  ]
  const others = [
    create,
    () => `DELETE FROM ${table()}`,
    () => `DROP TABLE ${table()}`,
    () => `CREATE TABLE ${child()} AS SELECT a, b, c FROM ${table()}`,
    () =>
      `ALTER TABLE ${table()} ADD COLUMN d ${pick(['', 'TEXT DEFAULT 5', 'REAL NOT NULL DEFAULT 1', 'DEFAULT word'])}`,
    () => `ALTER TABLE ${table()} DROP COLUMN ${column()}`,
    () => `ALTER TABLE ${table()} RENAME COLUMN ${column()} TO ${column()}`,
    () => `ALTER TABLE ${table()} RENAME TO ${child()}`,
    () =>
      `CREATE UNIQUE INDEX i${pick([1, 2])} ON ${table()} ${pick(['(c)', '(lower(c) DESC)', '(b COLLATE NOCASE) WHERE a > 1'])}`,
    () => `DROP INDEX i${pick([1, 2])}`,
    () => `CREATE TRIGGER g${pick([1, 2])} AFTER UPDATE ON t1 BEGIN UPDATE t1 SET c = 'touched' WHERE a = NEW.a; END`,
    () => `CREATE TRIGGER g3 BEFORE DELETE ON t0 BEGIN INSERT OR IGNORE INTO t2 (a, b) VALUES (OLD.b, OLD.a); END`,
    () => `CREATE VIEW v AS SELECT a FROM ${table()}`,
    () => 'DROP VIEW v',
    () => `PRAGMA user_version = ${pick([0, 7])}`,
    () => `SELECT count(*) AS n, max(hex(${column()})) AS most FROM ${table()} WHERE ${where()}`,
  ]
  const one = () => pick(random() < 0.7 ? writes : others)()
  return {
    setUp: ['t0', 't1', 't2'].map(create),
    /** The statements of one transaction. */
    next() {
      if (random() < 0.8) return [one()]
      return [one(), 'SAVEPOINT s', one(), one(), pick(['ROLLBACK TO s', 'RELEASE s']), one()]
    },
  }
}
