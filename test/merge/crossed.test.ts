import { describe, expect, test } from 'vitest'
import { device, rowsOf, run, text } from './devices.ts'
import { headOf, mergeFrom, take } from './peers.ts'

const USERS = `CREATE TABLE user (id INTEGER PRIMARY KEY, name, email UNIQUE, note);
  CREATE TABLE role (user INTEGER REFERENCES user ON DELETE CASCADE, role TEXT, PRIMARY KEY (user, role))`

/**
 * Two devices that have each merged the other's work, `early` and `late`. The late side is the established one in
 * both merges, while a merge of their two common commits goes by the early one. `old` never sees the early work.
 */
async function crossed(base, early, late, later?) {
  const [a, b, old] = [await device(), await device(), await device()]
  await run(a, base)
  await take(b, a)
  await run(a, early)
  await run(b, late)
  await take(old, b)
  await run(b, later)
  const head = headOf(a)
  await take(a, b)
  await mergeFrom(b, a, head, { asBranch: true })
  return { a, b, old }
}

const newUser = (name) => `INSERT INTO user (name, email) VALUES ('${name}', 'x');
  INSERT INTO role VALUES (last_insert_rowid(), 'admin')`
const rivals = (later?) => crossed(USERS, newUser('Ann'), newUser('Bob'), later)

const OLD_USERS = `${USERS}; INSERT INTO user (name) VALUES ('Ann'), ('Bob')`
const setEmail = (name, email) => `UPDATE user SET email = ${email} WHERE name = '${name}'`
const oldRivals = () => crossed(OLD_USERS, setEmail('Ann', "'x'"), setEmail('Bob', "'x'"))

const emails = (db) => rowsOf(db, '(SELECT name, email FROM user)')
const put = (path, content) => (db) => db.files.put(path, content)

describe.each([
  ['the device that wrote merges', (writer, other) => [writer, other]],
  ['the other device merges', (writer, other) => [other, writer]],
])('after crossed merges that met a constraint, when %s', (_, order) => {
  async function merge(writer, other) {
    const [db, source] = order(writer, other)
    const { conflicts } = await take(db, source)
    return { db, kinds: conflicts.map(({ kind }) => kind) }
  }

  test('a deleted row stays deleted, and so do its children', async () => {
    const { a, b } = await rivals()
    await a.exec("DELETE FROM user WHERE name = 'Bob'")
    const { db, kinds } = await merge(a, b)
    expect([await rowsOf(db, 'user'), await rowsOf(db, 'role'), kinds]).toEqual([[], [], []])
  })

  test('a deleted child stays deleted, though its parent has been renumbered', async () => {
    const { a, b } = await rivals()
    await a.exec('DELETE FROM role')
    const c = await device()
    await c.exec(`${USERS}; INSERT INTO user (name) VALUES ('Cy')`)
    expect((await take(b, c)).renumbered).toMatchObject([{ table: 'user', from: 1, to: 2 }])
    const { db, kinds } = await merge(a, b)
    expect(await emails(db)).toEqual([
      ['Bob', 'x'],
      ['Cy', null],
    ])
    expect([await rowsOf(db, 'role'), kinds]).toEqual([[], []])
  })

  test('a delete holds that was made before the merges, on a third device', async () => {
    const { a, b, old } = await rivals("INSERT INTO user (name) VALUES ('Cy')")
    await old.exec("DELETE FROM user WHERE name = 'Bob'")
    await take(a, old)
    const { db, kinds } = await merge(a, b)
    expect([await emails(db), kinds]).toEqual([[['Cy', null]], []])
  })

  test('a delete holds even if it leaves the very rows that the common commits merge to', async () => {
    const { a, b } = await rivals()
    await a.exec('DELETE FROM user')
    await a.exec(newUser('Ann'))
    const { db, kinds } = await merge(a, b)
    expect([await emails(db), kinds]).toEqual([[['Ann', 'x']], []])
  })

  test('a delete against an edit is a conflict, and the edited row stays', async () => {
    const { a, b } = await rivals()
    await a.exec("DELETE FROM user WHERE name = 'Bob'")
    await b.exec("UPDATE user SET note = 'edited'")
    const { db, kinds } = await merge(a, b)
    expect([await rowsOf(db, 'user'), kinds]).toEqual([[[1, 'Bob', 'x', 'edited']], ['delete']])
  })

  test('a new row under the number of a deleted one is not deleted with it', async () => {
    const { a, b } = await rivals()
    await a.exec('DELETE FROM user')
    await b.exec("DELETE FROM user; INSERT INTO user (name) VALUES ('Cy'); INSERT INTO role VALUES (1, 'admin')")
    const { db, kinds } = await merge(a, b)
    expect([await emails(db), await rowsOf(db, 'role'), kinds]).toEqual([[['Cy', null]], [[1, 'admin']], []])
  })

  test('edits of different cells both hold, with no conflict', async () => {
    const { a, b } = await rivals()
    await a.exec('UPDATE user SET email = NULL')
    await b.exec("UPDATE user SET name = 'Rob'")
    const { db, kinds } = await merge(a, b)
    expect([await emails(db), kinds]).toEqual([[['Rob', null]], []])
  })

  test('a unique value that is handed to the row which had lost it stays there', async () => {
    const { a, b } = await oldRivals()
    await a.exec(`${setEmail('Bob', 'NULL')}; ${setEmail('Ann', "'x'")}`)
    const { db, kinds } = await merge(a, b)
    expect(Object.fromEntries(await emails(db))).toEqual({ Ann: 'x', Bob: null })
    expect(kinds).toEqual([])
  })

  test('two writes to the cell that held the value are a conflict, and the later wins', async () => {
    const { a, b } = await oldRivals()
    await b.exec(setEmail('Bob', "'y'"))
    await a.exec(setEmail('Bob', 'NULL'))
    const { db, kinds } = await merge(a, b)
    expect(Object.fromEntries(await emails(db))).toEqual({ Ann: null, Bob: null })
    expect(kinds).toEqual(['cell'])
  })

  test('a row that kept the value stays deleted', async () => {
    const { a, b } = await oldRivals()
    await a.exec("DELETE FROM user WHERE name = 'Bob'")
    const { db, kinds } = await merge(a, b)
    expect([await emails(db), kinds]).toEqual([[['Ann', null]], []])
  })

  test('a row that was set aside and is inserted again stays', async () => {
    const insert = (name) => `INSERT INTO user VALUES ('${name}', 'x')`
    const { a, b } = await crossed(
      'CREATE TABLE user (name TEXT PRIMARY KEY, email UNIQUE)',
      insert('Ann'),
      insert('Bob'),
    )
    await a.exec(`${setEmail('Bob', "'y'")}; ${insert('Ann')}`)
    const { db, kinds } = await merge(a, b)
    expect(Object.fromEntries(await emails(db))).toEqual({ Ann: 'x', Bob: 'y' })
    expect(kinds).toEqual([])
  })

  test('a file that had displaced a folder stays deleted, and the folder can come back', async () => {
    const [a, b, c] = [await device(), await device(), await device()]
    await a.exec(USERS)
    await take(b, a)
    await run(a, put('f/g', 'inner'))
    await run(b, put('f', 'outer'))
    await take(c, b)
    for (const db of [b, c]) await take(db, a)
    await c.files.delete('f')
    await run(c, put('f/g', 'inner'))
    const { db } = await merge(c, b)
    expect([await db.files.list(), text(await db.files.get('f/g'))]).toEqual([['f/g'], 'inner'])
  })
})

