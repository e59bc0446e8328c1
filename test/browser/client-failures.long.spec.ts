import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from '../support/browser.ts'
import { git, startGitServer } from '../support/git-server.ts'

const ENDLESS = 'WITH RECURSIVE c(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c) SELECT count(*) FROM c'

test.beforeEach(({ page }) =>
  page.evaluate(() => {
    window.Worker = class extends Worker {
      constructor(...args) {
        super(...args)
        window.worker = this
      }
    }
    window.failure = (promise) =>
      promise.then(
        () => 'resolved',
        (error) => ({ typed: error instanceof offshoot.OffshootError, ...error, message: error.message }),
      )
    window.start = async (options) => {
      window.db = await offshoot.open('failures', options)
      await db.exec('CREATE TABLE t (v PRIMARY KEY); INSERT INTO t VALUES (1)')
    }
  }),
)

/** Waits until the page has noticed, which it shows by ending a call that would never end. */
const killWorker = (page) =>
  page.evaluate((sql) => {
    const call = failure(db.query(sql))
    worker.terminate()
    return call
  }, ENDLESS)

for (const [what, file, answer] of [
  ['worker is missing', 'worker.js', (response) => response.writeHead(404).end()],
  [
    'worker is broken',
    'worker.js',
    (response) => response.writeHead(200, { 'content-type': 'text/javascript' }).end('}'),
  ],
  ['wasm is missing', 'sqlite.wasm', (response) => response.writeHead(404).end()],
  ['wasm is an HTML page', 'sqlite.wasm', (response) => response.end('<!doctype html>')],
]) {
  test(`open() fails by name when the ${what}, and works later`, async ({ page, site }) => {
    site.routes[`/offshoot/${file}`] = (_, response) => answer(response)
    const error = await page.evaluate(() => failure(start())).finally(() => delete site.routes[`/offshoot/${file}`])
    expect(error).toMatchObject({
      typed: true,
      code: 'NETWORK',
      message: expect.stringContaining(file.replace('.js', '')),
    })
    expect(await page.evaluate(() => failure(start()))).toBe('resolved')
  })
}

test('workerUrl and wasmUrl are used, and the wasm may come with any type', async ({ page, site }) => {
  const folder = site.routes['/offshoot/']
  site.routes['/copy/'] = folder
  site.routes['/engine.bin'] = (_, response) => response.end(readFileSync(join(folder, 'sqlite.wasm')))
  const wasm = page.context().waitForEvent('request', (request) => request.url() === `${site.url}/engine.bin`)
  await page.evaluate(() => start({ workerUrl: 'copy/worker.js', wasmUrl: 'engine.bin' }))
  await wasm
  expect(page.workers()[0].url()).toBe(`${site.url}/copy/worker.js`)
})

test('a terminated worker fails its calls as unknown, and later calls run in order', async ({ page }) => {
  await page.evaluate(() => start())
  expect(await killWorker(page)).toMatchObject({ typed: true, code: 'STORAGE', details: { outcome: 'unknown' } })
  const [, rows] = await page.evaluate(() => Promise.all([db.insert('t', { v: 2 }), db.find('t')]))
  expect(rows).toEqual([{ v: 1 }, { v: 2 }])
})

test('a worker that closes itself comes back with the subscriptions that were not stopped', async ({
  page,
  newTab,
}) => {
  await page.evaluate(async () => {
    await start()
    window.seen = { rows: 0, origins: [], stopped: 0 }
    db.live('SELECT * FROM t', [], (rows) => Object.assign(seen, { rows: rows.length }))
    db.watch(({ origin }) => seen.origins.push(origin))
    db.watch(() => seen.stopped++)()
  })
  await expect.poll(() => page.evaluate(() => seen.rows)).toBe(1)
  await page.evaluate(() => Object.assign(seen, { rows: 0 }))
  await page.workers()[0].evaluate(() => void setTimeout(() => self.close()))
  await expect.poll(() => page.evaluate(() => seen.rows)).toBe(1)

  await (await newTab()).evaluate(async () => (await offshoot.open('failures')).insert('t', { v: 2 }))
  await expect.poll(() => page.evaluate(() => seen)).toEqual({ rows: 2, origins: ['tab'], stopped: 0 })
})

