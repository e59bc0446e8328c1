import { expect, test } from '../support/browser.ts'
import { startGitServer } from '../support/git-server.ts'

test.beforeEach(async ({ page, bundle }) => {
  await page.evaluate(
    async (url) => {
      // Only React's development build runs StrictMode's extra effects.
      window.process = { env: { NODE_ENV: 'development' } }
      Object.assign(window, await import(url))
      window.real = await offshoot.open('react', { memory: true })
      await real.exec("CREATE TABLE t (id INTEGER PRIMARY KEY, v); INSERT INTO t VALUES (1, 'one'), (2, 'two')")

      window.counts = { started: 0, running: 0 }
      const counted =
        (subscribe) =>
        (...args) => {
          const stop = subscribe(...args)
          counts.started++
          counts.running++
          return () => {
            counts.running--
            stop()
          }
        }
      window.db = { ...real, live: counted(real.live), autoSync: counted(real.autoSync) }

      window.renders = []
      // biome-ignore lint/correctness/noComponentHookFactories: This function runs once, in the page.
      function Value({ id, table = 't' }) {
        const { rows, loading, error } = useQuery(`SELECT v FROM ${table} WHERE id = ?`, [id])
        const text = `${id}: ${error?.code ?? (loading ? 'loading' : rows[0].v)}`
        renders.push(text)
        return [
          h('p', { key: 1 }, text),
          h('output', { key: 2 }, `${Boolean(useDatabase())} ${useSyncStatus()?.state}`),
        ]
      }
      window.app = (provider, props) => h(StrictMode, null, h(OffshootProvider, provider, h(Value, props)))
      window.container = document.body.appendChild(document.createElement('div'))
      window.show = (provider, props) => {
        window.root ??= createRoot(container)
        root.render(app(provider, props))
      }
    },
    await bundle('test/adapters/react-page.ts'),
  )
})

test('useQuery follows writes and parameters under StrictMode, and leaves nothing running', async ({ page }) => {
  await page.evaluate(() => show({ db }, { id: 1 }))
  await expect(page.locator('p')).toHaveText('1: one')
  await page.evaluate(() => db.update('t', 1, { v: 'uno' }))
  await expect(page.locator('p')).toHaveText('1: uno')
  expect(await page.evaluate(() => counts)).toEqual({ started: 2, running: 1 })

  await page.evaluate(() => show({ db }, { id: 2 }))
  await expect(page.locator('p')).toHaveText('2: two')
  expect(await page.evaluate(() => [...new Set(renders)])).toEqual([
    '1: loading',
    '1: one',
    '1: uno',
    '2: loading',
    '2: two',
  ])
  await page.evaluate(() => root.unmount())
  expect(await page.evaluate(() => counts)).toEqual({ started: 3, running: 0 })
})

test('useQuery reports a bad query and a failed open()', async ({ page }) => {
  await page.evaluate(() => show({ db }, { id: 1, table: 'nowhere' }))
  await expect(page.locator('p')).toHaveText('1: SQL')
  await page.evaluate(() => show({ db: Promise.reject(new OffshootError('NETWORK', 'No wasm.')) }, { id: 1 }))
  await expect(page.locator('p')).toHaveText('1: NETWORK')
})

test('what a server rendered without a database hydrates with one', async ({ page }) => {
  const html = await page.evaluate(() => {
    container.innerHTML = renderToString(app({}, { id: 1 }))
    window.mismatches = []
    hydrateRoot(container, app({ db: Promise.resolve(db) }, { id: 1 }), {
      onRecoverableError: (error) => mismatches.push(error),
    })
    return container.innerHTML
  })
  expect(html).toBe('<p>1: loading</p><output>false undefined</output>')
  await expect(page.locator('div')).toHaveText('1: onetrue undefined')
  expect(await page.evaluate(() => mismatches)).toEqual([])
})

test('the provider runs one autoSync, whose status the hook shows', async ({ page }) => {
  const server = await startGitServer()
  await page.evaluate(async (url) => {
    await db.remotes.add('origin', { url })
    show({ db, autoSync: { interval: 60_000 } }, { id: 1 })
  }, `${server.url}/react.git`)
  await expect(page.locator('output')).toHaveText('true idle')
  await page.evaluate(() => show({ db, autoSync: { interval: 60_000 } }, { id: 2 }))
  await expect(page.locator('p')).toHaveText('2: two')
  expect(await page.evaluate(() => counts)).toEqual({ started: 5, running: 2 })

  await page.evaluate(() => show({ db }, { id: 2 }))
  await expect(page.locator('output')).toHaveText('true undefined')
  await expect.poll(() => page.evaluate(() => counts.running)).toBe(1)
  await server.close()
})
