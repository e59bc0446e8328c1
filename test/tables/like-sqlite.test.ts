import initSqlJs from 'sql.js'
import { expect, test } from 'vitest'
import { openMemory, sqlite } from '../support/engine.ts'
import { statements } from './random-sql.ts'
import { dump, rebuilt } from './twins.ts'

const SEEDS = Number(process.env.SEEDS ?? 40)

/** With a trigger on the table, SQLite checks a STRICT row's types before its NULLs instead of after. */
const EITHER_FIRST = /^(cannot store|NOT NULL constraint).*/

/** Runs each statement, going on after a failure, as an app that catches errors inside a transaction would. */
async function outcomes(list, query) {
  const results = []
  for (const sql of list) {
    results.push(await (async () => query(sql))().catch(({ message }) => message.replace(EITHER_FIRST, 'a bad cell')))
    if (sql.includes('OR ROLLBACK') && typeof results.at(-1) === 'string') return { results, keep: false }
  }
  return { results, keep: true }
}

/**
 * Whether SQLite undoes the earlier rows of an OR IGNORE or OR FAIL statement that meets a value of the wrong type
 * depends on how it was compiled. Any trigger makes it do so, and Offshoot's tables always have triggers.
 */
function undoingTypeErrors(query, sql) {
  if (!/OR (IGNORE|FAIL|ROLLBACK|REPLACE)/.test(sql) || sql.startsWith('CREATE')) return query(sql)
  query('SAVEPOINT statement')
  try {
    return query(sql)
  } catch (error) {
    if (/cannot store|datatype mismatch/.test(error.message)) query('ROLLBACK TO statement')
    throw error
  }
}

for (let seed = 0; seed < SEEDS; seed++) {
  const name = 'random SQL gives what plain sql.js gives, also in a database moved by diff or rebuilt from git'
  test(`${name} (seed ${seed})`, { tags: seed < 15 ? [] : 'slow' }, async () => {
    await sqlite()
    const plain = new (await initSqlJs()).Database()
    plain.run('PRAGMA foreign_keys = ON')
    const plainQuery = (sql) => {
      const [{ columns = [], values = [] } = {}] = plain.exec(sql)
      return values.map((row) => Object.fromEntries(columns.map((name, i) => [name, row[i]])))
    }
    const db = await openMemory()
    const follower = await rebuilt(db)
    const source = statements(seed)
    for (let step = 0; step < 60; step++) {
      const list = step === 0 ? source.setUp : source.next()
      plain.run('BEGIN')
      const expected = await outcomes(list, (sql) => undoingTypeErrors(plainQuery, sql))
      if (expected.keep) plain.run('COMMIT')
      else await outcomes(['ROLLBACK'], plainQuery)
      let actual: unknown
      await db
        .transaction(async (tx) => {
          actual = await outcomes(list, tx.query)
          if (!actual.keep) throw new Error('undo')
        })
        .catch((error) => expect(error.message, list.join('; ')).toBe('undo'))
      expect(actual, list.join('; ')).toEqual(expected)
      expect(await dump(db.query), list.join('; ')).toEqual(await dump(plainQuery))
      if (step % 3 === 0) expect(await dump(follower.query), list.join('; ')).toEqual(await dump(plainQuery))
    }
    expect(await dump((await rebuilt(db)).query)).toEqual(await dump(plainQuery))
    plain.close()
    await db.close()
  })
}
