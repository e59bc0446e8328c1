import { everyWay } from './every-way.ts'

const PEOPLE = `CREATE TABLE t (id INTEGER PRIMARY KEY, email TEXT UNIQUE, note TEXT);
  INSERT INTO t VALUES (1, 'p', 'n1'), (2, 'q', 'n2')`
const EDIT = "UPDATE t SET note = 'edited' WHERE id = 1"
const rebuild = (table, columns) => `PRAGMA foreign_keys = OFF; CREATE TABLE scratch (${columns});
  INSERT INTO scratch SELECT * FROM ${table}; DROP TABLE ${table}; ALTER TABLE scratch RENAME TO ${table}`
const person = (id, email, note) => ({ id, email, note })

const TAGGED = `CREATE TABLE post (id INTEGER PRIMARY KEY, title);
  CREATE TABLE tag (post REFERENCES post ON DELETE CASCADE, name, PRIMARY KEY (post, name));
  INSERT INTO post VALUES (1, 'old'); INSERT INTO tag VALUES (1, 'news')`
const revived = (id) => ({
  ...{ kind: 'delete', table: 'post', key: id, columns: ['title'], base: { id, title: 'old' } },
  ...{ early: { id, title: 'edited' }, late: null, resolved: { id, title: 'edited' } },
})

