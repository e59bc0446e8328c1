import { randomBytes } from 'node:crypto'
import { mkdtempSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { basename, join } from 'node:path'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { git, startGitServer } from '../support/git-server.ts'
import { startJGit, startNginx, startNginxGit, startWorkerdProxy } from '../support/hosts/index.ts'
import { add, createNotes, headOf, notes, openDevice, PROTOCOLS, useHost } from './fixture.ts'

/** The files of the sync suite that need no hook or token of one particular server. */
const SUITE = ['sync', 'snapshots', 'rewritten', 'audit']

async function declareFile(path, protocol) {
  const both = PROTOCOLS.splice(0, 2, protocol)
  await import(/* @vite-ignore */ path).finally(() => PROTOCOLS.splice(0, 1, ...both))
}

/** Declares the suite once more, for one protocol and with `start`'s server behind it, and gives that server. */
function suiteOn(name, protocol, start) {
  const host = {}
  beforeAll(async () => {
    Object.assign(host, await start())
    useHost(host.url)
  })
  afterAll(() => {
    useHost(undefined)
    return host.close?.()
  })
  for (const file of SUITE) describe(file, () => declareFile(`./${file}.test.ts?${name}`, protocol))
  return host
}

async function repositoryOn(base) {
  const dir = mkdtempSync(join(tmpdir(), 'hosted-'))
  await git(dir, 'init', '-q', '--bare', '-b', 'main')
  return { dir, url: `${base}/${basename(dir)}` }
}

/** Pushes eight commits of 200 kB, and checks that a new device gets them. */
async function pushBacklog(remote, dir) {
  const db = await openDevice(remote)
  await createNotes(db)
  for (let i = 0; i < 8; i++) await db.files.put(`photo-${i}`, randomBytes(200_000))
  expect(await db.sync()).toMatchObject({ pushed: 9 })
  expect(await git(dir, 'rev-parse', 'main')).toBe(await headOf(db))
  const other = await openDevice(remote)
  await other.sync()
  expect(await other.files.get('photo-7')).toEqual(await db.files.get('photo-7'))
  return db
}

describe('JGit', () => {
  const host = suiteOn('jgit', 0, startJGit)

  test('a missing repository is NOT_FOUND, and a forbidden push is AUTH', async () => {
    const missing = await openDevice({ url: `${host.url}/missing.git` })
    await expect(missing.sync()).rejects.toMatchObject({ code: 'NOT_FOUND' })
    const { url, dir } = await repositoryOn(host.url)
    await git(dir, 'config', 'http.receivepack', 'false')
    const db = await openDevice({ url })
    await createNotes(db)
    await expect(db.sync()).rejects.toMatchObject({ code: 'AUTH' })
  })
})

describe('nginx', () => {
  const host = suiteOn('nginx', 0, startNginxGit)

  test('a backlog over its body limit goes in parts, and a commit that cannot fit is named', async () => {
    const { url, dir } = await repositoryOn(host.url)
    const db = await pushBacklog({ url }, dir)
    await db.files.put('film', randomBytes(1_200_000))
    await expect(db.sync()).rejects.toMatchObject({ code: 'LIMIT', details: { commit: await headOf(db) } })
  })

  test("as a reverse proxy, it passes Offshoot's server's stream", async () => {
    const server = await startGitServer()
    const nginx = await startNginx(`proxy_pass ${server.url};`)
    onTestFinished(() => nginx.close().then(server.close))
    const [a, b] = [await openDevice({ url: `${nginx.url}/a.git` }), await openDevice({ url: `${nginx.url}/a.git` })]
    let status
    b.autoSync({ interval: 3_600_000, onStatus: (now) => (status = now) })
    await expect.poll(() => status).toMatchObject({ live: true, state: 'idle' })
    await createNotes(a).then(() => add(a, 'a'))
    await a.sync()
    await expect.poll(() => notes(b).catch(() => [])).toEqual(['a'])
  })
})

describe('the proxy on workerd', () => {
  const host = suiteOn('workerd', 2, async () => {
    const upstream = await startNginxGit()
    const proxy = await startWorkerdProxy(upstream.url)
    const url = `${proxy.url}/${new URL(upstream.url).host}`
    return { url, corsProxy: proxy.url, upstream: upstream.url, close: () => proxy.close().then(upstream.close) }
  })

  test("a device uses it as its corsProxy, and meets the host's body limit through it", async () => {
    const { url, dir } = await repositoryOn(host.upstream)
    await pushBacklog({ url, corsProxy: host.corsProxy }, dir)
  })
})
