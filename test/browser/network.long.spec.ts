import { join } from 'node:path'
import { startGitServer } from '../support/git-server.ts'
import { exec, expect, git, headOf, openIn, query, reload, sync, test, withoutCors } from './devices.ts'
import { indexedDbRecords, markersIn } from './records-on-disk.ts'

const TABLE = "CREATE TABLE t (v PRIMARY KEY); INSERT INTO t VALUES ('first')"
const remoteHead = (server) => git(join(server.dir, 'store.git'), 'rev-parse', 'main').catch(() => null)

test('a server that sends no CORS headers gets advice about the proxy, which then works', async ({
  newDevice,
  server,
  corsProxy,
  remote,
}) => {
  withoutCors(server)
  const page = await newDevice()
  const { commit } = await exec(page, TABLE)
  expect(await page.evaluate(() => failure(db.sync()))).toMatchObject({
    code: 'NETWORK',
    message: expect.stringContaining('corsProxy'),
  })
  await sync(await reload(page, { remote: { ...remote, corsProxy } }))
  expect(await remoteHead(server)).toBe(commit)
})

test('a server whose preflight refuses Git-Protocol is synced over version 0', async ({ newDevice, server }) => {
  server.intercept(async (request, next) => {
    const response = await next(request)
    if (request.method === 'OPTIONS')
      response.headers.set('access-control-allow-headers', 'authorization, content-type')
    return response
  })
  const [a, b] = [await newDevice(), await newDevice()]
  await exec(a, TABLE)
  await sync(a, b)
  expect(await query(b, 'SELECT v FROM t')).toEqual([{ v: 'first' }])
  const asked = (name) => server.requests.map(({ headers }) => headers.get(name) ?? '').join('')
  expect(asked('access-control-request-headers')).toContain('git-protocol')
  expect(asked('git-protocol')).toBe('')
})

test('autoSync runs in one tab at a time, and goes on when the tab that is syncing closes', async ({
  page,
  newTab,
  server,
  remote,
}) => {
  const tabs = [page, await newTab(), await newTab()]
  for (const tab of tabs) await openIn(tab, { remote })
  await exec(page, TABLE)
  let [running, most, stall] = [0, 0, undefined]
  server.intercept(async (request, next) => {
    if (request.url.endsWith('/offshoot/events')) return next(request)
    if (stall) return new Promise(() => stall(request.headers.get('authorization')))
    most = Math.max(most, ++running)
    // A slow answer gives a second syncer every chance to show itself.
    await new Promise((resolve) => setTimeout(resolve, 40))
    return Promise.resolve(next(request)).finally(() => running--)
  })
  for (const [i, tab] of tabs.entries()) {
    const options = { ...remote, auth: { username: 'tab', password: String(i) } }
    await (await reload(tab, { remote: options })).evaluate(
      () => void db.autoSync({ interval: 50, pushesPerMinute: 6000 }),
    )
  }
  for (let round = 0; round < 3; round++) {
    await Promise.all(tabs.map((tab, i) => exec(tab, `INSERT INTO t VALUES (${round * 3 + i})`)))
    await expect.poll(async () => (await remoteHead(server)) === (await headOf(page))).toBe(true)
  }
  expect(most).toBe(1)

  const authorization = await new Promise((resolve) => {
    stall = (header) => {
      stall = undefined
      resolve(header)
    }
  })
  const [syncer] = tabs.splice(Number(atob(authorization.slice('Basic '.length)).at(-1)), 1)
  await syncer.close()
  const { commit } = await exec(tabs[0], "INSERT INTO t VALUES ('last')")
  await expect.poll(() => remoteHead(server)).toBe(commit)
})

test('a transaction with push is in both places, or in neither', async ({ newDevice, server }) => {
  const [a, b] = [await newDevice(), await newDevice()]
  await exec(a, TABLE)
  await sync(a, b)
  const claim = (page, v) =>
    page.evaluate((v) => failure(db.transaction((tx) => tx.insert('t', { v }), { push: true })), v)

  expect(await claim(a, 'seat')).toBe('resolved')
  const head = await headOf(a)
  expect(await remoteHead(server)).toBe(head)
  expect(await claim(b, 'seat')).toMatchObject({ code: 'CONSTRAINT' })

  const refuse = new Response('', { status: 500, headers: { 'access-control-allow-origin': '*' } })
  server.intercept((request, next) =>
    request.method === 'POST' && request.url.endsWith('receive-pack') ? refuse.clone() : next(request),
  )
  expect(await claim(a, 'refused')).toMatchObject({ code: 'NETWORK' })
  const rows = [{ v: 'first' }, { v: 'seat' }]
  expect(await query(a, 'SELECT v FROM t ORDER BY v')).toEqual(rows)
  expect(await query(await reload(a), 'SELECT v FROM t ORDER BY v')).toEqual(rows)
  expect([await headOf(a), await remoteHead(server)]).toEqual([head, head])
})

test('persist() is true once the browser grants it', async ({ newProfile, site }) => {
  const { page, context } = await newProfile()
  await openIn(page)
  expect(await page.evaluate(() => db.persist())).toBe(false)
  const session = await context.browser().newBrowserCDPSession()
  await session.send('Browser.grantPermissions', { origin: site.url, permissions: ['durableStorage'] })
  expect(await page.evaluate(async () => [await db.persist(), await navigator.storage.persisted()])).toEqual([
    true,
    true,
  ])
})

test('credentials are in no IndexedDB record, no error and no log, and are gone after a reload', async ({ page }) => {
  const token = 'token-4f9c1e7b2a6d8035'
  const server = await startGitServer({ token })
  const url = `${server.url}/store.git`
  const said = []
  page.on('console', (message) => said.push(message.text()))
  await openIn(page, { remote: { url, auth: { token } } })
  await exec(page, TABLE)
  const errors = await page.evaluate(
    async ({ url, token }) => {
      await db.sync()
      await db.remotes.add('inline', { url: url.replace('//', `//ada:${token}@`) })
      await db.sync({ remote: 'inline' })
      await db.shares.add('mirror', { url, auth: { username: 'ada', password: token } })
      await db.shares.add('inline', { url: url.replace('//', `//ada:${token}@`) })
      await db.remotes.add('wrong', { url, auth: { token: `${token}!` } })
      return [await failure(db.sync({ remote: 'wrong' })), await db.remotes.list(), await db.shares.list()]
    },
    { url, token },
  )
  expect(errors[0].code).toBe('AUTH')
  const stored = (await indexedDbRecords(page)).map(({ bytes }) => bytes)
  expect(markersIn([...stored, Buffer.from(JSON.stringify([errors, said]))], [token])).toEqual([])
  expect(markersIn(stored, [url])).toEqual([url])
  expect(await (await reload(page)).evaluate(() => failure(db.sync()))).toMatchObject({ code: 'AUTH' })
  await server.close()
})
