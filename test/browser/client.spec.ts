import { expect, test } from '../support/browser.ts'
import { startGitServer } from '../support/git-server.ts'

let server
test.beforeAll(async () => {
  server = await startGitServer({ token: 'secret' })
})
test.afterAll(() => server.close())

test.beforeEach(({ page }) =>
  page.evaluate(async () => {
    window.db = await offshoot.open('client')
    await db.exec('CREATE TABLE t (id INTEGER PRIMARY KEY, v UNIQUE)')
    window.failure = (promise) =>
      promise.then(
        () => 'resolved',
        (error) => ({ typed: error instanceof offshoot.OffshootError, code: error.code, message: error.message }),
      )
  }),
)

test('an error keeps its class, code and details, also in a callback', async ({ page }) => {
  const seen = await page.evaluate(async () => {
    const describe = (error) => [error instanceof offshoot.OffshootError, error.code, error.details.sql]
    const live = await new Promise((resolve) => db.live('SELECT * FROM nowhere', [], () => {}, resolve))
    return [await db.query('SELEKT 1').catch(describe), describe(live)]
  })
  expect(seen).toEqual([
    [true, 'SQL', 'SELEKT 1'],
    [true, 'SQL', 'SELECT * FROM nowhere'],
  ])
})

test('calls of one tick keep their order and their arguments, and fail alone', async ({ page }) => {
  const { outcomes, rows } = await page.evaluate(async () => {
    const row = {}
    const calls = []
    for (let i = 0; i < 1000; i++) {
      row.v = { 500: 0, 600: document.body }[i] ?? i
      calls.push(failure(db.insert('t', row)))
    }
    const rows = db.query('SELECT v FROM t ORDER BY id')
    return { outcomes: await Promise.all(calls), rows: await rows }
  })
  expect(outcomes[500]).toMatchObject({ typed: true, code: 'CONSTRAINT' })
  expect(outcomes[600]).toMatchObject({
    typed: true,
    code: 'INVALID',
    message: expect.stringContaining('HTMLBodyElement'),
  })
  const expected = Array.from({ length: 1000 }, (_, i) => i).filter((i) => i !== 500 && i !== 600)
  expect(rows.map(({ v }) => v)).toEqual(expected)
})

test('reactive proxies and every kind of value cross', async ({ page }) => {
  const values = await page.evaluate(async () => {
    const reactive = (target) =>
      new Proxy(target, { get: (of, key) => (of[key]?.constructor === Object ? reactive(of[key]) : of[key]) })
    const params = reactive([{ a: { b: 1 } }, 2n ** 60n, new Date(0), new Uint8Array([1, 2, 3]).subarray(1)])
    const [row] = await db.query('SELECT ? AS json, ? AS big, ? AS date, ? AS bytes', params)
    return { ...row, bytes: [...row.bytes] }
  })
  expect(values).toEqual({ json: '{"a":{"b":1}}', big: 2n ** 60n, date: '1970-01-01T00:00:00.000Z', bytes: [2, 3] })
})

test('listeners are called without a channel each, and never after they stop', async ({ page }) => {
  await page.evaluate(async () => {
    window.MessageChannel = undefined
    window.seen = { stopped: [], kept: [] }
    window.stop = db.live('SELECT count(*) AS n FROM t', [], ([{ n }]) => seen.stopped.push(n))
    db.watch(() => {
      throw new Error('A listener of the app failed.')
    })
    db.live('SELECT count(*) AS n FROM t', [], ([{ n }]) => seen.kept.push(n))
  })
  await expect.poll(() => page.evaluate(() => seen)).toEqual({ stopped: [0], kept: [0] })
  await page.evaluate(() => {
    db.insert('t', { v: 1 })
    stop()
  })
  await expect.poll(() => page.evaluate(() => seen)).toEqual({ stopped: [0], kept: [0, 1] })
})

