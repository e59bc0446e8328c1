import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { test as base, expect } from '@playwright/test'
import { button, expectAccessible, expectRows, goTo, region, runSql } from '../support/demo.ts'
import { builtPackage } from '../support/package.ts'
import { serveSite } from '../support/site.ts'

const CSP = "default-src 'self'; script-src 'self' 'wasm-unsafe-eval'; img-src data:"
const MARKUP = '<u id=injected>x</u>'

const APP = {
  'index.html': `<!doctype html><html lang="en"><title>App</title><link rel="icon" href="data:,">
    <meta name="viewport" content="width=device-width"><link rel="stylesheet" href="app.css">
    <script type="module" src="app.js"></script><p class="card">The app</p><div id="place"></div>`,
  'app.css': `html { font-size: 40px } body { margin: 0 }
    #place, #place * { color: red !important; letter-spacing: 9px !important; text-transform: uppercase; --text: red }`,
  'app.js': `
    import { open } from '/offshoot/index.js'
    import { mountInspector } from '/offshoot/devtools.js'
    const db = await open('app', { author: { name: 'Ada', email: 'ada@example.com' } })
    await db.exec(\`CREATE TABLE books (id INTEGER PRIMARY KEY, title TEXT NOT NULL, stock INTEGER DEFAULT 1 CHECK (stock >= 0));
      INSERT INTO books VALUES (1, 'Emma', 5), (2, 'Kim', 12), (3, '${MARKUP}', 7)\`)
    Object.assign(window, { db, mountInspector })`,
}

const test = base.extend({
  // biome-ignore lint/correctness/noEmptyPattern: Playwright reads a fixture's needs from this pattern.
  library: [async ({}, use) => use(await builtPackage()), { scope: 'worker', timeout: 240_000 }],

  /** An app with no bundler and no framework, under a strict policy. Any error or violation fails the test. */
  page: async ({ page, library }, use) => {
    const folder = mkdtempSync(join(tmpdir(), 'offshoot-inspector-'))
    for (const [name, text] of Object.entries(APP)) writeFileSync(join(folder, name), text)
    const site = await serveSite({ '/offshoot/': library, '/app/': folder }, { 'content-security-policy': CSP })
    const errors = []
    page.on('pageerror', (error) => errors.push(error.message))
    page.on('console', (message) => message.type() === 'error' && errors.push(message.text()))
    await page.goto(`${site.url}/app/index.html`)
    await expect.poll(() => page.evaluate(() => 'mountInspector' in window)).toBe(true)
    await use(page)
    await expect(page.locator('#injected')).toHaveCount(0)
    await site.close()
    rmSync(folder, { recursive: true })
    expect(errors).toEqual([])
  },
})

const show = (page) => page.evaluate(() => void mountInspector(db, document.getElementById('place')))
const cell = (page, name) => page.getByRole('gridcell', { name, exact: true })
const press = async (page, ...keys) => {
  for (const key of keys) await page.keyboard.press(key)
}

test('the button loads the inspector on demand, and neither styles nor keys cross over', async ({ page }) => {
  const loaded = []
  page.on('request', (request) => loaded.push(request.url()))
  const look = (locator) =>
    locator.evaluate((element) => {
      const { color, fontSize, letterSpacing, textTransform, borderTopWidth } = getComputedStyle(element)
      return [color, fontSize, letterSpacing, textTransform, borderTopWidth].join()
    })
  const before = await look(page.getByText('The app'))
  await page.evaluate(() => {
    window.keys = 0
    addEventListener('keydown', () => keys++)
    window.unmount = mountInspector(db)
  })
  await expect(button(page, 'Offshoot inspector')).toBeVisible()
  expect(loaded).toEqual([])
  await button(page, 'Offshoot inspector').press('Enter')
  await cell(page, 'Emma').press('Enter')
  await expect(page.getByRole('textbox', { name: 'title' })).toBeFocused()
  await press(page, 'Escape')
  await expect(cell(page, 'Emma')).toBeFocused()
  await expectAccessible(page, 'the panel')
  await press(page, 'Escape')
  await expect(button(page, 'Offshoot inspector')).toBeFocused()
  await expect(cell(page, 'Emma')).toBeHidden()
  expect(await page.evaluate(() => keys)).toBe(0)
  await page.evaluate(() => db.update('books', 1, { title: 'Anna' }))
  await press(page, 'Enter')
  await expect(cell(page, 'Anna')).toBeVisible()
  await page.evaluate(() => db.update('books', 1, { title: 'Emma' }))
  await expect(cell(page, 'Emma')).toBeVisible()
  await page.evaluate(() => unmount())
  await expect(page.locator('offshoot-inspector')).toHaveCount(0)

  await show(page)
  expect(await look(cell(page, 'Emma'))).toBe('rgb(26, 33, 29),14px,normal,none,0px')
  expect(await look(page.getByText('The app'))).toBe(before)
})

