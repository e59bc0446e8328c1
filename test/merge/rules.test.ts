import { everyWay } from './every-way.ts'

const NOTES = `CREATE TABLE t (id TEXT PRIMARY KEY, a, b); INSERT INTO t VALUES ('x', 'a0', 'b0'), ('y', 'a0', 'b0')`
const Y = ['y', 'a0', 'b0']
const x = (a, b = 'b0') => ({ id: 'x', a, b })
const setA = (value) => (db) => db.update('t', 'x', { a: value })
const holding = (value) => `${NOTES}; UPDATE t SET a = '${value}' WHERE id = 'x'`
const onX = { table: 't', key: 'x' }

const FAMILY = `
  CREATE TABLE parent (id INTEGER PRIMARY KEY, name TEXT UNIQUE);
  CREATE TABLE child (id INTEGER PRIMARY KEY, parent INTEGER REFERENCES parent ON DELETE CASCADE, name TEXT);
  INSERT INTO parent VALUES (1, 'old')`
const family = (parent, child) => `INSERT INTO parent (name) VALUES ('${parent}');
  INSERT INTO child (parent, name) VALUES (last_insert_rowid(), '${child}')`
const OLD = { id: 1, name: 'old' }

const USERS = `CREATE TABLE user (id TEXT PRIMARY KEY, email TEXT UNIQUE, age);
  CREATE TABLE post (id TEXT PRIMARY KEY, user TEXT REFERENCES user)`
const user = (id, email = 'e', age = null) => ({ id, email, age })
const signUp = (id) => `INSERT INTO user VALUES ('${id}', 'e', NULL); INSERT INTO post VALUES ('by ${id}', '${id}')`
const signUpClash = (winner, loser) => ({
  rows: { user: [[winner, 'e', null]], post: [[`by ${winner}`, winner]] },
  conflicts: [
    {
      ...{ kind: 'unique', table: 'user', key: loser, columns: ['email'] },
      ...{ base: null, early: user('early'), late: user('late'), resolved: user(winner) },
    },
    {
      ...{ kind: 'foreign-key', table: 'post', key: `by ${loser}`, columns: ['user'] },
      ...{ base: null, [winner]: null, [loser]: { id: `by ${loser}`, user: loser }, resolved: null },
    },
  ],
})

const span = (lo, hi) => ({ id: 1, lo, hi })
const MIGRATION = [{ id: 'add-c', sql: "ALTER TABLE t ADD c; INSERT INTO t (id, c) VALUES ('seed', 1)" }]

