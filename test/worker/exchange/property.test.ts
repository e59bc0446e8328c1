import fc from 'fast-check'
import { expect, test } from 'vitest'
import { store } from './fixtures.ts'
import { tables, written } from './written-table.ts'

const [seed, numRuns] = [Number(process.env.SEED ?? 20), Number(process.env.RUNS ?? 400)]

function tableIn({ preview: { t } }) {
  const names = t.columns.map(({ name }) => name)
  return { names, rows: t.rows.map((row) => names.map((name) => row[name])) }
}

test('a table as people save it imports as itself, at once or after questions', { tags: 'slow' }, async () => {
  const db = await store()
  let unaided = 0
  const property = fc.asyncProperty(tables, fc.context(), async (table, context) => {
    const { text, bytes, names, rows, answers } = written(table)
    const options = {}
    context.log(text)
    for (;;) {
      const result = await db.import(bytes, { table: 't', dryRun: true, ...options }).catch((error) => error)
      if (result.preview) {
        unaided += Number(Object.keys(options).length === 0)
        return void expect(tableIn(result)).toEqual({ names, rows })
      }
      context.log(result.message)
      expect(result).toMatchObject({ code: 'INVALID', details: { line: expect.any(Number) } })
      // The question for columns says that headerLine is the answer if the file has a header.
      const option = result.details.option === 'columns' ? 'headerLine' : result.details.option
      expect(Object.keys(answers).filter((name) => !(name in options))).toContain(option)
      options[option] = answers[option]
    }
  })
  await fc.assert(property, { seed, numRuns })
  // An importer that always asks would pass the rest.
  expect(unaided).toBeGreaterThan(numRuns / 3)
})

const ODD = [
  '2023',
  '2024',
  '7',
  '1,5',
  '1 234',
  '+5',
  '2024-01-01',
  '5%',
  "'7",
  'Total',
  'kg',
  '$',
  '-',
  'a;b',
  'a: b',
  'x\n\ny',
  'a b',
  'sep=;',
  'a@b.c',
  '#a',
  '[',
  '{a',
]
const odd = fc.constantFrom(...ODD)
const cell = fc.option(fc.oneof(odd, fc.constantFrom('', 'word', 2023, 1999, 5, -1, 1.234)))
const exported = fc
  .uniqueArray(fc.oneof(odd, fc.constantFrom('name', 'n')), { minLength: 1, maxLength: 4 })
  .chain((names) => {
    const each = (arbitrary) => fc.array(arbitrary, { minLength: names.length, maxLength: names.length })
    const types = each(fc.constantFrom('TEXT', 'INTEGER', 'REAL', ''))
    return fc.record({ names: fc.constant(names), types, rows: fc.array(each(cell), { minLength: 1, maxLength: 4 }) })
  })

test('every export imports unaided, under its own names', { tags: 'slow' }, async () => {
  const db = await store()
  const property = fc.asyncProperty(exported, fc.context(), async ({ names, types, rows }, context) => {
    const columns = names.map((name, i) => `"${name}" ${types[i]}`)
    const values = rows.map((row) => `(${row.map(() => '?')})`)
    await db.exec(`DROP TABLE IF EXISTS s; CREATE TABLE s (${columns}); INSERT INTO s VALUES ${values}`, rows.flat())
    const stored = await db.find('s')
    for (const format of ['csv', 'json', 'jsonl', 'yaml']) {
      const file = await db.export({ format, table: 's' })
      context.log(Buffer.from(file).toString())
      const name = `t.${format}`
      const made = tableIn(await db.import(file, { name, dryRun: true }))
      // A new CSV column of both text and numbers is text.
      const asText = (table) =>
        table.map((row) =>
          row.map((value) => (value === null ? null : String(value).replace(/\.0$/, '').replace('1.2340', '1.234'))),
        )
      expect([made.names, asText(made.rows)]).toEqual([
        names,
        asText(stored.map((row) => names.map((name) => row[name]))),
      ])
      if (format === 'csv')
        expect((await db.import(file, { name, table: 's', dryRun: true })).preview.s.rows).toEqual(stored)
    }
  })
  await fc.assert(property, { seed, numRuns: numRuns / 4 })
})
