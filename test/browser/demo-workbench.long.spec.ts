import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import {
  addItem,
  button,
  expect,
  expectAccessible,
  expectRows,
  goTo,
  region,
  runSql,
  storedText,
  test,
  typeSql,
} from '../support/demo.ts'
import { git, startGitServer } from '../support/git-server.ts'

test.use({ serviceWorkers: 'block' })

test.beforeEach(async ({ page }) => {
  await page.goto('./#/workbench')
  await expect(page.getByText(/^7 rows in/)).toBeVisible()
})

async function create(page, what, name, key = '') {
  await button(page, `New ${what}`).click()
  if (key) await page.getByLabel('Key').fill(key)
  await page.getByLabel('Name', { exact: true }).fill(name)
  await button(page, 'Create').click()
  await expect(page.getByRole('combobox', { name: what })).toHaveValue(name)
}

test('the editor highlights, completes from the schema, and runs scripts', async ({ page }) => {
  const result = region(page, 'Result')
  await expect(page.locator('.token-keyword').first()).toHaveText('SELECT')
  await expectAccessible(page, 'query')
  for (const [typed, offered] of [
    ['SELECT * FROM boo', 'books'],
    ['SELECT author_', 'author_id'],
  ]) {
    await typeSql(page, typed)
    await page.keyboard.press('Control+Space')
    await expect(page.getByRole('listbox').getByRole('option').first()).toHaveText(offered)
  }
  for (const typed of ['SELECT books.tit', 'SELECT * FROM books WHERE tit']) {
    await typeSql(page, typed)
    await page.keyboard.press('Control+Space')
    await expect(page.getByRole('listbox').getByRole('option', { name: 'title' })).toHaveCount(1)
  }
  await typeSql(page, 'SELECT pri')
  await page.keyboard.press('Control+Space')
  await expect(page.getByRole('listbox').getByRole('option')).toContainText(['price', 'PRIMARY'])
  await expect(page.getByRole('option', { name: /PRINT|PRIOR/ })).toHaveCount(0)

  await typeSql(
    page,
    "CREATE TABLE t (a); INSERT INTO t VALUES ('x;y'), (NULL), (x'0102'), (9007199254740993); SELECT a FROM t; -- end",
  )
  await page.keyboard.press('Control+Enter')
  await expectRows(result, ['x;y', 'NULL', 'blob, 2 B', '9007199254740993'])
  await runSql(page, "WITH n(v) AS (VALUES ('once')) INSERT INTO t SELECT v FROM n")
  await expectRows(result, ['x;y', 'NULL', 'blob, 2 B', '9007199254740993', 'once'])
  await runSql(
    page,
    'CREATE TRIGGER g AFTER DELETE ON t BEGIN SELECT 1; END; DELETE FROM t WHERE rowid = 1 RETURNING a',
  )
  await expectRows(result, ['x;y'])
  await runSql(page, 'UPDATE books SET price = -1')
  await expect(page.getByRole('alert')).toContainText('CONSTRAINT')
})

test('the grid scrolls through 100,000 rows and draws few of them', async ({ page }) => {
  await button(page, 'Make 100,000 rows').click()
  await button(page, 'Run').click()
  await expect(page.getByText(/^100,000 rows in/)).toBeVisible({ timeout: 90_000 })
  const grid = region(page, 'Result')
  const row = (id) => grid.getByRole('cell', { name: String(id), exact: true })
  await grid.scrollIntoViewIfNeeded()
  await grid.evaluate((element) => element.scrollTo(0, element.scrollHeight / 2))
  await expect(row(50_003)).toBeInViewport()
  await expect(grid.getByRole('columnheader', { name: 'sensor' })).toBeInViewport()
  await grid.press('End')
  await expect(row(100_000)).toBeInViewport()
  expect(await grid.getByRole('row').count()).toBeLessThan(100)
})