test('an auth callback and onProgress run on the page', async ({ page }) => {
  const seen = await page.evaluate(async (url) => {
    const seen = { asked: 0, progress: 0 }
    await db.remotes.add('origin', { url, auth: async () => ({ token: ++seen.asked > 1 ? 'secret' : 'stale' }) })
    const { pushed } = await db.sync({ onProgress: () => seen.progress++ })
    return { ...seen, pushed }
  }, `${server.url}/callbacks.git`)
  expect(seen.asked).toBeGreaterThan(1)
  expect(seen.progress).toBeGreaterThan(0)
  expect(seen.pushed).toBeGreaterThan(0)
})

test('a signal cancels a sync before it starts and while it waits', async ({ page }) => {
  const outcomes = await page.evaluate(async (url) => {
    const controller = new AbortController()
    const auth = () => {
      controller.abort()
      return { token: 'secret' }
    }
    await db.remotes.add('origin', { url, auth })
    const { signal } = controller
    return [await failure(db.sync({ signal })), await failure(db.sync({ signal }))]
  }, `${server.url}/signal.git`)
  expect(outcomes).toMatchObject([{ code: 'ABORTED' }, { code: 'ABORTED' }])
})

test('a sync status carries an OffshootError', async ({ page }) => {
  const seen = await page.evaluate(async (url) => {
    await db.remotes.add('origin', { url, auth: { token: 'wrong' } })
    const error = await new Promise((resolve) => db.autoSync({ onStatus: ({ error }) => error && resolve(error) }))
    return failure(Promise.reject(error))
  }, `${server.url}/status.git`)
  expect(seen).toMatchObject({ typed: true, code: 'AUTH' })
})

test('an app that goes offline after open() keeps working, and syncs once it is back', async ({ page, site }) => {
  await page.evaluate((url) => db.remotes.add('origin', { url, auth: { token: 'secret' } }), `${server.url}/lazy.git`)
  site.routes['/offshoot/worker-'] = (request) => request.socket.destroy()
  const offline = await page
    .evaluate(async () => {
      await db.branches.create('side')
      await db.branch('side').insert('t', { id: 1, v: 'side' })
      await db.insert('t', { id: 2, v: 'main' })
      const { status } = await db.merge('side')
      const { rows } = await db.diff('HEAD~1')
      return { status, changed: rows.length, sync: await failure(db.sync()) }
    })
    .finally(() => delete site.routes['/offshoot/worker-'])
  expect(offline).toMatchObject({ status: 'merged', changed: 1, sync: { typed: true, code: 'NETWORK' } })
  expect((await page.evaluate(() => db.sync())).pushed).toBeGreaterThan(0)
})

test('close() waits for earlier calls and transactions, ends the worker, and refuses later calls', async ({ page }) => {
  const seen = await page.evaluate(async () => {
    const calls = [
      db.insert('t', { v: 1 }),
      db.transaction(async (tx) => tx.insert('t', { v: (await tx.find('t')).length + 1 })),
      db.close(),
      db.close(),
      db.tenant('main').find('t'),
    ]
    return Promise.all(calls.map(failure))
  })
  expect(seen).toMatchObject(['resolved', 'resolved', 'resolved', 'resolved', { typed: true, code: 'CLOSED' }])
  await expect.poll(() => page.workers().length).toBe(0)
  expect(await page.evaluate(async () => (await offshoot.open('client')).query('SELECT v FROM t ORDER BY v'))).toEqual([
    { v: 1 },
    { v: 2 },
  ])
})

test('stores are listed and deleted without the wasm', async ({ page }) => {
  const requests = []
  page.context().on('request', (request) => requests.push(request.url()))
  const seen = await page.evaluate(async () => {
    await db.close()
    const before = await offshoot.listStores()
    await offshoot.deleteStore('client')
    return [before, await offshoot.listStores(), await failure(offshoot.deleteStore(''))]
  })
  expect(seen).toMatchObject([['client'], [], { code: 'INVALID' }])
  expect(requests.filter((url) => url.endsWith('worker.js'))).toHaveLength(3)
  expect(requests.filter((url) => url.endsWith('.wasm'))).toEqual([])
})

test("persist() gives the browser's answer", async ({ page }) => {
  const answers = await page.evaluate(async () => {
    const refused = await db.persist()
    navigator.storage.persist = async () => true
    return [refused, await db.persist()]
  })
  expect(answers).toEqual([false, true])
})