test('rows are edited, added, deleted, undone, sorted and filtered by keyboard', { tag: '@slow' }, async ({ page }) => {
  await show(page)
  const grid = region(page, 'Rows of books')
  await cell(page, 'Emma').focus()
  await press(page, 'ArrowDown', 'End', 'ArrowLeft', 'ArrowLeft', 'Enter')
  await page.getByRole('textbox', { name: 'stock' }).fill('-1')
  await press(page, 'Enter')
  await expect(page.getByRole('alert')).toContainText('CONSTRAINT')
  await expectAccessible(page, 'a refused edit')
  await page.getByRole('textbox', { name: 'stock' }).fill('9007199254740993')
  await press(page, 'Enter')
  await expect(cell(page, '9007199254740993')).toBeFocused()
  await press(page, 'Control+z')
  await expect(cell(page, '12')).toBeFocused()

  await button(page, 'Add row').press('Enter')
  await page.getByRole('textbox', { name: 'title' }).fill('NULL')
  await expectAccessible(page, 'a new row')
  await press(page, 'Enter')
  await expect(page.getByRole('dialog')).toBeHidden()
  expect(await page.evaluate(() => db.get('books', 4))).toEqual({ id: 4, title: 'NULL', stock: 1 })
  await button(page, 'Delete row 1').press('Enter')
  await expectRows(grid, ['2|Kim|12', `3|${MARKUP}|7`, '4|NULL|1'])
  await button(page, 'stock').press('Enter')
  await expectRows(grid, ['4|NULL|1', `3|${MARKUP}|7`, '2|Kim|12'])
  await page.getByLabel('Filter', { exact: true }).fill("' OR 1 --")
  await expect(page.getByText('No row matches')).toBeVisible()
  await page.getByLabel('Filter', { exact: true }).fill('kI')
  await expectRows(grid, ['2|Kim|12'])
  await page.getByLabel('Column to filter').selectOption('stock')
  await page.getByLabel('Filter', { exact: true }).fill('< 10')
  await expectRows(grid, ['4|NULL|1', `3|${MARKUP}|7`])
})

test("it starts on the handle's branch and tenant, and edits rows under any kind of key", { tag: '@slow' }, async ({
  page,
}) => {
  await page.evaluate(async () => {
    await db.exec('CREATE TABLE "a ""b" (x, y, v, PRIMARY KEY (y, x)) WITHOUT ROWID; CREATE TABLE log (v)')
    const key = new Uint8Array(16)
    await db.tenants.create('vault', { key })
    await db.branches.create('next')
    window.own = db.branch('next').tenant('vault', { key })
    await own.exec(`INSERT INTO "a ""b" VALUES (1, x'01', 'old'), (2, x'01', 'other');
      WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 51) INSERT INTO log SELECT 'old' FROM n`)
    mountInspector(own, document.getElementById('place'))
  })
  for (const table of ['a "b', 'log']) {
    await button(page, table).click()
    if (table === 'log') await button(page, 'Next').click()
    await expect(cell(page, 'old')).toHaveCount(1)
    await cell(page, 'old').dblclick()
    await page.getByRole('textbox', { name: 'v' }).fill('007')
    await press(page, 'Enter')
    await expect(cell(page, '007')).toBeVisible()
  }
  const edited = `SELECT x FROM "a ""b" WHERE v = '007' UNION ALL SELECT rowid FROM log WHERE v = '007'`
  expect(await page.evaluate(async (sql) => (await own.raw(sql)).rows, edited)).toEqual([[1], [51]])
})

test("a row's history names who wrote each cell, and the slider marks what changed", { tag: '@slow' }, async ({
  page,
}) => {
  await page.evaluate(async () => {
    const by = (name) => ({ author: { name, email: '' } })
    await db.branches.create('other')
    await db.branch('other').update('books', 1, { title: 'Anna' }, by('Ben'))
    await db.update('books', 1, { stock: 6 }, by('Cy'))
    await db.merge('other')
  })
  await show(page)
  await button(page, 'History of row 1').click()
  await expect(region(page, 'Who wrote each cell').locator('tbody tr')).toHaveText([/^id1Ada/, /AnnaBen/, /6Cy/])
  await expectAccessible(page, "a row's history")
  await press(page, 'Escape')

  await page.getByRole('slider').press('ArrowLeft')
  await expect(page.locator('[data-changed]')).toHaveText(['6'])
  await expect(page.getByText('books: 1 edited')).toBeVisible()
  await expect(button(page, 'Add row')).toBeHidden()
  await expectAccessible(page, 'the past')
})

test('Stop ends a query and a write that would run for ever', async ({ page }) => {
  const endless = 'WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT count(*) FROM n'
  await show(page)
  await goTo(page, 'Query')
  await runSql(page, endless)
  await expect(page.getByText('Reading…')).toBeVisible()
  await button(page, 'Stop').click()
  await expect(page.getByText('Stopped')).toBeVisible()
  await runSql(page, `DELETE FROM books WHERE id = 1; UPDATE books SET stock = (${endless})`)
  await button(page, 'Stop').click()
  await expect(page.getByRole('alert')).toContainText('ABORTED')
  await page.getByRole('textbox', { name: 'SQL' }).selectText()
  await page.keyboard.type('SELECT sum(stock) FROM books')
  await press(page, 'Control+Enter')
  await expectRows(region(page, 'Result'), ['24'])
})

test('the Repository view shows the real files, and merges an edit with what the app wrote meanwhile', async ({
  page,
}) => {
  await show(page)
  await goTo(page, 'Repository')
  await expect(page.getByRole('list', { name: 'Files' })).toContainText('offshoot.json')
  for (const folder of ['tenants/', 'tables/']) await button(page, folder).press('Enter')
  await expect(region(page, 'File').getByRole('listitem').last()).toHaveText(`{"id":3,"title":"${MARKUP}","stock":7}`)
  await expectAccessible(page, 'a file')
  await button(page, 'Edit this file').click()
  const editor = page.getByRole('textbox', { name: 'Text' })
  const text = await editor.inputValue()
  await page.evaluate(() => db.update('books', 1, { stock: 0 }))
  await editor.fill(text.replace('"Kim"', 'null'))
  await button(page, 'Commit').click()
  await expect(page.getByRole('alert')).toContainText('0.jsonl, line 2')
  await editor.fill(text.replace('Emma', 'Anna'))
  await button(page, 'Commit').click()
  await expect(region(page, 'File')).toContainText('{"id":1,"title":"Anna","stock":0}')
  expect(await page.evaluate(() => db.get('books', 1))).toEqual({ id: 1, title: 'Anna', stock: 0 })
})
