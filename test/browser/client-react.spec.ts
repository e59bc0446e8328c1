// biome-ignore-all lint/correctness/noComponentHookFactories: These functions run once, in the page.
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

test('the provider runs one autoSync, whose status the hook shows', { tag: '@slow' }, async ({ page }) => {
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

test('useField shows each key in its place, makes one commit, and keeps the caret through an edit from elsewhere', async ({
  page,
}) => {
  await page.evaluate(async () => {
    await db.update('t', 1, { v: 'Crash' })
    const Box = () => {
      const [value, setValue] = useField('t', 1, 'v')
      return h('input', { value, onChange: (event) => setValue(event.target.value) })
    }
    createRoot(container).render(h(StrictMode, null, h(OffshootProvider, { db }, h(Box))))
  })
  const box = page.locator('input')
  const stored = () => expect.poll(() => page.evaluate(async () => [(await db.get('t', 1)).v, (await db.log()).length]))
  await expect(box).toHaveValue('Crash')
  await box.press('Home')
  await page.keyboard.type('Big ')
  await expect(box).toHaveValue('Big Crash')
  await stored().toEqual(['Big Crash', 3])

  await page.evaluate(() => db.update('t', 1, { v: 'The Big Crash' }))
  await expect(box).toHaveValue('The Big Crash')
  await page.keyboard.type('Bad ')
  await stored().toEqual(['The Big Bad Crash', 5])
})

test('a memoised row renders again only if it changed, and keepPrevious bridges new parameters', async ({ page }) => {
  await page.evaluate(() => {
    window.lists = []
    const Item = memo(({ row }) => renders.push(row.v) && h('li', null, row.v))
    const List = ({ most }) => {
      const { rows } = useQuery('SELECT * FROM t WHERE id <= ?', [most], { keepPrevious: true })
      lists.push(rows.length)
      return rows.map((row) => h(Item, { key: row.id, row }))
    }
    const root = createRoot(container)
    window.list = (most) => root.render(h(OffshootProvider, { db }, h(List, { most })))
    list(2)
  })
  await expect(page.locator('li')).toHaveText(['one', 'two'])
  await page.evaluate(() => db.update('t', 2, { v: 'dos' }))
  await expect(page.locator('li')).toHaveText(['one', 'dos'])
  expect(await page.evaluate(() => renders)).toEqual(['one', 'two', 'dos'])
  await page.evaluate(() => list(1))
  await expect(page.locator('li')).toHaveText(['one'])
  expect(await page.evaluate(() => [...new Set(lists)])).toEqual([0, 2, 1])
  expect(await page.evaluate(() => lists.lastIndexOf(0) < lists.indexOf(2))).toBe(true)
})
