import { randomBytes } from 'node:crypto'
import { mkdir, readdir, utimes, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { DELIMITER, encodeLines, FLUSH } from '../../src/sync/protocol/pkt-line.ts'
import { commandIn, folder } from '../cli/command.ts'
import { git } from '../support/git-server.ts'
import { run } from '../support/launcher.ts'
import { bearer, commitFile, listenTo, READ, rawStatus, SECRET, sign, start, workTree } from './fixture.ts'

const PUSH = { 'content-type': 'application/x-git-receive-pack-request' }

test('moves are announced, whether they come through the server or from native git on its disk', async () => {
  const server = await start()
  const [url, disk] = [`${server.url}/a.git`, join(server.dir, 'a.git')]
  const [{ events, response }, other] = [await listenTo(url), await listenTo(`${server.url}/b.git`)]
  expect(response.headers.get('x-accel-buffering')).toBe('no')
  const dir = await workTree(server, 'one')
  const first = await git(dir, 'rev-parse', 'HEAD')
  await git(dir, 'push', '-q', url, 'main', 'main:refs/tags/v1')
  await expect.poll(() => Object.assign({}, ...events)).toEqual({ 'refs/heads/main': first, 'refs/tags/v1': first })
  const second = await commitFile(dir, 'two')
  await git(dir, 'push', '-q', disk, 'main')
  await expect.poll(() => events.at(-1)).toEqual({ 'refs/heads/main': second })
  await git(disk, 'pack-refs', '--all')
  await git(disk, 'tag', '-d', 'v1')
  await expect.poll(() => events.at(-1)).toEqual({ 'refs/tags/v1': null })
  const late = await listenTo(url)
  await expect.poll(() => late.events).toEqual([{ 'refs/heads/main': second }])
  expect(other.events).toEqual([{}])
})

test('an answer that devices share never outlives a move of a ref or of HEAD', { tags: 'slow' }, async () => {
  const server = await start()
  const [url, disk] = [`${server.url}/a.git`, join(server.dir, 'a.git')]
  const dir = await workTree(server, 'one')
  await git(dir, 'push', '-q', url, 'main', 'main:team/draft')
  await commitFile(dir, 'two')
  for (const change of [
    () => git(dir, 'push', '-q', disk, 'main:team/draft'),
    () => git(disk, 'pack-refs', '--all'),
    () => git(disk, 'symbolic-ref', 'HEAD', 'refs/heads/team/draft'),
    () => git(disk, 'config', 'uploadpack.hideRefs', 'refs/heads/main'),
  ]) {
    await git(dir, 'ls-remote', '--symref', url)
    await change()
    expect(await git(dir, 'ls-remote', '--symref', url)).toBe(await git(dir, 'ls-remote', '--symref', disk))
  }
})

test("the server's own list of refs is git's, byte for byte, and git's settings still hold", async () => {
  const server = await start()
  const [url, disk] = [`${server.url}/a.git`, join(server.dir, 'a.git')]
  const dir = await workTree(server, 'one')
  await git(dir, 'tag', '-am', 'Annotated', 'v1')
  await git(dir, 'push', '-q', url, 'main', 'v1', 'main:refs/heads/té/x', 'main:refs/other/x')
  const prefixes = ['HEAD', 'refs/heads/', 'refs/tags/'].map((prefix) => `ref-prefix ${prefix}`)
  const body = encodeLines(['command=ls-refs', DELIMITER, 'symrefs', 'unborn', ...prefixes, FLUSH])
  const headers = { 'content-type': 'application/x-git-upload-pack-request', 'git-protocol': 'version=2' }
  const env = { ...process.env, GIT_PROTOCOL: 'version=2' }
  for (const change of [
    ['branch', 'loose', 'main'],
    ['pack-refs', '--all'],
    ['symbolic-ref', 'HEAD', 'refs/heads/unborn'],
    ['config', 'transfer.hideRefs', 'refs/tags'],
  ]) {
    await git(disk, ...change)
    const ours = await fetch(`${url}/git-upload-pack`, { method: 'POST', headers, body })
    const native = await run('git', ['upload-pack', '--stateless-rpc', disk], { env, input: body })
    expect(await ours.text()).toBe(native.stdout)
  }
  await git(disk, 'config', 'http.receivepack', 'false')
  expect((await fetch(`${url}/git-receive-pack`, { method: 'POST', headers: PUSH, body: '0000' })).status).toBe(403)
})

test('a push over the limit is refused, whether it is declared, chunked or gzipped, and leaves nothing', async () => {
  const server = await start({ limits: { pushBytes: 10_000 } })
  const big = new Uint8Array(20_000)
  for (const [body, more] of [[big], [ReadableStream.from([big])], [gzipSync(big), { 'content-encoding': 'gzip' }]]) {
    const init = { method: 'POST', headers: { ...PUSH, ...more }, body, duplex: 'half' }
    const response = await fetch(`${server.url}/a.git/git-receive-pack`, init)
    expect([response.status, await response.text()]).toEqual([413, expect.stringContaining('10000 bytes')])
  }
  expect(await readdir(join(server.dir, 'a.git/objects'))).toEqual(['info', 'pack'])
})

test('a full repository takes no more, and can still be read', async () => {
  const server = await start({ limits: { repositoryBytes: 300_000 } })
  const url = `${server.url}/a.git`
  const dir = await workTree(server, randomBytes(200_000))
  await git(dir, 'push', '-q', url, 'main')
  const kept = await git(dir, 'rev-parse', 'HEAD')
  await commitFile(dir, randomBytes(200_000))
  await expect(git(dir, 'push', '-q', url, 'main')).rejects.toThrow('413')
  expect(await git(dir, 'ls-remote', url, 'main')).toContain(kept)
})

test("one caller's requests and streams are limited, and cost another caller nothing", async () => {
  const limits = { requestsPerMinute: 6, streamsPerCaller: 1, streams: 2 }
  const server = await start({ authorize: () => true, limits })
  const url = `${server.url}/a.git`
  const streams = []
  for (const token of ['ada', 'ada', 'bob', 'cy']) streams.push(await listenTo(url, token))
  expect(streams.map(({ response }) => response.status)).toEqual([200, 429, 200, 503])
  streams[0].leave()
  let visitor = 0
  await expect.poll(async () => (await listenTo(url, `visitor${visitor++}`)).response.status).toBe(200)

  const answers = await Promise.all(Array.from({ length: 7 }, () => fetch(`${url}/${READ}`, { headers: bearer('di') })))
  const refused = answers.filter(({ ok }) => !ok)
  expect(refused.map(({ status }) => status)).toEqual([429])
  expect(Number(refused[0].headers.get('retry-after'))).toBeGreaterThan(0)
  expect(await rawStatus(server, `/a.git/${READ}`, bearer('bob'))).toBe(200)
})

test('a repository with many packs is packed again, and a lock that a killed git left is removed', async () => {
  const server = await start()
  const [url, disk] = [`${server.url}/a.git`, join(server.dir, 'a.git')]
  const dir = await workTree(server, 'one')
  await git(dir, 'push', '-q', url, 'main')
  const blobs = Array.from({ length: 51 }, (_, i) => `blob\ndata <<END\n${i}\nEND\ncheckpoint\n`)
  await writeFile(join(dir, 'blobs'), blobs.join(''))
  await git(disk, '-c', `alias.fill=!git -c fastimport.unpackLimit=0 fast-import --quiet < ${dir}/blobs`, 'fill')
  const packs = async () => (await readdir(join(disk, 'objects/pack'))).filter((name) => name.endsWith('.pack')).length
  expect(await packs()).toBe(51)

  const lock = join(disk, 'refs/heads/main.lock')
  await writeFile(lock, '')
  await utimes(lock, 0, 0)
  const head = await commitFile(dir, 'two')
  await git(dir, 'push', '-q', url, 'main')
  await expect.poll(packs).toBeLessThan(3)
  expect(await git(dir, 'ls-remote', url, 'main')).toContain(head)
})

test('the health check needs no token, and fails when the folder cannot be used', async () => {
  const [server, broken] = [await start({ token: 'secret' }), await start()]
  await writeFile(broken.dir, '')
  expect([await rawStatus(server, '/healthz'), await rawStatus(broken, '/healthz')]).toEqual([200, 500])
})

test('on SIGTERM, serve ends its streams, finishes the push under way, and has logged no secret', async () => {
  const served = folder()
  const running = commandIn(served, { env: { OFFSHOOT_JWT_SECRET: SECRET } }).start('serve', '.', '--port', '0')
  await expect.poll(() => running.stdout).toContain('\n')
  const url = `${/http:\S+/.exec(running.stdout)[0]}/ada/a.git`
  const token = await sign({ sub: 'ada' })
  await mkdir(join(served, 'ada'))
  await git(served, 'init', '-q', '--bare', 'ada/a.git')
  const hook = '#!/bin/sh\ntouch began\nwhile [ ! -e go ]; do sleep 0.02; done\n'
  await writeFile(join(served, 'ada/a.git/hooks/pre-receive'), hook, { mode: 0o755 })
  await fetch(`${url}/${token}?token=${token}`)

  const stream = await listenTo(url, token)
  const dir = await workTree({ scratch: folder }, 'text')
  const pushed = git(dir, 'push', '-q', url.replace('//', `//x:${token}@`), 'main')
  await expect.poll(() => readdir(join(served, 'ada/a.git'))).toContain('began')
  running.child.kill('SIGTERM')
  await stream.ended
  await writeFile(join(served, 'ada/a.git/go'), '')
  await pushed
  const { status, stderr } = await running.ended
  expect(status).toBe(0)
  expect(await git(join(served, 'ada/a.git'), 'rev-parse', 'main')).toBe(await git(dir, 'rev-parse', 'HEAD'))
  const lines = stderr
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line))
  expect(lines.map(({ action, status }) => `${action} ${status}`)).toEqual([
    'other 404',
    'listen 200',
    'push 401',
    'push 200',
    'push 200',
  ])
  expect(lines.at(-1)).toMatchObject({ method: 'POST', repository: 'ada/a', user: 'ada' })
  expect(stderr).not.toContain(token.split('.')[2])
})
