import { everyUpgrade } from './upgrade-ways.ts'

const UUID = 'TEXT NOT NULL PRIMARY KEY DEFAULT (uuid7())'
const rebuild = (columns, select) =>
  `CREATE TABLE next (${columns}); INSERT INTO next SELECT ${select} FROM t; DROP TABLE t; ALTER TABLE next RENAME TO t`
const hundredRows = (value) =>
  `WITH RECURSIVE n(i) AS (SELECT 1 UNION SELECT i + 1 FROM n WHERE i < 100) INSERT INTO t (price, colour) SELECT 1, ${value} FROM n`

const inbox = (key, unique, seed) => ({
  migrations: [`CREATE TABLE list (id ${key}, name ${unique}); CREATE TABLE item (list REFERENCES list, text)`, seed],
  shared: [1],
  a: [2, "INSERT INTO item SELECT id, 'a' FROM list"],
  b: [
    "INSERT INTO list (name) VALUES ('Work'), ('Inbox'); INSERT INTO item SELECT id, 'b' FROM list WHERE name = 'Inbox'",
  ],
  rows: {
    'SELECT name FROM list': [['Inbox'], ['Work']],
    'SELECT name, text FROM item JOIN list ON id = list': [
      ['Inbox', 'a'],
      ['Inbox', 'b'],
    ],
  },
})
const OR_IGNORE = "INSERT OR IGNORE INTO list (name) VALUES ('Inbox')"
const UNLESS = "INSERT INTO list (name) SELECT 'Inbox' WHERE NOT EXISTS (SELECT 1 FROM list WHERE name = 'Inbox')"

const customer = (order, phone) =>
  `INSERT INTO customer (email, phone) VALUES ('ann', ${phone}); INSERT INTO sale (customer, text) SELECT id, '${order}' FROM customer`
const adoptIdentity = (unique, sql, conflicts) => ({
  migrations: [
    `CREATE TABLE customer (id INTEGER PRIMARY KEY, email TEXT ${unique}, phone); CREATE TABLE sale (customer REFERENCES customer, text)`,
    { sql, merge: { 'customer.email': 'identity' } },
  ],
  shared: [1],
  a: [customer('a', 'NULL'), 2],
  b: [customer('b', 5)],
  rows: {
    'SELECT email, phone, text FROM sale JOIN customer ON id = customer': [
      ['ann', 5, 'a'],
      ['ann', 5, 'b'],
    ],
  },
  conflicts,
})

const splitOfReordered = (key) => ({
  migrations: [
    'CREATE TABLE person (id TEXT NOT NULL PRIMARY KEY, city)',
    `CREATE TABLE address (id ${key}, person REFERENCES person, city, floor);
     INSERT INTO address (person, city) SELECT id, city FROM person; ALTER TABLE person DROP city`,
  ],
  shared: [1, "INSERT INTO person VALUES ('c', 'Cork'), ('b', 'Bern'), ('a', 'Accra')"],
  a: [2, "UPDATE address SET floor = 1 WHERE person = 'a'"],
  b: [2, "UPDATE address SET floor = 3 WHERE person = 'c'"],
  rows: {
    'SELECT person, city, floor FROM address': [
      ['a', 'Accra', 1],
      ['b', 'Bern', null],
      ['c', 'Cork', 3],
    ],
  },
})

everyUpgrade({
  'a split makes the same rows on devices that hold the same data in another order': splitOfReordered(UUID),
  'and so it does with auto-increment ids': splitOfReordered('INTEGER PRIMARY KEY'),
  'a seed that gives way to a late row is that row': inbox('INTEGER PRIMARY KEY', 'UNIQUE', OR_IGNORE),
  'so is one with a generated key': inbox(UUID, 'UNIQUE', OR_IGNORE),
  'and one with no unique column': inbox('INTEGER PRIMARY KEY', '', UNLESS),
  'late NULLs take the default, and the rest of their rows is migrated': {
    migrations: [
      'CREATE TABLE t (id INTEGER PRIMARY KEY, price, colour)',
      rebuild("id INTEGER PRIMARY KEY, price, colour NOT NULL DEFAULT 'grey'", 'id, price * 100, colour'),
    ],
    shared: [1],
    a: [2],
    b: [hundredRows("iif(i % 2, 'red', NULL)")],
    rows: {
      'SELECT price, colour, count(*) FROM t GROUP BY 1, 2': [
        [100, 'grey', 50],
        [100, 'red', 50],
      ],
    },
  },
  'rows of a split are not paired by a value that they share by chance': {
    migrations: [
      'CREATE TABLE t (id TEXT PRIMARY KEY NOT NULL, home, work)',
      `CREATE TABLE phone (id INTEGER PRIMARY KEY, t REFERENCES t, number, kind, note);
      INSERT INTO phone (t, kind, number) SELECT id, 'home', home FROM t UNION ALL SELECT id, 'work', work FROM t`,
    ],
    shared: [1, "INSERT INTO t VALUES ('x', 3, 4)"],
    a: [2, 'UPDATE phone SET note = kind'],
    b: ['UPDATE t SET home = 4, work = 9'],
    rows: {
      'SELECT kind, number, note FROM phone': [
        ['home', 4, 'home'],
        ['work', 9, 'work'],
      ],
    },
  },
  'a row with no key keeps both edits through a rebuild': {
    migrations: ['CREATE TABLE t (name, n)', rebuild('name NOT NULL, n, twice', 'name, n, n * 2')],
    shared: [1, "INSERT INTO t VALUES ('a', 1), ('b', 2), ('c', 3), ('c', 3)"],
    a: [2, "UPDATE t SET name = 'B' WHERE name = 'b'"],
    b: ["DELETE FROM t WHERE name = 'a'; UPDATE t SET n = 7 WHERE name = 'b'"],
    rows: {
      'SELECT * FROM t': [
        ['B', 7, 14],
        ['c', 3, 6],
        ['c', 3, 6],
      ],
    },
  },
  'a sum counts for what was written before the migration that sets it': {
    migrations: [
      'CREATE TABLE t (id INTEGER PRIMARY KEY, n INTEGER)',
      { sql: 'UPDATE t SET n = coalesce(n, 0)', merge: { 't.n': 'sum' } },
    ],
    shared: [1, 'INSERT INTO t VALUES (1, 10)'],
    a: ['UPDATE t SET n = n - 1', 2],
    b: ['UPDATE t SET n = n - 1', 2],
    rows: { 'SELECT n FROM t': [[8]] },
  },
  'so does an identity': adoptIdentity('UNIQUE', 'UPDATE customer SET email = trim(email)', []),
  'and one whose index is new': adoptIdentity(
    '',
    'UPDATE customer SET email = lower(email); CREATE UNIQUE INDEX one ON customer (email)',
    [{ kind: 'unique' }],
  ),
})
