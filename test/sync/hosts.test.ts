import { inspect } from 'node:util'
import { expect, onTestFinished, test, vi } from 'vitest'
import { listen } from '../../src/server/index.ts'
import { encodeLines, FLUSH } from '../../src/sync/protocol/pkt-line.ts'
import { git, startDulwich, startProxy } from '../support/git-server.ts'
import { add, createNotes, emptyRemote, headOf, notes, openDevice, twoDevices } from './fixture.ts'

async function proxyTo(...urls) {
  const proxy = await startProxy(urls.map((url) => new URL(url).origin))
  onTestFinished(proxy.close)
  return proxy.url
}

/** Fails requests as a browser does when CORS forbids them. */
function blockLikeCors(isBlocked) {
  const real = globalThis.fetch
  const spy = vi.spyOn(globalThis, 'fetch')
  spy.mockImplementation((url, init) => (isBlocked(init) ? Promise.reject(new TypeError('Failed')) : real(url, init)))
  onTestFinished(() => spy.mockRestore())
}

const redirectTo = (request, from, to) =>
  new Response(null, { status: 301, headers: { location: request.url.replace(from, to) } })

test('dulwich serves racing devices, snapshots and depth, directly and through the proxy', {
  tags: 'slow',
}, async () => {
  const { url, dir, close } = await startDulwich()
  onTestFinished(close)
  const devices = [
    await openDevice({ url }),
    await openDevice({ url, corsProxy: await proxyTo(url) }),
    await openDevice({ url }),
  ]
  for (const [i, db] of devices.entries()) await createNotes(db).then(() => add(db, `n${i}`))
  await Promise.all(devices.map((db) => db.sync()))
  await devices[0].snapshots.create('v1')
  for (const db of devices) await db.sync()
  for (const db of devices) expect(await headOf(db)).toBe(await git(dir, 'rev-parse', 'main'))
  expect(await devices[2].snapshots.list()).toMatchObject([{ name: 'v1' }])

  const shallow = await openDevice({ url })
  await shallow.sync({ depth: 1 })
  await add(devices[0], 'later')
  await devices[0].sync()
  await add(shallow, 'shallow')
  await shallow.sync()
  expect(await notes(shallow)).toEqual(['later', 'n0', 'n1', 'n2', 'shallow'])
  expect(String((await shallow.log({ limit: 100 })).length)).toBe(await git(dir, 'rev-list', '--count', 'main'))
  await git(dir, 'fsck', '--strict')

  const audited = await openDevice({ url, audit: true })
  await expect(audited.sync()).rejects.toMatchObject({ code: 'UNSUPPORTED', message: expect.stringMatching(/atomic/) })
})

test('a URL without .git works where the server insists on it', async () => {
  const { server, device } = await twoDevices()
  server.intercept((request, next) =>
    request.url.includes('.git/') ? next(request) : new Response(null, { status: 404 }),
  )
  const db = await device({ url: `${server.url}/notes/` })
  await db.sync()
  await add(db, 'a')
  expect(await db.sync()).toMatchObject({ pushed: 1 })
})

test.each([false, true])('a repository that moves between syncs is followed (proxy: %s)', async (proxied) => {
  const { server, device, git } = await twoDevices({ token: 'secret' }, { auth: { token: 'secret' } })
  const db = await device({ auth: { token: 'secret' }, corsProxy: proxied ? await proxyTo(server.url) : undefined })
  await db.sync()
  await add(db, 'before')
  await db.sync()
  await git('clone', '-q', '--bare', '.', '../moved.git')
  server.intercept((request, next) =>
    request.url.includes('/notes.git') ? redirectTo(request, 'notes', 'moved') : next(request),
  )
  await add(db, 'after')
  expect(await db.sync()).toMatchObject({ pushed: 1, commit: await git('-C', '../moved.git', 'rev-parse', 'main') })
})

test.each([false, true])('credentials never follow a redirect to another host (proxy: %s)', async (proxied) => {
  const [old, target] = [await emptyRemote(), await twoDevices()]
  old.server.intercept((request) => redirectTo(request, old.server.url, target.server.url))
  const db = await old.device({
    auth: { token: 'secret' },
    corsProxy: proxied ? await proxyTo(old.url, target.url) : undefined,
  })
  await db.sync()
  await add(db, 'a')
  expect(await db.sync()).toMatchObject({ pushed: 1 })
  target.server.intercept(() => new Response(null, { status: 401 }))
  await expect(db.sync()).rejects.toMatchObject({ code: 'AUTH', message: expect.stringMatching(/another host/) })
  expect(target.server.requests.filter(({ headers }) => headers.has('authorization'))).toEqual([])
})

