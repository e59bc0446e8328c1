import { expect, test } from 'vitest'
import { addChecksum } from '../../src/git/storage/checksum.ts'
import { parseRecord } from '../../src/git/storage/indexeddb/record.ts'
import { splitScript } from '../../src/tables/sql/script.ts'

test.each([
  ['a header that is not JSON', '\x01,'],
  ['a header that is null', '\x04null'],
  ['refs that are no list', '\x0a{"refs":1}'],
  ['an object of no type', `\x02{}\x07${'a'.repeat(20)}\0`],
  ['an object that is cut short', `\x02{}\x03${'a'.repeat(20)}\x09abc`],
])('a journal record with a right checksum and %s is corrupt', (_, record) => {
  const stored = addChecksum(Buffer.from(record, 'latin1'), 1)
  expect(() => parseRecord(1, stored)).toThrow(expect.objectContaining({ code: 'CORRUPT' }))
})

test('a vertical tab after other space is space, as it is to SQLite', () => {
  expect(splitScript('SELECT 1; \v; SELECT 2')).toEqual(['SELECT 1', 'SELECT 2'])
})