test('the graph shows each commit cell by cell, and the slider reads the past', async ({ page }) => {
  await runSql(page, 'SELECT count(*), sum(stock) FROM books')
  await expectRows(region(page, 'Result'), ['7|73'])
  await page.getByRole('slider').press('ArrowLeft')
  await expect(page.locator('[data-changed]')).toHaveText(['75'])
  await page.getByRole('slider').press('Home')
  await expectRows(region(page, 'Result'), ['4|54'])
  await runSql(page, 'DELETE FROM books')
  await expect(page.getByRole('alert')).toContainText('READ_ONLY')
  await button(page, 'Back to now').click()
  await expectRows(region(page, 'Result'), ['7|73'])

  await goTo(page, 'History')
  const changes = region(page, 'Changes')
  await expect(changes.locator('del')).toHaveText(['8.5', '20'])
  await expect(changes.locator('ins')).toHaveText(['10', '18'])
  const lanes = await page.locator('.graph circle').evaluateAll((dots) => dots.map((dot) => dot.cx.baseVal.value))
  expect(lanes).toEqual([8, 8, 24, 8, 8])
  await expectAccessible(page, 'history')
  await page.getByRole('button', { name: 'Open the bookshop' }).click()
  await expect(changes).toContainText('CREATE TABLE books')
  await expect(changes.getByRole('rowheader', { name: 'added' })).toHaveCount(8)
})

test('a branch keeps its writes apart, and a conflict is settled side by side', async ({ page }) => {
  const prices = 'SELECT price, stock FROM books WHERE author_id = 2'
  await create(page, 'branch', 'scratch')
  await runSql(page, `UPDATE books SET price = 0; ${prices}`)
  await expectRows(region(page, 'Result'), ['0|18', '0|4'])
  await page.getByLabel('Branch', { exact: true }).selectOption('main')
  await expectRows(region(page, 'Result'), ['10|18', '13|4'])

  await goTo(page, 'Merge')
  await page.getByLabel('From').selectOption('spring-sale')
  await button(page.locator('form'), 'Merge').click()
  await expect(page.locator('[data-disputed=true] dd')).toHaveText(['10 was 8.5', '6.5 was 8.5'])
  await expectAccessible(page, 'merge')
  await expect(page.getByText('No conflicts so far')).toBeHidden()
  await expect(page.getByRole('heading', { level: 4 })).toHaveText(['main by You', 'spring-sale by You'])
  await button(page, 'Type a value').click()
  await page.getByRole('textbox', { name: 'price' }).fill('-1')
  await button(page, 'Use it').click()
  await expect(page.getByRole('alert')).toContainText('CONSTRAINT')
  await page.getByRole('textbox', { name: 'price' }).fill('7.25')
  await button(page, 'Use it').click()
  await expect(page.getByText('price is 7.25')).toBeVisible()
  await button(page, 'Keep spring-sale').click()
  await expect(button(page, 'Keep spring-sale')).toHaveAttribute('aria-pressed', 'true')
  await button(page, 'Complete merge').click()
  await expect(
    region(page, 'Settled conflicts').getByRole('heading', { name: 'spring-sale by You kept' }),
  ).toBeVisible()
  await goTo(page, 'Query')
  await expectRows(region(page, 'Result'), ['6.5|18', '11|4'])
})

test('an encrypted tenant opens only with its key, which is not stored', async ({ page }) => {
  await create(page, 'tenant', 'vault', 'correct horse')
  await runSql(page, "INSERT INTO authors VALUES (1, 'Anonymous'); SELECT name FROM authors")
  await expectRows(region(page, 'Result'), ['Anonymous'])
  expect(await storedText(page)).not.toContain('correct horse')

  await page.reload()
  await page.getByLabel('Tenant', { exact: true }).selectOption('vault')
  await page.getByLabel('Key').fill('wrong horse')
  await button(page, 'Unlock').click()
  await expect(page.getByRole('alert')).toContainText('LOCKED')
  await expectAccessible(page, 'a locked tenant')
  await page.getByLabel('Key').fill('correct horse')
  await button(page, 'Unlock').click()
  await button(page, 'authors').click()
  await expectRows(region(page, 'Result'), ['1|Anonymous'])
})