test('the auth callback is asked once, and again after a 401', async () => {
  const { device, server } = await twoDevices({ token: 'sécret' }, { auth: { username: 'ada', password: 'sécret' } })
  const auth = vi.fn().mockResolvedValueOnce({ token: 'expired' }).mockResolvedValue({ token: 'sécret' })
  const db = await device({ auth })
  await db.sync()
  await db.sync()
  expect(auth).toHaveBeenCalledTimes(2)
  server.intercept(() => new Response(null, { status: 401 }))
  await expect(db.sync()).rejects.toMatchObject({ code: 'AUTH' })
  expect(auth).toHaveBeenCalledTimes(3)
  auth.mockRejectedValue(new Error('Signed out'))
  await expect(db.sync()).rejects.toMatchObject({ code: 'AUTH', message: expect.stringMatching(/Signed out/) })
})

test('credentials in a URL are used but never listed, nor shown when a server echoes them', async () => {
  const { url, device, server } = await twoDevices({ token: 'secret' }, { auth: { token: 'secret' } })
  const db = await device({ url: url.replace('//', '//ada:secret@') })
  await db.sync()
  expect(await db.remotes.list()).toMatchObject([{ url }])
  server.intercept(({ headers }) => new Response(`Bad secret: ${headers.get('authorization')}`, { status: 403 }))
  const shown = inspect(await db.sync().catch((error) => error))
  expect(shown).toContain('Bad ***: Basic ***')
  expect(shown).not.toContain('secret')
})

test('a server whose CORS rules refuse Git-Protocol is synced over version 0', async () => {
  let blocked = 0
  blockLikeCors(({ headers }) => headers['git-protocol'] && ++blocked)
  const { a, b } = await twoDevices()
  await add(a, 'a')
  await a.sync()
  await b.sync()
  expect([await notes(b), blocked]).toEqual([['a', 'first'], 2])
})

test('missing CORS headers are answered with advice about the proxy', async () => {
  blockLikeCors(() => true)
  const { device, server } = await emptyRemote()
  const failure = async (remote) => (await device(remote)).sync().catch((error) => error)
  expect(await failure({})).toMatchObject({ code: 'NETWORK', message: expect.stringMatching(/CORS.*corsProxy/) })
  expect((await failure({ corsProxy: `${server.url}/proxy` })).message).toContain(`the proxy ${server.url}/proxy`)
})

test('credentials do not follow a remote that another tab points at another host', async () => {
  const [trusted, other] = [await emptyRemote({ token: 'secret' }), await emptyRemote({ token: 'secret' })]
  const db = await trusted.device({ auth: { token: 'secret' } })
  await db.sync()
  await openDevice({ url: other.url }, db.storage)
  await expect(db.sync()).rejects.toMatchObject({ code: 'AUTH' })
  expect(other.server.requests.filter(({ headers }) => headers.has('authorization'))).toEqual([])
})

test('closing cancels a sync that a server has stalled', async () => {
  const remote = await emptyRemote()
  const db = await remote.device()
  remote.server.intercept(() => new Promise(() => {}))
  const failure = db.sync({ timeout: 600_000 }).catch((error) => error)
  await expect.poll(() => remote.server.requests.length).toBeGreaterThan(0)
  await db.close()
  expect(await failure).toMatchObject({ code: 'ABORTED' })
})

test.each([
  [2, 'main', 'trunk'],
  [2, 'master', 'live'],
  [0, 'main', 'live'],
])('over protocol %i, with HEAD at an unborn %s, main follows the only branch, %s', async (protocol, head, name) => {
  const { device, git } = await twoDevices({ protocol })
  await git('branch', '-m', 'main', name)
  await git('symbolic-ref', 'HEAD', `refs/heads/${head}`)
  const db = await device()
  await db.sync()
  await add(db, 'a')
  await db.sync()
  expect([await notes(db), await git('branch', '--format=%(refname:short)')]).toEqual([['a', 'first'], name])
})

test('main does not follow a side branch that reached an empty remote first', async () => {
  const { device, git } = await emptyRemote()
  const [a, b] = [await device(), await device()]
  for (const db of [a, b]) await createNotes(db)
  await a.branches.create('draft')
  await add(a.branch('draft'), 'draft')
  await a.branch('draft').sync()
  await b.sync()
  expect([await notes(b), await git('branch', '--format=%(refname:short)')]).toEqual([[], 'draft\nmain'])
})