everyWay({
  'changes to different rows are both kept': {
    base: NOTES,
    early: setA('a1'),
    late: "DELETE FROM t WHERE id = 'y'; INSERT INTO t VALUES ('z', 1, 2)",
    always: {
      rows: {
        t: [
          ['x', 'a1', 'b0'],
          ['z', 1, 2],
        ],
      },
    },
  },
  'changes to different columns are both kept': {
    base: NOTES,
    early: setA('a1'),
    late: "UPDATE t SET b = 'b2' WHERE id = 'x'",
    always: { rows: { t: [['x', 'a1', 'b2'], Y] } },
  },
  'the same change on both sides is no conflict': {
    base: NOTES,
    early: setA('same'),
    late: "UPDATE t SET a = 'same', b = 'b2' WHERE id = 'x'",
    always: { rows: { t: [['x', 'same', 'b2'], Y] } },
  },
  'a JSON object is merged by key': {
    base: holding('{"p":0,"q":{"r":0,"s":0},"gone":0}'),
    early: setA('{"p":9007199254740993,"q":{"r":1,"s":0},"gone":0}'),
    late: setA('{"p":0,"q":{"r":0,"s":2.0}}'),
    always: { rows: { t: [['x', '{"p":9007199254740993,"q":{"r":1,"s":2.0}}', 'b0'], Y] } },
  },
  'one key of a JSON object goes to the later write, and the others are kept': {
    base: holding('{"p":0,"q":0}'),
    early: setA('{"p":1,"q":1}'),
    late: setA('{"p":2,"q":0}'),
    always: {
      rows: { t: [['x', '{"p":2,"q":1}', 'b0'], Y] },
      conflicts: [
        {
          ...{ kind: 'cell', ...onX, columns: ['a'], base: x('{"p":0,"q":0}') },
          ...{ early: x('{"p":1,"q":1}'), late: x('{"p":2,"q":0}'), resolved: x('{"p":2,"q":1}') },
        },
      ],
    },
  },
  'text is merged by line': {
    base: holding('one\ntwo\nthree'),
    early: setA('ONE\ntwo\nthree'),
    late: setA('one\nTWO\nthree\nfour'),
    always: { rows: { t: [['x', 'ONE\nTWO\nthree\nfour', 'b0'], Y] } },
  },
  'a cell goes to its later write, not to the later head': {
    base: NOTES,
    early: setA('a1'),
    late: setA('a2'),
    last: "UPDATE t SET b = 'b3' WHERE id = 'x'",
    always: {
      rows: { t: [['x', 'a2', 'b3'], Y] },
      conflicts: [
        {
          kind: 'cell',
          ...onX,
          columns: ['a'],
          base: x('a0'),
          early: x('a1', 'b3'),
          late: x('a2'),
          resolved: x('a2', 'b3'),
        },
      ],
    },
  },
  'an edited row survives a later delete': {
    base: NOTES,
    early: setA('a1'),
    late: "DELETE FROM t WHERE id = 'x'",
    always: {
      rows: { t: [['x', 'a1', 'b0'], Y] },
      conflicts: [
        { kind: 'delete', ...onX, columns: ['a'], base: x('a0'), early: x('a1'), late: null, resolved: x('a1') },
      ],
    },
  },
  'inserts under one supplied key are merged by column': {
    base: 'CREATE TABLE t (id INTEGER PRIMARY KEY, a, b, c)',
    early: "INSERT INTO t VALUES (7, 'a1', NULL, 'c1')",
    late: "INSERT INTO t VALUES (7, NULL, 'b2', 'c2')",
    always: {
      rows: { t: [[7, 'a1', 'b2', 'c2']] },
      conflicts: [
        {
          ...{ kind: 'cell', table: 't', key: 7, columns: ['c'], base: null },
          early: { id: 7, a: 'a1', b: null, c: 'c1' },
          late: { id: 7, a: null, b: 'b2', c: 'c2' },
          resolved: { id: 7, a: 'a1', b: 'b2', c: 'c2' },
        },
      ],
    },
  },
  'inserts under one picked key both stay, each with its children': {
    base: FAMILY,
    early: family('early', 'of early'),
    late: family('late', 'of late'),
    always: {
      renumbered: [
        ['parent', 2, 3],
        ['child', 1, 2],
      ],
    },
    ifEarly: {
      rows: {
        parent: [
          [1, 'old'],
          [2, 'early'],
          [3, 'late'],
        ],
        child: [
          [1, 2, 'of early'],
          [2, 3, 'of late'],
        ],
      },
    },
    ifLate: {
      rows: {
        parent: [
          [1, 'old'],
          [2, 'late'],
          [3, 'early'],
        ],
        child: [
          [1, 2, 'of late'],
          [2, 3, 'of early'],
        ],
      },
    },
  },
  'identical rows under one picked key count as one': {
    base: FAMILY,
    early: family('same', 'of same'),
    late: family('same', 'of same'),
    always: {
      rows: {
        parent: [
          [1, 'old'],
          [2, 'same'],
        ],
        child: [[1, 2, 'of same']],
      },
    },
  },
  'the established row keeps a unique value, and the other is set aside with what depends on it': {
    base: USERS,
    early: signUp('early'),
    late: signUp('late'),
    ifEarly: signUpClash('early', 'late'),
    ifLate: signUpClash('late', 'early'),
  },
  'an old row that loses a unique value keeps its other changes': {
    base: `${USERS}; INSERT INTO user VALUES ('p', 'p0', NULL), ('q', 'q0', NULL)`,
    early: "UPDATE user SET email = 'e', age = 1 WHERE id = 'p'",
    late: "UPDATE user SET email = 'e', age = 2 WHERE id = 'q'",
    ifEarly: {
      rows: {
        user: [
          ['p', 'e', 1],
          ['q', 'q0', 2],
        ],
      },
      conflicts: [
        {
          ...{ kind: 'unique', table: 'user', key: 'q', columns: ['email'], base: user('q', 'q0') },
          ...{ early: user('p', 'e', 1), late: user('q', 'e', 2), resolved: user('p', 'e', 1) },
        },
      ],
    },
    ifLate: {
      rows: {
        user: [
          ['p', 'p0', 1],
          ['q', 'e', 2],
        ],
      },
      conflicts: [
        {
          ...{ kind: 'unique', table: 'user', key: 'p', columns: ['email'], base: user('p', 'p0') },
          ...{ early: user('p', 'e', 1), late: user('q', 'e', 2), resolved: user('q', 'e', 2) },
        },
      ],
    },
  },
  'a deleted parent comes back for a new child': {
    base: FAMILY,
    early: "INSERT INTO child VALUES (1, 1, 'new')",
    late: 'DELETE FROM parent',
    always: {
      rows: { parent: [[1, 'old']], child: [[1, 1, 'new']] },
      conflicts: [
        {
          kind: 'foreign-key',
          table: 'parent',
          key: 1,
          columns: ['id'],
          base: OLD,
          early: OLD,
          late: null,
          resolved: OLD,
        },
      ],
    },
  },
  'of cells that together break a CHECK, the later whole row wins': {
    base: 'CREATE TABLE t (id INTEGER PRIMARY KEY, lo, hi, CHECK (lo < hi)); INSERT INTO t VALUES (1, 0, 9)',
    early: 'UPDATE t SET lo = 6',
    late: 'UPDATE t SET hi = 3',
    always: {
      rows: { t: [[1, 0, 3]] },
      conflicts: [
        {
          ...{ kind: 'check', table: 't', key: 1, columns: ['lo', 'hi'] },
          ...{ base: span(0, 9), early: span(6, 9), late: span(0, 3), resolved: span(0, 3) },
        },
      ],
    },
  },
  'the same DDL is one change': {
    base: NOTES,
    early: "ALTER TABLE t ADD c; UPDATE t SET c = 1 WHERE id = 'x'",
    late: "alter table t  add c; UPDATE t SET c = 2 WHERE id = 'y'",
    always: {
      rows: {
        t: [
          ['x', 'a0', 'b0', 1],
          [...Y, 2],
        ],
      },
      changes: ['CREATE_TABLE', 'ADD_COLUMN'],
    },
  },
  'the same migration is one change': {
    base: NOTES,
    early: (db) => db.migrate(MIGRATION).then(() => db.update('t', 'x', { a: 'a1' })),
    late: (db) => db.migrate(MIGRATION).then(() => db.update('t', 'x', { b: 'b2' })),
    always: {
      rows: {
        t: [
          ['seed', null, null, 1],
          ['x', 'a1', 'b2', null],
          [...Y, null],
        ],
      },
      changes: ['CREATE_TABLE', 'ADD_COLUMN'],
    },
  },
  'two new columns and a new table are all kept': {
    base: `${NOTES}; DELETE FROM t WHERE id = 'y'`,
    early: "ALTER TABLE t ADD c; UPDATE t SET c = 'c1'; CREATE TABLE u (v); INSERT INTO u VALUES (1)",
    late: "ALTER TABLE t ADD d; UPDATE t SET d = 'd2'",
    always: { changes: ['CREATE_TABLE', 'ADD_COLUMN', 'CREATE_TABLE', 'ADD_COLUMN'] },
    ifEarly: { rows: { t: [['x', 'a0', 'b0', 'c1', 'd2']], u: [[1]] } },
    ifLate: { rows: { t: [['x', 'a0', 'b0', 'd2', 'c1']], u: [[1]] } },
  },
})