test('autoSync and credentials survive a restart', async ({ page }) => {
  const server = await startGitServer({ token: 'secret' })
  await page.evaluate(async (url) => {
    await start({ remote: { url, auth: () => ({ token: 'secret' }) } })
    await new Promise((resolve) => db.autoSync({ pushesPerMinute: 600, onStatus: resolve }))
  }, `${server.url}/restart.git`)
  await killWorker(page)
  const { commit } = await page.evaluate(() => db.exec('INSERT INTO t VALUES (2)'))
  await expect.poll(() => git(join(server.dir, 'restart.git'), 'rev-parse', 'main').catch(() => '')).toBe(commit)
  await server.close()
})

test('a restart does not point a remote back, nor send its credentials elsewhere', async ({ page, newTab }) => {
  const server = await startGitServer({ token: 'secret' })
  await page.evaluate((url) => start({ remote: { url, auth: { token: 'secret' } } }), `${server.url}/old.git`)
  const url = `${server.url}/new.git`
  await (await newTab()).evaluate(async (url) => void (await offshoot.open('failures', { remote: { url } })), url)
  await killWorker(page)
  expect(await page.evaluate(() => db.remotes.list())).toMatchObject([{ url }])
  expect(await page.evaluate(() => failure(db.sync()))).toMatchObject({ code: 'AUTH' })
  await server.close()
})

test('a transaction that outlives its worker writes nothing', async ({ page }) => {
  const seen = await page.evaluate(async () => {
    await start()
    let late
    const outcome = await failure(
      db.transaction(async (tx) => {
        await tx.insert('t', { v: 2 })
        worker.terminate()
        while ((await failure(tx.find('t'))) === 'resolved');
        late = await failure(tx.insert('t', { v: 3 }))
      }),
    )
    return { late, outcome, rows: await db.find('t') }
  })
  const rolledBack = { code: 'STORAGE', message: expect.stringContaining('rolled back') }
  expect(seen).toMatchObject({ late: rolledBack, outcome: rolledBack, rows: [{ v: 1 }] })
})

test('a wasm trap replaces the worker', async ({ page }) => {
  await page.evaluate(() => start())
  // SQLite asks JavaScript for the time, so this throws from inside the wasm, as a trap does.
  await page.workers()[0].evaluate(() => {
    const { now } = Date
    Date.now = () => {
      if (new Error().stack.includes('wasm-function')) throw new WebAssembly.RuntimeError('unreachable')
      return now()
    }
  })
  const query = () => page.evaluate(() => failure(db.query("SELECT datetime('now'), v FROM t")))
  expect(await query()).toMatchObject({ code: 'STORAGE', message: expect.stringContaining('unreachable') })
  expect(await query()).toBe('resolved')
})

test('a restart that fails rejects the waiting calls, and is tried again', async ({ page, site }) => {
  await page.evaluate(() => start())
  await killWorker(page)
  site.routes['/offshoot/worker.js'] = (_, response) => response.writeHead(503).end()
  const error = await page
    .evaluate(() => failure(db.find('t')))
    .finally(() => delete site.routes['/offshoot/worker.js'])
  expect(error).toMatchObject({ typed: true, code: 'NETWORK' })
  expect(await page.evaluate(() => db.find('t'))).toEqual([{ v: 1 }])
})

test('a store in memory is closed when its worker dies', async ({ page }) => {
  await page.evaluate(async () => {
    await start({ memory: true })
    await new Promise((resolve) => db.live('SELECT 1', [], resolve, ({ code }) => Object.assign(window, { code })))
    await db.find('t')
  })
  await killWorker(page)
  expect(
    await page.evaluate(async () => [code, (await failure(db.find('t'))).code, await failure(db.close())]),
  ).toEqual(['CLOSED', 'CLOSED', 'resolved'])
})
