import { startGitServer } from '../support/git-server.ts'
import { exec, expect, git, headOf, openIn, query, sync, test } from './devices.ts'

const TABLE = 'CREATE TABLE t (v)'

/** With an interval that cannot be what brings a change. The page's `sync` is the last status. */
async function goLive(page) {
  await page.evaluate(() => void db.autoSync({ interval: 3_600_000, onStatus: (status) => (window.sync = status) }))
  await page.waitForFunction(() => window.sync?.live)
}

/** Keeps the streams that are open, each as the password that it came with. */
function watchStreams(server) {
  const open = new Set()
  server.intercept((request, next) => {
    if (request.method === 'GET' && request.url.endsWith('/offshoot/events')) {
      const stream = { password: atob(request.headers.get('authorization')?.slice(6) ?? '').split(':')[1] }
      open.add(stream)
      request.signal.addEventListener('abort', () => open.delete(stream))
    }
    return next(request)
  })
  return open
}

test('tabs share one stream, and another takes it over when its tab closes', { tag: '@slow' }, async ({
  page,
  newTab,
  newDevice,
  server,
  remote,
}) => {
  const streams = watchStreams(server)
  const other = await newDevice()
  await exec(other, TABLE)
  await sync(other)
  const tabs = [page, await newTab(), await newTab()]
  for (const [i, tab] of tabs.entries()) await openIn(tab, { remote: { ...remote, auth: { token: String(i) } } })
  await Promise.all(tabs.map(goLive))
  for (const v of [1, 2]) {
    await expect.poll(() => streams.size).toBe(1)
    await exec(other, `INSERT INTO t VALUES (${v})`)
    await sync(other)
    for (const tab of tabs.filter((tab) => !tab.isClosed())) {
      await expect.poll(() => query(tab, 'SELECT max(v) v FROM t').catch(() => [])).toEqual([{ v }])
    }
    const [holder] = streams
    await tabs[holder.password].close()
    await expect.poll(() => streams.has(holder)).toBe(false)
  }
})

test('the streams of many stores leave connections for their syncs', { tag: '@slow' }, async ({ page, server }) => {
  const streams = watchStreams(server)
  await page.evaluate(async (url) => {
    window.stores = []
    for (let i = 0; i < 7; i++) {
      stores.push(await offshoot.open(`store-${i}`, { remote: { url: `${url}/${i}.git` } }))
      await new Promise((resolve) => stores[i].autoSync({ onStatus: ({ lastSyncAt }) => lastSyncAt && resolve() }))
    }
  }, server.url)
  await expect.poll(() => streams.size).toBe(4)
  const pushed = await page.evaluate((sql) => stores[6].exec(sql).then(() => stores[6].sync()), TABLE)
  expect(await git(`${server.dir}/6.git`, 'rev-parse', 'main')).toBe(pushed.commit)
})

test("a page's cookies and headers reach authorize, also for the stream", async ({ page, site }) => {
  const authorize = ({ request: { headers } }) =>
    headers.get('cookie') === 'session=ada' && headers.get('x-team') === 'red'
  const server = await startGitServer({ authorize, origins: [site.url], direct: true })
  try {
    const remote = { url: `${server.url}/notes.git`, headers: { 'X-Team': 'red' } }
    await page.context().addCookies([
      { name: 'session', value: 'ada', url: site.url },
      { name: 'session', value: 'ada', url: server.url },
    ])
    await openIn(page, { remote }, 'without')
    expect(await page.evaluate(() => failure(db.sync()))).toMatchObject({ code: 'AUTH' })
    await goLive(await openIn(page, { remote: { ...remote, credentials: 'include' } }))
    const { commit } = await exec(page, TABLE)
    await expect.poll(() => git(server.dir, 'ls-remote', 'notes.git', 'main').catch(() => '')).toContain(commit)
  } finally {
    await server.close()
  }
})

test('a 413 that lacks CORS headers still leads to a push in parts', { tag: '@slow' }, async ({
  newDevice,
  server,
}) => {
  server.intercept((request, next) =>
    Number(request.headers.get('content-length')) > 250_000 ? new Response(null, { status: 413 }) : next(request),
  )
  const page = await newDevice()
  await exec(page, TABLE)
  for (let i = 0; i < 4; i++) await exec(page, 'INSERT INTO t VALUES (randomblob(100000))')
  expect(await sync(page)).toMatchObject({ pushed: 5 })
})

test('on a full disk, autoSync pushes the only copy', async ({ newProfile, server, remote }) => {
  const profile = await newProfile()
  await profile.limitDisk(300_000)
  const page = await openIn(profile.page, { remote })
  await exec(page, `${TABLE}; INSERT INTO t VALUES ('the only copy')`)
  await profile.limitDisk(1)
  // Chromium goes by the room that it last saw, so that is used up too.
  const last = await page.evaluate(async () => {
    let outcome = 'resolved'
    for (let i = 0, size = 65_536; size >= 1 && i < 1000; i++) {
      outcome = await failure(db.kv.set(`filler-${i}`, crypto.getRandomValues(new Uint8Array(size))))
      if (outcome !== 'resolved') size /= 4
    }
    return outcome
  })
  expect(last).toMatchObject({ code: 'QUOTA' })
  await page.evaluate(() => void db.autoSync())
  await expect
    .poll(() => git(server.dir, 'ls-remote', 'store.git', 'main').catch(() => ''))
    .toContain(await headOf(page))
})
