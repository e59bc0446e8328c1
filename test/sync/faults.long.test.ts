import { execFileSync } from 'node:child_process'
import { mkdir, rm, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { add, asksForPack, cutAfter, headOf, isPush, notes, PROTOCOLS, stateOf, tamper, twoDevices } from './fixture.ts'

const band = (number, data) =>
  Buffer.concat([Buffer.from((data.length + 5).toString(16).padStart(4, '0')), Buffer.of(number), Buffer.from(data)])

/** An answer up to its pack. */
const beforePack = (body) => body.subarray(0, body.indexOf('\x01PACK') - 4)
const withPack = (body, pack) => Buffer.concat([beforePack(body), band(1, pack), Buffer.from('0000')])
const packOf = (dir, input, ...args) =>
  execFileSync('git', ['pack-objects', '-q', '--stdout', ...args], { cwd: dir, input })
const status =
  (code, headers = {}) =>
  () =>
  () =>
    new Response(null, { status: code, headers })
const onPack = (change) => (remote) => tamper(asksForPack, (body) => change(body, remote))

const FAULTS = {
  'a connection cut mid-pack': [onPack((body) => cutAfter(body.subarray(0, -60))), 'NETWORK', /cut/],
  'an answer that ends mid-pack': [onPack((body) => body.subarray(0, -60)), 'NETWORK', /cut/],
  'a stall mid-pack': [
    onPack((body) => new ReadableStream({ start: (stream) => stream.enqueue(body.subarray(0, -60)) })),
    'NETWORK',
    /stalled/,
  ],
  'a stall before the answer': [() => () => new Promise(() => {}), 'NETWORK', /stalled/],
  'an error on side-band 3': [
    onPack((body) => Buffer.concat([body.subarray(0, -4), band(3, 'out of memory')])),
    'NETWORK',
    /out of memory/,
  ],
  'a pack that lacks objects': [
    onPack(async (body, { dir, git }) => withPack(body, packOf(dir, `${await git('rev-parse', 'main')}\n`))),
    'CORRUPT',
    /lacks the object/,
  ],
  'a pack that fails its checksum': [
    onPack((body, { dir }) => {
      const pack = packOf(dir, 'main\n', '--revs')
      pack[pack.length - 1] ^= 1
      return withPack(body, pack)
    }),
    'CORRUPT',
    /checksum/,
  ],
  'a login page': [
    () => () => new Response('<form>', { headers: { 'content-type': 'text/html' } }),
    'NETWORK',
    /login page/,
  ],
  401: [status(401), 'AUTH', /401.*credentials/],
  403: [status(403), 'AUTH', /403.*forbids/],
  404: [status(404), 'NOT_FOUND', /404.*no such repository/],
  413: [status(413), 'LIMIT', /413.*too large/],
  429: [status(429, { 'retry-after': '7' }), 'NETWORK', /429.*too many/],
  500: [status(500), 'NETWORK', /500.*server error/],
}

describe.each(PROTOCOLS)('over protocol %i', (protocol) => {
  test('each fault of a fetch is named, changes nothing, and lets the next sync finish', async () => {
    const remote = await twoDevices({ protocol })
    const { a, b, server } = remote
    for (const [name, [interceptor, code, message]] of Object.entries(FAULTS)) {
      await add(a, name)
      await a.sync()
      const before = await stateOf(b)
      server.intercept(interceptor(remote))
      const error = await b.sync(name.includes('stall') ? { timeout: 300 } : {}).catch((error) => error)
      expect([name, error.code, error.message]).toEqual([name, code, expect.stringMatching(message)])
      expect(error.details.retryAfter).toBe(name === '429' ? 7000 : undefined)
      expect(await stateOf(b)).toEqual(before)
      server.intercept()
      expect(await b.sync()).toMatchObject({ status: 'fast-forward', commit: await headOf(a) })
    }
  })

  test('a push whose reply is lost is found to have arrived, even under later commits', async () => {
    const { a, b, server, git } = await twoDevices({ protocol })
    await add(a, 'a')
    await add(b, 'b')
    server.intercept(
      tamper(isPush, async () => {
        server.intercept()
        await b.sync()
        return cutAfter(Buffer.from('00'))
      }),
    )
    expect(await a.sync()).toMatchObject({ pushed: 1 })
    expect(await a.sync()).toMatchObject({ status: 'fast-forward', pushed: 0 })
    expect(await git('rev-list', '--count', 'main')).toBe('5')
  })
})

test('a push that arrived just before the network died is not applied twice', async () => {
  const { a, server, git } = await twoDevices()
  await add(a, 'a')
  server.intercept(
    tamper(isPush, () => {
      server.intercept(() => new Response(null, { status: 502 }))
      return cutAfter(Buffer.from('00'))
    }),
  )
  await expect(a.sync()).rejects.toMatchObject({ code: 'NETWORK', details: { uncertain: true } })
  server.intercept()
  expect(await a.sync()).toMatchObject({ status: 'up-to-date', pushed: 0, commit: await git('rev-parse', 'main') })
  expect(await a.status()).toMatchObject({ ahead: 0, behind: 0 })
})

test('a push refused by its status or by a hook is named, changes nothing, and can be repeated', async () => {
  const { a, server, dir } = await twoDevices()
  await add(a, 'a')
  const before = await stateOf(a)
  for (const name of [401, 403, 413, 429, 500]) {
    const [refuse, code, message] = FAULTS[name]
    server.intercept((request, next) => (isPush(request) ? refuse()() : next(request)))
    await expect(a.sync()).rejects.toMatchObject({ code, message: expect.stringMatching(message) })
  }
  server.intercept()
  const hook = join(dir, 'hooks', 'pre-receive')
  await mkdir(join(dir, 'hooks'), { recursive: true })
  await writeFile(hook, '#!/bin/sh\necho Closed for the night >&2\nexit 1\n', { mode: 0o755 })
  await expect(a.sync()).rejects.toMatchObject({
    code: 'REJECTED',
    message: expect.stringMatching(/hook declined.*Closed for the night/),
  })
  expect(await stateOf(a)).toEqual(before)
  await rm(hook)
  expect(await a.sync()).toMatchObject({ pushed: 1 })
})

test('a broken row stops the sync of its own branch only, until it is mended', async () => {
  const { a, b, editByHand } = await twoDevices()
  const broken = { code: 'CORRUPT', message: expect.stringMatching(/\.jsonl/) }
  await editByHand((text) => `${text}{"id": oops\n`, 'draft')
  await add(a, 'a')
  await a.sync()
  expect(await b.sync()).toMatchObject({ status: 'fast-forward' })
  await expect(b.branch('draft').sync()).rejects.toMatchObject(broken)

  await editByHand((text) => `${text}{"id": oops\n`)
  const before = await stateOf(b)
  await expect(b.sync()).rejects.toMatchObject(broken)
  expect(await stateOf(b)).toEqual(before)
  await editByHand((text) => text.replace('oops', '"mended"}'))
  await b.sync()
  expect(await notes(b)).toEqual(['a', 'first', 'mended'])
})

test('cancelling ends a transfer at once, and a call that waits behind it', async () => {
  const { a, b, server } = await twoDevices()
  await add(a, 'a')
  await a.sync()
  const before = await stateOf(b)
  const [transfer, waiter] = [new AbortController(), new AbortController()]
  const stalled = new Promise((resolve) => {
    server.intercept(tamper(asksForPack, () => new Promise(() => resolve(null))))
  })
  const first = b.sync({ signal: transfer.signal })
  await stalled
  const second = b.sync({ signal: waiter.signal })
  waiter.abort()
  await expect(second).rejects.toMatchObject({ code: 'ABORTED' })
  transfer.abort()
  await expect(first).rejects.toMatchObject({ code: 'ABORTED' })
  expect(await stateOf(b)).toEqual(before)
  server.intercept()
  expect(await b.sync()).toMatchObject({ status: 'fast-forward' })
})