test('files come in by drop and by button, and go out again', async ({ page }) => {
  const dataTransfer = await page.evaluateHandle(() => {
    const transfer = new DataTransfer()
    transfer.items.add(new File(['[{"id": 1,'], 'broken.json'))
    transfer.items.add(new File(['id,city\n1,Oslo\n2,"Lima, Peru"\n'], 'cities.csv'))
    return transfer
  })
  await page.dispatchEvent('.cm-content', 'dragover', { dataTransfer })
  await expect(page.getByText('Drop to import')).toBeVisible()
  await page.dispatchEvent('.cm-content', 'drop', { dataTransfer })
  await expect(page.getByRole('alert')).toContainText('broken.json')
  await expectRows(region(page, 'Rows of cities'), ['1|Oslo', '2|Lima, Peru'])

  await goTo(page, 'Import and export')
  const [chooser] = await Promise.all([page.waitForEvent('filechooser'), button(page, 'Choose files').click()])
  await chooser.setFiles({
    name: 'cities.jsonl',
    mimeType: 'text/plain',
    buffer: Buffer.from('{"id":1,"city":"Rome"}\n'),
  })
  await expect(page.getByRole('alert')).toContainText('cities.jsonl')
  await expectAccessible(page, 'files')
  await page.getByLabel('If a key is taken').selectOption('update')
  await button(page, 'Import again').click()
  await expect(page.getByText('Imported 1 row into cities.')).toBeVisible()

  await expectRows(region(page, 'Rows of cities'), ['1|Rome', '2|Lima, Peru'])
  await goTo(page, 'Import and export')
  await page.getByLabel('Format').selectOption('json')
  await page.getByLabel('Table', { exact: true }).selectOption('cities')
  const [download] = await Promise.all([page.waitForEvent('download'), button(page, 'Download').click()])
  expect(download.suggestedFilename()).toBe('cities.json')
  expect(JSON.parse(readFileSync(await download.path(), 'utf8'))).toEqual([
    { id: 1, city: 'Rome' },
    { id: 2, city: 'Lima, Peru' },
  ])

  await button(page, 'Reset the workbench').click()
  await page.getByLabel('Start with the sample').uncheck()
  await button(page, 'Erase everything').click()
  await goTo(page, 'Query')
  await expect(page.getByText('None yet.')).toBeVisible()
})

test('an import asks about a row of units and a row of totals, and remembers each answer', async ({ page }) => {
  await goTo(page, 'Data')
  const [chooser] = await Promise.all([page.waitForEvent('filechooser'), button(page, 'Import a file').click()])
  const buffer = Buffer.from('fruit,weight\n,[kg]\nfig,2\nplum,3\nTotal,5\n')
  await chooser.setFiles({ name: 'crop.csv', mimeType: 'text/csv', buffer })
  for (const [question, line] of [
    ['First line to import', '3'],
    ['Last line to import', '4'],
  ]) {
    await page.getByLabel(question).fill(line)
    await button(page, 'Import again').click()
  }
  await expect(page.getByText('Imported 2 rows into crop.')).toBeVisible()
})

test('a preview shows types, first rows and what is left out, and stores nothing until it is accepted', async ({
  page,
}) => {
  await goTo(page, 'Import and export')
  await page.getByLabel('Preview each file').check()
  const [chooser] = await Promise.all([page.waitForEvent('filechooser'), button(page, 'Choose files').click()])
  const buffer = Buffer.from('Harvest of 2024\nfruit;kg\n<b>fig</b>;2,5\nplum;3,25\n')
  await chooser.setFiles({ name: 'crop.csv', mimeType: 'text/csv', buffer })
  await expectRows(region(page, 'First rows of crop'), ['<b>fig</b>|2.5', 'plum|3.25'])
  await expect(page.getByText('New table crop: fruit TEXT, kg REAL')).toBeVisible()
  await expect(page.getByRole('list', { name: 'Left out' })).toContainText('Harvest of 2024')
  await expectAccessible(page, 'preview')
  await page.getByRole('button', { name: 'Import', exact: true }).click()
  await expect(page.getByText('Imported 2 rows into crop.')).toBeVisible()
  await expectRows(region(page, 'Rows of crop'), ['<b>fig</b>|2.5', 'plum|3.25'])
})

