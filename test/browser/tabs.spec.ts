import { chromium } from '@playwright/test'
import puppeteer from 'puppeteer-core'
import { launchOptions } from '../../scripts/chromium.js'
import { test as base, exec, expect, openIn, problemsOf, query, reload } from './devices.ts'

const test = base.extend({
  // Chromium freezes only a hidden page, and Playwright keeps each of its pages visible.
  newFreezableTab: async ({ site }, use) => {
    const { executablePath = chromium.executablePath(), args } = launchOptions()
    const browser = await puppeteer.launch({ executablePath, args: [...args, '--no-sandbox'], pipe: true, timeout: 0 })
    await use(async () => {
      const page = await browser.newPage()
      await page.goto(site.url)
      return page
    })
    await browser.close()
  },
})

const COUNTER = 'CREATE TABLE counter (n INTEGER); INSERT INTO counter VALUES (0)'
const countOf = async (page) => (await query(page, 'SELECT n FROM counter'))[0].n

/** Reads the counter in a transaction, which writes it back with 100 added once the page calls `goOn()`. */
const pauseInTransaction = (page) =>
  page.evaluate(
    () =>
      new Promise((paused) => {
        const work = async (tx) => {
          const [{ n }] = await tx.query('SELECT n FROM counter')
          await tx.exec('UPDATE counter SET n = ?', [n + 100])
          await new Promise((resolve) => {
            window.goOn = resolve
            paused()
          })
        }
        window.outcome = failure(db.transaction(work))
      }),
  )

test('two tabs that make the same store and write at once lose nothing', async ({ page, newTab }) => {
  const migrations = [{ id: 'rows', sql: 'CREATE TABLE t (id INTEGER PRIMARY KEY, tab, n)' }]
  const tabs = await Promise.all([page, await newTab()].map((tab) => openIn(tab, { migrations })))
  const write = async (tab) => {
    for (let n = 0; n < 50; n++) await Promise.all([db.insert('t', { tab, n }), db.insert('t', { tab, n: n + 50 })])
  }
  await Promise.all(tabs.map((tab, i) => tab.evaluate(write, i)))
  expect(
    await query(await reload(page), 'SELECT tab, count(*) rows, count(DISTINCT n) ns FROM t GROUP BY tab'),
  ).toEqual([
    { tab: 0, rows: 100, ns: 100 },
    { tab: 1, rows: 100, ns: 100 },
  ])
})

test('four tabs add 1 to a counter 250 times each, and live queries follow in all', { tag: '@slow' }, async ({
  page,
  newTab,
}) => {
  await exec(await openIn(page), COUNTER)
  const tabs = [page, await openIn(await newTab()), await openIn(await newTab()), await openIn(await newTab())]
  const count = async () => {
    window.seen = []
    db.live('SELECT n FROM counter', [], ([{ n }]) => seen.push(n))
    for (let i = 0; i < 250; i++) {
      await db.transaction(async (tx) => {
        const [{ n }] = await tx.query('SELECT n FROM counter')
        await tx.exec('UPDATE counter SET n = ?', [n + 1])
      })
    }
  }
  await Promise.all(tabs.map((tab) => tab.evaluate(count)))
  for (const tab of tabs) {
    await expect.poll(() => tab.evaluate(() => seen.at(-1))).toBe(1000)
    const seen = await tab.evaluate(() => seen)
    expect(seen.length).toBeGreaterThan(2)
    expect(seen).toEqual([...new Set(seen)].sort((a, b) => a - b))
  }
  expect([await countOf(await reload(page)), await problemsOf(page)]).toEqual([1000, []])
})

test('a tab that closes inside a transaction leaves no trace, and the others go on', async ({ page, newTab }) => {
  await exec(await openIn(page), COUNTER)
  const tab = await openIn(await newTab())
  await pauseInTransaction(tab)
  expect(await countOf(page)).toBe(0)
  const write = exec(page, 'UPDATE counter SET n = n + 1')
  await tab.close()
  await write
  expect(await countOf(await reload(page))).toBe(1)
})

test('a tab frozen inside a transaction is passed, and cannot commit stale work when it wakes', {
  tag: '@slow',
}, async ({ newFreezableTab }) => {
  const page = await openIn(await newFreezableTab())
  await exec(page, COUNTER)
  const tab = await openIn(await newFreezableTab())
  await tab.evaluate(() => {
    window.events = []
    for (const type of ['freeze', 'resume']) document.addEventListener(type, () => events.push(type))
  })
  await pauseInTransaction(tab)
  const session = await tab.createCDPSession()
  await session.send('Page.setWebLifecycleState', { state: 'frozen' })
  await exec(page, 'UPDATE counter SET n = n + 1')
  await session.send('Page.setWebLifecycleState', { state: 'active' })

  await expect.poll(() => tab.evaluate(() => events)).toEqual(['freeze', 'resume'])
  await tab.evaluate(() => goOn())
  expect(await tab.evaluate(() => outcome)).toMatchObject({ code: 'CONFLICT' })
  expect(await countOf(tab)).toBe(1)
  await exec(tab, 'UPDATE counter SET n = n + 1')
  expect([await countOf(await reload(page)), await problemsOf(page)]).toEqual([2, []])
})

test('a call on db inside its own transaction fails, and rolls the transaction back', { tag: '@slow' }, async ({
  page,
}) => {
  await exec(await openIn(page), COUNTER)
  const error = await page.evaluate(() =>
    failure(
      db.transaction(async (tx) => {
        await tx.exec('UPDATE counter SET n = 1')
        await db.query('SELECT n FROM counter')
      }),
    ),
  )
  expect(error).toMatchObject({ message: expect.stringContaining('use tx') })
  expect(await countOf(page)).toBe(0)
})
