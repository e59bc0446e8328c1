import fc from 'fast-check'
import { expect, test } from 'vitest'
import { caseSafeName, originalName, segmentFault } from '../../src/git/repo/names.ts'
import { decodeLine, encodeLine } from '../../src/tables/format/line.ts'
import { decodeManifest } from '../../src/tables/format/manifest.ts'
import { cellKey } from '../../src/tables/format/sort-key.ts'
import { integer, real } from '../../src/tables/sql/cell.ts'
import { parseScript } from '../../src/tables/sql/command.ts'
import { readHandRow } from '../../src/tables/state/hand-row.ts'
import { TableFiles } from '../../src/tables/state/table-files.ts'
import { openMemory, sqlite } from '../support/engine.ts'

const check = (property) => fc.assert(property, { seed: 1, numRuns: 1000 })
const text = fc.oneof(fc.string({ unit: 'binary' }), fc.string({ unit: fc.constantFrom(...'aA -.,/_~"\\%+=') }))
const cell = fc.oneof(
  fc.constant(null),
  fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }).map(integer),
  fc.integer({ min: -12, max: 12 }),
  fc.double({ noNaN: true }).map(real),
  fc.integer({ min: -24, max: 24 }).map((n) => real(n / 2)),
  text,
  fc.uint8Array(),
)
const soup = (...pieces) => fc.array(fc.constantFrom(...pieces), { maxLength: 14 }).map((parts) => parts.join(''))
const jsonish = soup(
  '{',
  '}',
  '[',
  ']',
  '"a"',
  '"tables"',
  '"$base64"',
  ':',
  ',',
  '"',
  '\\',
  '1',
  '-',
  'e',
  'null',
  ' ',
  '{"a":',
)

test('a row comes back from its line exactly, and the line is JSON', () =>
  check(
    fc.property(cell, cell, (a, b) => {
      const line = encodeLine(['a', 'b"'], [a, b])
      expect(Object.keys(JSON.parse(line))).toEqual(['a', 'b"'])
      expect(decodeLine(['a', 'b"'], line)).toStrictEqual([a, b])
    }),
  ))

test('sort keys are equal and ordered just as SQLite compares the values', async () => {
  const db = (await sqlite()).open()
  check(
    fc.property(cell, cell, fc.constantFrom('BINARY', 'NOCASE', 'RTRIM'), (a, b, collation) => {
      const [[same, less]] = db.all(`SELECT ?1 IS ?2 COLLATE ${collation}, ?1 < ?2 COLLATE ${collation}`, [a, b])
      const [left, right] = [cellKey(a, collation), cellKey(b, collation)]
      expect(left === right).toBe(same === 1)
      if (less !== null) expect(left < right).toBe(less === 1)
    }),
  )
})

test('any name becomes a valid file name, distinct even on a case-blind disk', () =>
  check(
    fc.property(fc.oneof(text, fc.constantFrom('con', 'NUL.txt', '.git', 'git~1', '..', 'a.')), (name) => {
      fc.pre(name !== '')
      const safe = caseSafeName(name)
      expect(segmentFault(safe)).toBeUndefined()
      expect(originalName(safe) ?? name).toBe(name)
      if (name !== name.toUpperCase())
        expect(caseSafeName(name.toUpperCase()).toLowerCase()).not.toBe(safe.toLowerCase())
    }),
  ))

test('a malformed stored line or tenant.json gives CORRUPT, and a hand-written line is read only if it is JSON', async () => {
  const db = await openMemory()
  await db.exec('CREATE TABLE t (a PRIMARY KEY) WITHOUT ROWID')
  const { caster, schema } = await db.store.states.at((await db.log())[0].id)
  const [table] = schema.tables
  const files = new TableFiles(table, { cipher: { id: '' }, fields: table.fields }, caster)
  const outcome = (read) => {
    try {
      return read() && 'read'
    } catch (error) {
      return error.code ?? 'refused'
    }
  }
  check(
    fc.property(jsonish, (line) => {
      expect(['read', 'CORRUPT']).toContain(outcome(() => files.decode(line)))
      expect(['read', 'CORRUPT']).toContain(outcome(() => decodeManifest(line, 'tenant.json', 'main')))
      if (outcome(() => readHandRow({ table, fields: [], caster, time: 0 }, line, '')) === 'read') JSON.parse(line)
    }),
  )
})

test('splitting a script ends, and drops nothing but comments and semicolons', () =>
  check(
    fc.property(
      soup('SELECT 1', ';', "'", '"', '[', ']', '`', '\n', ' ', 'CREATE TRIGGER', ' END', 'WITH', '(', ')', '?9', ':x'),
      (script) => {
        const bare = (sql) => sql.replace(/[;\s]/g, '')
        expect(
          bare(
            parseScript(script)
              .map(({ sql }) => sql)
              .join(''),
          ),
        ).toBe(bare(script))
      },
    ),
  ))
