import { randomBytes } from 'node:crypto'
import ExcelJS from 'exceljs'
import { strToU8, unzipSync, zipSync } from 'fflate'
import { expect, test } from 'vitest'
import { failure, rowsOf, store } from './fixtures.ts'

/** A workbook as ExcelJS writes it. `adjust` gets its first sheet. */
async function workbook(sheets, adjust = () => {}, options = {}) {
  const book = new ExcelJS.Workbook()
  for (const [name, rows] of Object.entries(sheets)) book.addWorksheet(name).addRows(rows)
  adjust(book.worksheets[0], book)
  return new File([await book.xlsx.writeBuffer(options)], 'shop.xlsx')
}

const day = new Date('2024-10-16T00:00:00Z')

test.each([true, false])('cells keep their types, with shared strings %s', async (useSharedStrings) => {
  const rich = { richText: [{ text: 'Zoë ' }, { text: '<&> 😀', font: { bold: true } }] }
  const row = {
    text: useSharedStrings ? rich : 'Zoë <&> 😀',
    digits: '007',
    zip: 501,
    whole: 3,
    part: 0.1,
    done: true,
    day,
    moment: new Date('2024-10-16T09:30:15Z'),
    time: 0.395833333333333,
    span: 1.5,
    sum: { formula: 'D2*2', result: 6 },
    label: { formula: 'B2&"x"', result: '007x' },
    none: null,
  }
  const formats = { C2: '00000', E2: '0.00 "days"', H2: 'dd.mm.yyyy hh:mm', I2: 'h:mm AM/PM', J2: '[h]:mm' }
  const format = (sheet) =>
    Object.entries(formats).map(([cell, numFmt]) => Object.assign(sheet.getCell(cell), { numFmt }))
  const file = await workbook({ Sheet1: [Object.keys(row), Object.values(row)] }, format, { useSharedStrings })
  const db = await store()
  expect(await db.import(file)).toEqual({ commit: expect.any(String), tables: { shop: 1 } })
  const changed = { text: 'Zoë <&> 😀', zip: '00501', done: 1, sum: 6, label: '007x' }
  const times = { day: '2024-10-16', moment: '2024-10-16T09:30:15', time: '09:30:00', span: '36:00:00' }
  expect(await db.find('shop')).toEqual([{ ...row, ...changed, ...times }])
})

test('dates are counted from 1904 where the workbook says so', async () => {
  const file = await workbook({ a: [['day'], [day]] }, (_, book) => Object.assign(book.properties, { date1904: true }))
  expect(await rowsOf(file)).toEqual([{ day: '2024-10-16' }])
})

test('each sheet is a table, and titles, errors, unsaved formulas and empty sheets are named', async () => {
  const goods = [
    [null, 'Price list'],
    [],
    [null, 'id', 'price'],
    [null, 1, { error: '#DIV/0!' }],
    [null, 2, { formula: 'B4' }],
    [null, 3, 2.5],
  ]
  const db = await store()
  const { tables, leftOut } = await db.import(await workbook({ goods, notes: [], staff: [['name'], ['Ada']] }))
  expect(tables).toEqual({ goods: 3, staff: 1 })
  expect((await db.find('goods')).map(Object.values)).toEqual([
    [1, null],
    [2, null],
    [3, 2.5],
  ])
  expect(leftOut.map(({ what }) => what)).toEqual([
    'Row 4 of "goods" ("C4 #DIV/0!")',
    'Row 5 of "goods" ("C5")',
    'The sheet "notes"',
    'Row 1 of "goods" ("Price list")',
  ])
})

test('a question names its sheet and row, and the option sheet says which to answer for', async () => {
  const file = await workbook({
    staff: [['name'], ['Ada']],
    crop: [
      ['fruit', 'kg'],
      ['fig', 2],
      ['Total', 2],
    ],
  })
  await expect((await store()).import(file)).rejects.toThrow(/^Row 3 of "crop": this looks like a row of totals/)
  expect((await failure(rowsOf(file, { lastLine: 2 }))).details.option).toBe('sheet')
  expect(await rowsOf(file, { sheet: 'crop', lastLine: 2 })).toEqual([{ fruit: 'fig', kg: 2 }])
})

test('a word in a column of numbers is refused', async () => {
  const db = await store('CREATE TABLE t (n REAL)')
  await expect(db.import(await workbook({ t: [['n'], [1], ['n/a']] }))).rejects.toThrow(
    /^Row 3 of "t": "n\/a" is no number/,
  )
})

test('other archives, damaged sheets and bombs are refused', async () => {
  await expect(rowsOf(zipSync({ 'a.txt': strToU8('a') }))).rejects.toThrow('no .xlsx workbook')
  const parts = unzipSync(new Uint8Array(await (await workbook({ a: [['n'], [1]] })).arrayBuffer()))
  const path = 'xl/worksheets/sheet1.xml'
  await expect(rowsOf(zipSync({ ...parts, [path]: parts[path].subarray(0, -40) }))).rejects.toThrow('damaged')
  const bomb = Buffer.from(zipSync({ ...parts, [path]: randomBytes(600_000) }))
  // The size that the central directory declares lies 22 bytes before the name.
  bomb.writeUInt32LE(2 ** 29, bomb.lastIndexOf(path) - 22)
  expect(await failure(rowsOf(bomb))).toMatchObject({ code: 'LIMIT' })
})
