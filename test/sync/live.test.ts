import { expect, onTestFinished, test, vi } from 'vitest'
import { SECRET, sign } from '../server/fixture.ts'
import { add, isPush, notes, twoDevices } from './fixture.ts'

const NEVER = 3_600_000
const isStream = ({ url }) => url.endsWith('/offshoot/events')

/** With an interval that cannot be what brings a change. */
function start(db, options = {}) {
  const seen = { status: undefined }
  seen.stop = db.autoSync({ interval: NEVER, ...options, onStatus: (status) => (seen.status = status) })
  onTestFinished(seen.stop)
  seen.is = (status) => expect.poll(() => seen.status).toMatchObject(status)
  return seen
}

const LIVE = { live: true, state: 'idle', ahead: 0 }

test('writes, snapshots and pushes by native git arrive with no poll, and an own push costs no fetch', async () => {
  const { a, b, server, editByHand, git } = await twoDevices()
  const [first, second] = [start(a), start(b)]
  await Promise.all([first.is(LIVE), second.is(LIVE)])
  // At six pushes a minute, these would outlast the wait.
  await expect
    .poll(async () => {
      const [here, there] = [await notes(a), await notes(b)]
      if (here.length === there.length && here.length < 7) await add(a, `n${here.length}`)
      return there.length
    })
    .toBe(7)
  await editByHand((text) => `${text}{"id":"by hand"}\n`)
  await git('tag', 'v1', 'main')
  for (const db of [a, b]) await expect.poll(() => db.snapshots.list()).toMatchObject([{ name: 'v1' }])
  await expect.poll(() => notes(a)).toContain('by hand')

  second.stop()
  await first.is(LIVE)
  server.requests.length = 0
  for (const id of ['x', 'y']) {
    const { commit } = await a.exec('INSERT INTO notes (id) VALUES (?)', [id])
    await first.is({ ...LIVE, head: commit })
  }
  expect(server.requests.filter(({ path }) => path.endsWith('/git-upload-pack'))).toHaveLength(2)
})

test('pushesPerMinute still holds while live, and changes still arrive at once', { tags: 'slow' }, async () => {
  const { a, b, server } = await twoDevices()
  const seen = start(a, { pushesPerMinute: 0.1 })
  await seen.is(LIVE)
  await seen.is({ ...LIVE, head: (await a.exec("INSERT INTO notes (id) VALUES ('a')")).commit })
  await add(a, 'held')
  await add(b, 'b')
  await b.sync()
  await expect.poll(() => notes(a)).toContain('b')
  await seen.is({ state: 'idle', ahead: 2 })
  expect(server.requests.filter(({ path }) => isPush({ url: path }))).toHaveLength(2)
})

test('a host that offers no stream is never asked for one', async () => {
  const { a, b, server } = await twoDevices({ limits: { streams: 0 } })
  const seen = start(b, { interval: 50 })
  await add(a, 'a')
  await a.sync()
  await expect.poll(() => notes(b)).toContain('a')
  expect(seen.status.live).toBe(false)
  expect(server.requests.filter(({ path }) => isStream({ url: path }))).toEqual([])
})

test.each([
  ['is held back by a proxy', () => new Promise(() => {})],
  ['is not found', () => new Response(null, { status: 404 })],
  ['holds rubbish', () => new Response('data: {{\n\n', { headers: { 'content-type': 'text/event-stream' } })],
])('when the stream %s, sync polls', async (_, answer) => {
  const { a, b, server } = await twoDevices()
  server.intercept((request, next) => (isStream(request) ? answer() : next(request)))
  const seen = start(b, { interval: 50 })
  await expect.poll(() => server.requests.some(({ path }) => isStream({ url: path }))).toBe(true)
  await add(a, 'a')
  await a.sync()
  await expect.poll(() => notes(b)).toContain('a')
  await seen.is({ live: false, state: 'idle' })
})

test('a stream that falls silent is given up, and the next one brings what was missed', async () => {
  const { a, b, server } = await twoDevices()
  const silent = new ReadableStream({ start: (body) => body.enqueue(Buffer.from('data: {}\n\n')) })
  const headers = { 'content-type': 'text/event-stream' }
  server.intercept((request, next) => (isStream(request) ? new Response(silent, { headers }) : next(request)))
  vi.useFakeTimers({
    toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'Date'],
    shouldAdvanceTime: true,
  })
  onTestFinished(() => vi.useRealTimers())
  const seen = start(b)
  await seen.is(LIVE)
  server.intercept()
  await add(a, 'missed')
  await a.sync()
  expect(await notes(b)).toEqual(['first'])
  await vi.advanceTimersByTimeAsync(45_000)
  await expect.poll(() => notes(b)).toContain('missed')
})

test('when its token expires, the stream comes back with a new one', { tags: 'slow' }, async () => {
  const owner = { auth: { token: 'owner' } }
  const { a, device, server } = await twoDevices({ jwt: { secret: SECRET }, token: 'owner' }, owner)
  const lives = [2]
  const auth = vi.fn(async () => ({
    token: await sign({ sub: 'notes', exp: Math.floor(Date.now() / 1000) + (lives.pop() ?? 600) }),
  }))
  const db = await device({ auth })
  const seen = start(db)
  await expect.poll(() => auth).toHaveBeenCalledTimes(2)
  await seen.is(LIVE)
  await add(a, 'a')
  await a.sync()
  await expect.poll(() => notes(db)).toContain('a')
  expect(server.requests.length).toBeLessThan(30)
})