test('a sync shows its progress and can be cancelled, and its token is not stored', async ({ page }) => {
  const token = 'never-to-be-stored'
  const server = await startGitServer({ token })
  try {
    await goTo(page, 'Remote')
    await page.getByLabel('Repository URL').fill(`${server.url}/shop.git`)
    await page.getByLabel('Token').fill(token)
    await button(page, 'Save remote').click()

    await expect(page.getByText('4 unsent commits')).toBeVisible()
    await expect(region(page, 'Unsent commits').getByRole('listitem')).toHaveCount(4)

    let release
    const held = new Promise((resolve) => {
      release = resolve
    })
    server.intercept((request, next) => held.then(() => next(request)))
    await button(page, 'Sync').click()
    await expect(page.getByRole('progressbar', { name: 'Connecting' })).toBeVisible()
    await expectAccessible(page, 'remote')
    await button(page, 'Cancel').click()
    await expect(page.getByRole('alert')).toContainText('ABORTED')
    release()

    await button(page, 'Sync').click()
    await expect(page.getByText('Pushed 4 commits.')).toBeVisible()
    await expect(page.getByText('In sync')).toBeVisible()
    expect(await git(join(server.dir, 'shop.git'), 'log', '-1', '--format=%s', 'main')).toBe('Reprice Frankenstein')
    const stored = await storedText(page)
    expect(stored).toContain('shop.git')
    expect(stored).not.toContain(token)

    await page.reload()
    await button(page, 'Sync').click()
    await expect(page.getByRole('alert')).toContainText('AUTH')
  } finally {
    await server.close()
  }
})

test('a remote that holds other data is joined only after a question', async ({ page, host }) => {
  await goTo(page, 'Two devices')
  await expect(region(page, 'Phone').getByRole('status')).toHaveText('In sync')
  const url = (await page.getByText('git clone').textContent()).split(' ').at(-1)
  const subjects = () => git(host.repositories()[0], 'log', '--format=%s', 'main')
  await goTo(page, 'Workbench')
  await goTo(page, 'Remote')
  await page.getByLabel('Repository URL').fill(url)
  await button(page, 'Save remote').click()
  await button(page, 'Sync').click()
  await button(page.getByRole('dialog', { name: 'This remote holds other data' }), 'Cancel').click()
  expect(await subjects()).not.toContain('bookshop')
  await button(page, 'Sync').click()
  await button(page, 'Join them').click()
  await expect(page.getByText(/Pushed \d commits/)).toBeVisible()
  expect(await subjects()).toContain('bookshop')
})

test('markup in stored text stays text in every view', async ({ page }) => {
  const markup = '<u id=injected>x</u>'
  async function expectText(scope) {
    await expect(scope).toContainText(markup)
    await expect(page.locator('#injected')).toHaveCount(0)
  }
  const retitle = (suffix) => `UPDATE books SET title = '${markup}${suffix}' WHERE id = 1`
  await runSql(page, `CREATE TABLE "${markup}" ("${markup}"); ${retitle('')}; SELECT title AS "${markup}" FROM books`)
  await expectText(region(page, 'Result').getByRole('cell').first())
  await expectText(region(page, 'Result').getByRole('columnheader').first())
  await expectText(region(page, 'Tables'))
  await runSql(page, `SELECT * FROM "${markup}?"`)
  await expectText(page.getByRole('alert'))
  await goTo(page, 'History')
  await expectText(region(page, 'Changes').locator('ins'))

  await goTo(page, 'Query')
  await page.getByLabel('Branch', { exact: true }).selectOption('spring-sale')
  await expect(region(page, 'Tables')).not.toContainText(markup)
  await runSql(page, retitle('!'))
  await goTo(page, 'Merge')
  await button(page.locator('form'), 'Merge').click()
  await expectText(region(page, 'Conflicts'))

  await goTo(page, 'Two devices')
  await addItem(region(page, 'Laptop'), markup)
  await expectText(region(page, 'Commits'))
})

test('a result shows every column in its place, whatever its name', async ({ page }) => {
  await runSql(page, 'SELECT 1 AS id, 2 AS "2024", 3 AS id')
  await expect(region(page, 'Result').getByRole('columnheader')).toHaveText(['id', '2024', 'id'])
  await expect(region(page, 'Result').getByRole('cell')).toHaveText(['1', '2', '3'])
})
