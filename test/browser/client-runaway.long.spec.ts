import { expect, test } from '../support/browser.ts'

test.beforeEach(({ page }) =>
  page.evaluate(async () => {
    window.ENDLESS = 'WITH RECURSIVE c(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c) SELECT count(*) FROM c'
    window.db = await offshoot.open('runaway')
    await db.exec(`CREATE TABLE t (v); CREATE VIEW endless AS ${ENDLESS}`)
    window.outcomes = (...calls) =>
      Promise.all(
        calls.map((call) =>
          call.then(
            () => 'ok',
            (error) => error.code,
          ),
        ),
      )
    window.values = async (handle = db) => (await handle.raw('SELECT v FROM t')).rows.flat()
  }),
)

test('a timeout and a signal end a statement, and the calls around it take effect once and in order', async ({
  page,
}) => {
  const result = await page.evaluate(async () => {
    db.live('SELECT count(*) AS n FROM t', [], ([{ n }]) => Object.assign(window, { n }))
    const codes = await outcomes(
      db.insert('t', { v: 1 }),
      db.kv.increment('count'),
      db.query('SELECT * FROM endless', [], { timeout: 300 }),
      db.insert('t', { v: 2 }),
      db.exec(`INSERT INTO t VALUES ('lost'); ${ENDLESS}`, [], { signal: AbortSignal.timeout(2500) }),
      db.raw('INSERT INTO t VALUES (3)', [], { timeout: 100_000 }),
      db.exec("INSERT INTO t VALUES ('never')", [], { signal: AbortSignal.abort() }),
      db.transaction((tx) => tx.insert('t', { v: 4 })),
      db.kv.increment('count'),
    )
    return [codes.join(' '), await values(), await db.kv.get('count')]
  })
  expect(result).toEqual(['ok ok ABORTED ok ABORTED ok ABORTED ok ok', [1, 2, 3, 4], 2])
  await expect.poll(() => page.evaluate(() => window.n)).toBe(4)
})

test('ending a statement rolls back its own transaction, and leaves alone one that it waits for', async ({ page }) => {
  const result = await page.evaluate(async () => {
    const own = await outcomes(
      db.transaction(async (tx) => {
        await tx.insert('t', { v: 'lost' })
        await tx.query(ENDLESS, [], { timeout: 300 })
      }),
      db.insert('t', { v: 1 }),
    )
    const other = db.transaction(async (tx) => {
      await tx.insert('t', { v: 2 })
      await waiting
      await tx.insert('t', { v: 3 })
    })
    const waiting = outcomes(db.exec("INSERT INTO t VALUES ('never')", [], { timeout: 300 }))
    return [own, await outcomes(other), await waiting, await values()]
  })
  expect(result).toEqual([['ABORTED', 'ok'], ['ok'], ['ABORTED'], [1, 2, 3]])
})

test('close() ends an endless statement, and the write behind it is stored', async ({ page }) => {
  const result = await page.evaluate(async () => {
    const [hidden, memory] = [await offshoot.open('runaway'), await offshoot.open('other', { memory: true })]
    const codes = await outcomes(
      ...[db.query(ENDLESS), db.insert('t', { v: 1 }), db.close()],
      ...[hidden.query('SELECT * FROM endless'), hidden.close()],
      ...[memory.query(ENDLESS), memory.close()],
    )
    return [codes.join(' '), await values(await offshoot.open('runaway'))]
  })
  expect(result).toEqual(['ABORTED ok ok ABORTED ok ABORTED ok', [1]])
})

test("a misspelt option of open() is warned of on the page's console", async ({ page }) => {
  const warnings = await page.evaluate(async () => {
    const heard = []
    console.warn = (text) => heard.push(text)
    await offshoot.open('other', { memory: true, migration: [] })
    return heard
  })
  expect(warnings).toEqual([expect.stringMatching(/"migration".*migrations/)])
})

test('open() in a shared worker says where to call it', async ({ page, site }) => {
  site.routes['/shared.js'] = (_, response) =>
    response.writeHead(200, { 'content-type': 'text/javascript' }).end(`
      import { open } from '/offshoot/index.js'
      onconnect = ({ ports: [port] }) => open('x').catch((error) => port.postMessage(error.message))`)
  const message = await page.evaluate(
    () =>
      new Promise((resolve) => {
        new SharedWorker('/shared.js', { type: 'module' }).port.onmessage = ({ data }) => resolve(data)
      }),
  )
  expect(message).toMatch(/shared or service worker.*in a page/)
})

test('the new worker still knows which migrations the app has', async ({ page }) => {
  const codes = await page.evaluate(async () => {
    const [first, second] = ['a', 'b'].map((id) => ({ id, sql: `CREATE TABLE ${id} (v)`, breaking: true }))
    const old = await offshoot.open('versions', { migrations: [first] })
    const before = await outcomes(old.query(ENDLESS, [], { timeout: 300 }), old.insert('a', { v: 1 }))
    await offshoot.open('versions', { migrations: [first, second] })
    return [...before, ...(await outcomes(old.insert('a', { v: 2 })))]
  })
  expect(codes).toEqual(['ABORTED', 'ok', 'OUTDATED'])
})