/** Like @isomorphic-git/cors-proxy 2.7.1: it passes a redirect on, as an address of its own. */
async function rewritingProxy() {
  const proxy = await listen(async (request) => {
    const { pathname, search } = new URL(request.url)
    const { method, headers } = request
    const body = method === 'POST' ? await request.arrayBuffer() : undefined
    const answer = await realFetch(`http:/${pathname}${search}`, { method, headers, body, redirect: 'manual' })
    const location = answer.headers.get('location')?.slice('http:/'.length)
    return location ? new Response(null, { status: 301, headers: { location } }) : new Response(answer.body, answer)
  })
  onTestFinished(proxy.close)
  return proxy.url
}

const realFetch = fetch

/** Hides where a redirect leads, as a browser does. */
function hideLocations() {
  const spy = vi.spyOn(globalThis, 'fetch').mockImplementation(async (url, init) => {
    const response = await realFetch(url, init)
    return response.status === 301 ? { type: 'opaqueredirect', status: 0, headers: new Headers() } : response
  })
  onTestFinished(() => spy.mockRestore())
}

test.each([
  [true, false],
  [true, true],
  [false, true],
])(
  'secrets follow a redirect on their own host only (rewriting proxy: %s, as a page: %s)',
  { tags: 'slow' },
  async (proxied, asPage) => {
    const secrets = { auth: { token: 'secret' }, headers: { 'X-Key': 'another secret' } }
    const [home, other] = [await twoDevices({ token: 'secret' }, secrets), await twoDevices()]
    const corsProxy = proxied ? await rewritingProxy() : undefined
    if (asPage) hideLocations()
    home.server.intercept((request, next) => {
      if (request.url.includes('/away.git')) return redirectTo(request, /.*away/, `${other.server.url}/notes`)
      return request.url.includes('/old.git') ? redirectTo(request, 'old', 'notes') : next(request)
    })
    for (const name of ['old', 'away']) {
      const db = await openDevice({ url: `${home.server.url}/${name}.git`, corsProxy, ...secrets })
      await db.sync()
      await add(db, name)
      expect(await db.sync()).toMatchObject({ pushed: 1 })
    }
    expect(home.server.requests.findLast(({ method }) => method === 'POST').headers.get('x-key')).toBe('another secret')
    expect(other.server.requests.filter(({ headers }) => headers.has('authorization') || headers.has('x-key'))).toEqual(
      [],
    )
  },
)

test("a URL's user name goes with a token, and Node names itself as git does", async () => {
  const { url, server, device } = await emptyRemote()
  const sentWith = async (remote) => {
    await (await device(remote)).sync()
    return atob(server.requests.at(-1).headers.get('authorization').slice('Basic '.length))
  }
  const named = url.replace('//', '//x-token-auth@')
  expect(await sentWith({ url: named, auth: { token: 't' } })).toBe('x-token-auth:t')
  expect(await sentWith({ url: named, auth: async () => ({ token: 't' }) })).toBe('x-token-auth:t')
  expect(await sentWith({ url: named, auth: { username: 'ada', password: 'p' } })).toBe('ada:p')
  expect(await sentWith({ url: url.replace('//', '//token@') })).toBe('x-access-token:token')
  expect(server.requests[0].headers.get('user-agent')).toMatch(/^git\//)
})

test('a bad header or credentials option is refused, without showing its value', async () => {
  const { device } = await emptyRemote()
  for (const remote of [{ headers: { a: 'secret\r\nb: 1' } }, { headers: new Headers() }, { credentials: 'secret' }]) {
    await expect(device(remote)).rejects.toMatchObject({
      code: 'INVALID',
      message: expect.not.stringContaining('secret'),
    })
  }
})

test.each([
  ['Git repository not found', 'NOT_FOUND'],
  ['Git access forbidden', 'AUTH'],
  ['internal server error', 'NETWORK'],
])('the packet "ERR %s" is %s', async (text, code) => {
  const { server, device } = await emptyRemote()
  const body = encodeLines(['# service=git-upload-pack', FLUSH, `ERR ${text}`])
  const headers = { 'content-type': 'application/x-git-upload-pack-advertisement' }
  server.intercept(() => new Response(body, { headers }))
  await expect((await device()).sync()).rejects.toMatchObject({ code })
})

test('a shallow device names its boundary in each fetch over version 0', async () => {
  const { a, server, device } = await twoDevices({ protocol: 0 })
  const db = await device()
  await db.sync({ depth: 1 })
  const boundary = await headOf(db)
  await add(a, 'a')
  await a.sync()
  let sent = ''
  server.intercept(async (request, next) => {
    sent += await request.clone().text()
    return next(request)
  })
  await db.sync()
  expect([sent, await notes(db)]).toEqual([expect.stringContaining(`shallow ${boundary}`), ['a', 'first']])
})
