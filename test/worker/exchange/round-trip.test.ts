import fc from 'fast-check'
import { expect, test } from 'vitest'
import { store } from './fixtures.ts'

const pieces = [
  ...`'",;|\t\r\n =+-@.0159eN\\xé#:[{\0\ufeff\u2028\x85😀`,
  'no',
  'null',
  'true',
  '\\N',
  '\\x01',
  '000',
  'sep=',
]
const strings = fc.array(fc.constantFrom(...pieces), { maxLength: 5 }).map((parts) => parts.join(''))
const integers = fc.oneof(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), fc.integer())
const reals = fc.oneof(
  fc.double({ noNaN: true }),
  fc.integer().map((n) => n / 1000),
)
const blobs = fc.uint8Array({ maxLength: 4 })
const row = fc.record({
  words: fc.option(strings),
  whole: fc.option(integers),
  fraction: fc.option(reals),
  bytes: fc.option(blobs),
  anything: fc.option(fc.oneof(strings, integers, reals, blobs)),
})

const TABLE = 'CREATE TABLE t (words TEXT, whole INTEGER, fraction REAL, bytes BLOB, anything)'
const EDGES = `INSERT INTO t (words, anything) VALUES (NULL, NULL), ('', NULL), ('1,5', 1), ('1.234', 1.0), ('12', '1'),
  ('-5', 1e21), ('1,234', 9e999), ('no', x''), ('2024-01-01', 1e18)`
const EXACT = 'SELECT *, typeof(words), typeof(whole), typeof(fraction), typeof(anything) FROM t ORDER BY rowid'

test.each(['csv', 'json', 'jsonl', 'yaml', 'sql', 'sqlite'])(
  'every value comes back from %s with its type',
  async (format) => {
    const db = await store(`${TABLE}; ${EDGES}`)
    await db.insert('t', fc.sample(row, { seed: 7, numRuns: 1500 }))
    const file = await db.export({ format })
    for (const sql of format === 'sql' ? [''] : ['', TABLE]) {
      const copy = await store(sql)
      await copy.import(file, format === 'csv' || format === 'jsonl' ? { table: 't' } : {})
      expect(await copy.query(EXACT)).toEqual(await db.query(EXACT))
    }
  },
)

test('a CSV column of text that looks like numbers, empty text and NULL comes back unchanged', async () => {
  const db = await store("CREATE TABLE t (a TEXT); INSERT INTO t VALUES ('1'), (NULL), (''), ('2,5'), ('a;b'), ('1.0')")
  const copy = await store()
  await copy.import(await db.export({ format: 'csv' }), { table: 't' })
  expect(await copy.find('t')).toEqual(await db.find('t'))
})
