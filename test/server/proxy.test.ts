import { randomBytes } from 'node:crypto'
import { writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { expect, onTestFinished, test, vi } from 'vitest'
import { createProxy } from '../../src/server/index.ts'
import { git, startGitServer, startProxy } from '../support/git-server.ts'

const READ = 'info/refs?service=git-upload-pack'
const POST = { method: 'POST', headers: { 'content-type': 'application/x-git-upload-pack-request' }, duplex: 'half' }
const ADVERTISEMENT = { 'content-type': 'application/x-git-upload-pack-advertisement' }

async function upstream(interceptor?) {
  const server = await startGitServer()
  onTestFinished(server.close)
  server.intercept(interceptor)
  return server
}

/** Gives the proxied address of the first server's repository. */
async function through(servers, options = {}) {
  const proxy = await startProxy(
    servers.map(({ url }) => url),
    options,
  )
  onTestFinished(proxy.close)
  return `${proxy.url}${options.basePath ?? ''}/${new URL(servers[0].url).host}/a.git`
}

const redirect = (location) => new Response(null, { status: 302, headers: { location } })
const chunks = (count, size) => ReadableStream.from(Array.from({ length: count }, () => new Uint8Array(size)))

test('native git pushes and clones through a proxy mounted under a path', async () => {
  const server = await upstream()
  const url = await through([server], { basePath: '/git' })
  const [dir, copy] = [await server.scratch(), await server.scratch()]
  await git(dir, 'init', '-q', '-b', 'main')
  await writeFile(join(dir, 'file'), randomBytes(1_500_000))
  await git(dir, 'add', '.')
  await git(dir, 'commit', '-qm', 'First')
  await git(dir, 'push', '-q', url, 'main')
  await git(copy, 'clone', '-q', url, '.')
  expect(await git(copy, 'rev-parse', 'HEAD')).toBe(await git(dir, 'rev-parse', 'HEAD'))
})

test('only git requests for allowed hosts, from allowed pages, are relayed', async () => {
  const fetch = vi.fn(async () => new Response('0000', { headers: ADVERTISEMENT }))
  const proxy = createProxy({ allow: ['http://git.example', 'git.example'], origins: ['https://app.example'], fetch })
  const status = async (path, init = {}) => (await proxy(new Request(`https://proxy.example/${path}`, init))).status
  for (const host of ['other.example', 'git.example:8443', 'git.example@other.example', 'git.example.other.example']) {
    expect(await status(`${host}/a.git/${READ}`)).toBe(403)
  }
  for (const path of ['', 'a.git/HEAD', 'a.git/info/refs', `a.git/${READ}&x=1`, `api?/${READ}`, `..%2fa/${READ}`]) {
    expect(await status(`git.example/${path}`)).toBe(404)
  }
  expect(await status('git.example/a.git/git-upload-pack', { method: 'POST', body: 'text' })).toBe(404)
  expect(await status('git.example/a.git/git-upload-pack', { ...POST, method: 'DELETE' })).toBe(404)
  expect(await status(`git.example/a.git/${READ}`, { headers: { origin: 'https://other.example' } })).toBe(403)
  expect(fetch).not.toHaveBeenCalled()
  expect(await status(`git.example/a.git/${READ}`, { headers: { origin: 'https://app.example' } })).toBe(200)
  expect(fetch.mock.calls[0][0]).toBe(`https://git.example/a.git/${READ}`)
})

test.each([[[]], [['*']], [['https://git.example/team']], [['ftp://git.example']]])('allow: %j is refused', (allow) => {
  expect(() => createProxy({ allow })).toThrow(expect.objectContaining({ code: 'INVALID' }))
})

test("only git's headers pass, either way, and a host's page never does", async () => {
  const headers = { 'www-authenticate': 'Basic', 'retry-after': '7', 'set-cookie': 'a=1', 'content-type': 'text/html' }
  const server = await upstream(() => new Response('<script>', { status: 401, headers }))
  const url = `${await through([server])}/${READ}`
  const response = await fetch(url, { headers: { cookie: 'b=2', 'x-other': '1', authorization: 'Basic eDp5' } })
  const sent = server.requests[0].headers
  expect([sent.get('cookie'), sent.get('x-other'), sent.get('authorization')]).toEqual([null, null, 'Basic eDp5'])
  expect(Object.keys(headers).map((name) => response.headers.get(name))).toEqual(['Basic', '7', null, null])
  expect([response.status, await response.text()]).toEqual([401, ''])

  server.intercept(() => new Response('<script>', { headers }))
  expect((await fetch(url)).status).toBe(502)
})

test('each redirect is checked against the list, and credentials stay with their host', async () => {
  const [first, second, unlisted] = [await upstream(), await upstream(), await upstream()]
  const url = await through([first, second])
  const ask = () => fetch(`${url}/${READ}`, { headers: { authorization: 'Basic eDp5' } })

  first.intercept(({ url }) => redirect(url.includes('a.git') ? `/b.git/${READ}` : `${second.url}/c.git/${READ}`))
  expect((await ask()).headers.get('x-redirected-url')).toBe(`${second.url}/c.git/${READ}`)
  const authorized = ({ requests }) => requests.map(({ headers }) => headers.has('authorization'))
  expect([authorized(first), authorized(second)]).toEqual([[true, true], [false]])

  second.intercept(() => redirect(`${unlisted.url}/a.git/${READ}`))
  expect((await ask()).status).toBe(403)
  expect(unlisted.requests).toEqual([])
  second.intercept(() => redirect('/admin'))
  expect(await (await ask()).text()).toMatch(/web page/)
  second.intercept(({ url }) => redirect(url))
  expect(await (await ask()).text()).toMatch(/more than 5 times/)
  expect((await fetch(`${url}/git-upload-pack`, { ...POST, body: '0000' })).status).toBe(421)
})

test('the size limit holds for declared and streamed requests, and for answers', async () => {
  const server = await upstream(async (request) => {
    await request.arrayBuffer()
    return new Response(chunks(50, 1000), { headers: ADVERTISEMENT })
  })
  const url = await through([server], { maxBytes: 10_000 })
  expect((await fetch(`${url}/git-upload-pack`, { ...POST, body: new Uint8Array(3_000_000) })).status).toBe(413)
  expect((await fetch(`${url}/git-upload-pack`, { ...POST, body: chunks(50, 1000) })).status).toBe(413)
  await expect(fetch(`${url}/${READ}`).then((response) => response.text())).rejects.toThrow()
})

test('a host that never answers gives 504', async () => {
  const url = await through([await upstream(() => new Promise(() => {}))], { timeoutMs: 100 })
  expect((await fetch(`${url}/${READ}`)).status).toBe(504)
})

test('an answer is streamed, and a client that leaves ends the request upstream', async () => {
  const cancel = vi.fn()
  const body = new ReadableStream({ start: (controller) => controller.enqueue(Uint8Array.of(1)), cancel })
  const url = await through([await upstream(() => new Response(body, { headers: ADVERTISEMENT }))])
  const reader = (await fetch(`${url}/${READ}`)).body.getReader()
  expect([...(await reader.read()).value]).toEqual([1])
  await reader.cancel()
  await vi.waitFor(() => expect(cancel).toHaveBeenCalled(), 4000)
})