test('where crossed merges each set the other row aside, one of the two stays', async () => {
  const [a, b] = [await device(), await device()]
  await a.exec(USERS)
  await take(b, a)
  await a.exec(newUser('Ann'))
  await b.exec(newUser('Bob'))
  const head = headOf(a)
  await take(a, b)
  await mergeFrom(b, a, head)
  expect([await emails(a), await emails(b)]).toEqual([[['Bob', 'x']], [['Ann', 'x']]])
  await take(a, b)
  expect(await rowsOf(a, '(SELECT email, role FROM user JOIN role ON user = id)')).toEqual([['x', 'admin']])
})

describe('after crossed merges that both settled a schema conflict for the late side', () => {
  async function settled(early, late) {
    const [a, b] = [await device(), await device()]
    await a.exec('CREATE TABLE t (id INTEGER PRIMARY KEY, v); INSERT INTO t VALUES (1, 0)')
    await take(b, a)
    await a.exec(early)
    await b.exec(late)
    const [ofA, ofB] = [headOf(a), headOf(b)]
    for (const [db, other, head, side] of [
      [a, b, ofB, 'theirs'],
      [b, a, ofA, 'ours'],
    ]) {
      const { conflicts } = await mergeFrom(db, other, head)
      const pending = await db.pendingMerge()
      await pending.resolve(conflicts[0].id, side)
      await pending.complete()
    }
    return [a, b]
  }

  test('a rename to the name that lost holds', async () => {
    const [a, b] = await settled('ALTER TABLE t RENAME v TO early', 'ALTER TABLE t RENAME v TO late')
    await a.exec('ALTER TABLE t RENAME late TO early')
    await b.exec('UPDATE t SET late = 2')
    expect((await take(a, b)).conflicts).toEqual([])
    expect(await a.query('SELECT * FROM t')).toEqual([{ id: 1, early: 2 }])
  })

  test('a second drop of the column that was kept is not silently undone', async () => {
    const [a, b] = await settled('ALTER TABLE t DROP v', 'UPDATE t SET v = 1')
    await a.exec('ALTER TABLE t DROP v')
    await b.exec('UPDATE t SET v = 2')
    expect(await take(a, b)).toMatchObject({ status: 'pending', conflicts: [{ kind: 'schema', columns: ['v'] }] })
  })
})