everyWay({
  'a column is renamed on one side and edited on the other': {
    base: PEOPLE,
    early: EDIT,
    late: 'ALTER TABLE t RENAME note TO remark; ALTER TABLE t RENAME TO u',
    always: {
      rows: {
        '(SELECT id, remark FROM u)': [
          [1, 'edited'],
          [2, 'n2'],
        ],
      },
    },
  },
  'two columns swap names on one side, and one is edited on the other': {
    base: PEOPLE,
    early: 'ALTER TABLE t RENAME note TO x; ALTER TABLE t RENAME email TO note; ALTER TABLE t RENAME x TO email',
    late: EDIT,
    always: {
      rows: {
        '(SELECT id, email FROM t)': [
          [1, 'edited'],
          [2, 'n2'],
        ],
      },
    },
  },
  'a NOT NULL column with a default is added on one side, and rows on the other': {
    base: PEOPLE,
    early: "ALTER TABLE t ADD state TEXT NOT NULL DEFAULT 'new'; UPDATE t SET state = 'old' WHERE id = 1",
    late: "INSERT INTO t (email) VALUES ('r')",
    always: {
      rows: {
        t: [
          [1, 'p', 'n1', 'old'],
          [2, 'q', 'n2', 'new'],
          [3, 'r', null, 'new'],
        ],
      },
    },
  },
  'a table is rebuilt on one side and edited on the other': {
    base: PEOPLE,
    early: rebuild('t', "id INTEGER PRIMARY KEY, email TEXT NOT NULL UNIQUE, note TEXT CHECK (note != '')"),
    late: `${EDIT}; DELETE FROM t WHERE id = 2; INSERT INTO t VALUES (5, 'r', 'n5')`,
    always: {
      rows: {
        t: [
          [1, 'p', 'edited'],
          [5, 'r', 'n5'],
        ],
      },
    },
  },
  'each side rebuilds another table under the same scratch name': {
    base: `${PEOPLE}; CREATE TABLE u (id INTEGER PRIMARY KEY, v); INSERT INTO u VALUES (1, 'v0')`,
    early: `${rebuild('t', 'id INTEGER PRIMARY KEY, email TEXT NOT NULL, note TEXT')}; UPDATE u SET v = 'v1'`,
    late: `${rebuild('u', 'id INTEGER PRIMARY KEY, v NOT NULL')}; ${EDIT}`,
    always: {
      rows: {
        t: [
          [1, 'p', 'edited'],
          [2, 'q', 'n2'],
        ],
        u: [[1, 'v1']],
      },
    },
  },
  'a row is deleted and made again on one side, and edited on the other': {
    base: PEOPLE,
    early: EDIT,
    late: async (db) => {
      await db.delete('t', 1)
      await db.insert('t', person(1, 'again', 'n1'))
    },
    always: {
      rows: {
        t: [
          [1, 'again', 'edited'],
          [2, 'q', 'n2'],
        ],
      },
    },
  },
  "an edit never lands on a new row that SQLite gave a deleted row's number, nor does that row's child move": {
    base: TAGGED,
    early: "UPDATE post SET title = 'edited'",
    late: "DELETE FROM post; INSERT INTO post (title) VALUES ('new'); INSERT INTO tag VALUES (1, 'news')",
    always: { renumbered: [['post', 1, 2]] },
    ifEarly: {
      rows: {
        post: [
          [1, 'edited'],
          [2, 'new'],
        ],
        tag: [[2, 'news']],
      },
      conflicts: [revived(1)],
    },
    ifLate: {
      rows: {
        post: [
          [1, 'new'],
          [2, 'edited'],
        ],
        tag: [[1, 'news']],
      },
      conflicts: [revived(2)],
    },
  },
  'a primary key is changed while its unique value stays': {
    base: `${PEOPLE}; CREATE TABLE pet (name TEXT PRIMARY KEY, owner INTEGER REFERENCES t ON UPDATE CASCADE)`,
    early: 'UPDATE t SET id = 10 WHERE id = 1',
    late: `${EDIT}; INSERT INTO pet VALUES ('cat', 1)`,
    always: {
      rows: {
        t: [
          [2, 'q', 'n2'],
          [10, 'p', 'edited'],
        ],
        pet: [['cat', 10]],
      },
    },
  },
  'two rows swap a unique value': {
    base: PEOPLE,
    early: "UPDATE t SET email = NULL; UPDATE t SET email = iif(id = 1, 'q', 'p')",
    late: EDIT,
    always: {
      rows: {
        t: [
          [1, 'q', 'edited'],
          [2, 'p', 'n2'],
        ],
      },
    },
  },
  'a unique index is added on one side, and a duplicate on the other': {
    base: PEOPLE,
    early: 'CREATE UNIQUE INDEX one_note ON t (note)',
    late: "INSERT INTO t VALUES (3, 'r', 'n1'), (4, 's', 'n4')",
    always: {
      rows: {
        t: [
          [1, 'p', 'n1'],
          [2, 'q', 'n2'],
          [4, 's', 'n4'],
        ],
      },
      conflicts: [
        {
          ...{ kind: 'unique', table: 't', key: 3, columns: ['note'], base: null },
          ...{ early: person(1, 'p', 'n1'), late: person(3, 'r', 'n1'), resolved: person(1, 'p', 'n1') },
        },
      ],
    },
  },
  'rows that refer to their own table follow each other': {
    base: 'CREATE TABLE node (id INTEGER PRIMARY KEY, up INTEGER REFERENCES node, name)',
    early: "INSERT INTO node (up, name) VALUES (NULL, 'e'), (1, 'e1')",
    late: "INSERT INTO node (up, name) VALUES (2, 'l1'), (NULL, 'l')",
    always: {
      renumbered: [
        ['node', 1, 3],
        ['node', 2, 4],
      ],
    },
    ifEarly: {
      rows: {
        node: [
          [1, null, 'e'],
          [2, 1, 'e1'],
          [3, 4, 'l1'],
          [4, null, 'l'],
        ],
      },
    },
    ifLate: {
      rows: {
        node: [
          [1, 2, 'l1'],
          [2, null, 'l'],
          [3, null, 'e'],
          [4, 3, 'e1'],
        ],
      },
    },
  },
  'a table with no primary key keeps the rows of both sides': {
    base: 'CREATE TABLE t (v)',
    early: "INSERT INTO t VALUES ('early')",
    late: "INSERT INTO t VALUES ('late')",
    always: { rows: { t: [['early'], ['late']] }, renumbered: [['t', 1, 2]] },
  },
  'AUTOINCREMENT does not give out a number that either side has used': {
    base: 'CREATE TABLE t (id INTEGER PRIMARY KEY AUTOINCREMENT, v)',
    early: "INSERT INTO t (v) VALUES ('v'), ('gone'), ('gone'); DELETE FROM t WHERE id > 1",
    late: "INSERT INTO t (v) VALUES ('w')",
    always: { renumbered: [['t', 1, 4]] },
    ifEarly: {
      rows: {
        t: [
          [1, 'v'],
          [4, 'w'],
        ],
        sqlite_sequence: [['t', 4]],
      },
    },
    ifLate: {
      rows: {
        t: [
          [1, 'w'],
          [4, 'v'],
        ],
        sqlite_sequence: [['t', 4]],
      },
    },
  },
  'triggers do not fire again': {
    base: `${PEOPLE}; CREATE TABLE audit (note TEXT PRIMARY KEY);
      CREATE TRIGGER noted AFTER INSERT ON t BEGIN INSERT INTO audit VALUES (NEW.note); END`,
    early: "INSERT INTO t VALUES (3, 'r', 'early')",
    late: "INSERT INTO t VALUES (4, 's', 'late')",
    always: { rows: { audit: [['early'], ['late']] } },
  },
})
