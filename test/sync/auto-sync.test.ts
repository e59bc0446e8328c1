import { expect, onTestFinished, test, vi } from 'vitest'
import { add, headOf, isPush, notes, twoDevices } from './fixture.ts'

/** A server that announces nothing, as git hosts do not. */
const POLLED = { limits: { streams: 0 } }

const realTimeout = setTimeout

/** Fakes the clock. The network stays real, so `until` waits in real time and moves the clock only between syncs. */
function fakeClock() {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'Date'] })
  onTestFinished(() => vi.useRealTimers())
  const statuses = []
  return {
    statuses,
    start(db, options = {}) {
      const stop = db.autoSync({ ...options, onStatus: (status) => statuses.push({ ...status, at: Date.now() }) })
      onTestFinished(stop)
      return stop
    },
    async until(condition) {
      while (!(await condition(statuses.at(-1) ?? {}))) {
        // In one go, so that no request can arrive between two moments of a step.
        vi.advanceTimersByTime(statuses.at(-1)?.state === 'syncing' ? 0 : 100)
        await new Promise((resolve) => realTimeout(resolve, 1))
      }
    },
  }
}

const isSettled = ({ state, ahead }) => state === 'idle' && ahead === 0

/** Records when each request that `matches` arrives. */
function timesOf(server, matches, answer = undefined) {
  const times = []
  server.intercept((request, next) => {
    if (matches(request)) times.push(Date.now())
    return answer?.() ?? next(request)
  })
  return times
}

test('writes leave in batches, at most six times a minute, even with two syncers', async () => {
  const { a, server, git } = await twoDevices(POLLED)
  const { start, until } = fakeClock()
  const pushes = timesOf(server, isPush)
  start(a, { interval: 4000 })
  start(a, { interval: 4000 })
  for (let i = 0; i < 25; i++) {
    await add(a, `n${i}`)
    const next = Date.now() + 1000
    await until(() => Date.now() >= next)
  }
  await until(async (status) => isSettled(status) && (await a.status()).ahead === 0)
  expect(await git('rev-parse', 'main')).toBe(await headOf(a))
  expect(pushes.length).toBeGreaterThan(2)
  for (let i = 1; i < pushes.length; i++) expect(pushes[i] - pushes[i - 1]).toBeGreaterThanOrEqual(10_000)
})

test("others' writes arrive on the interval, and nothing is sent after stopping", async () => {
  const { a, b, server } = await twoDevices(POLLED)
  const { start, until } = fakeClock()
  const stop = start(a, { interval: 5000 })
  await until(isSettled)
  const began = Date.now()
  await add(b, 'b')
  await b.sync()
  await until(async (status) => isSettled(status) && (await notes(a)).includes('b'))
  expect(Date.now() - began).toBeGreaterThan(4000)
  stop()
  server.requests.length = 0
  await add(a, 'late')
  await until(() => Date.now() > began + 30_000)
  expect(server.requests).toEqual([])
})

test('a write after the device slept does not wait for the old timer', async () => {
  const { a } = await twoDevices(POLLED)
  const { start, until } = fakeClock()
  start(a, { interval: 20_000 })
  await until(isSettled)
  const woke = Date.now() + 3_600_000
  vi.setSystemTime(woke)
  await add(a, 'a')
  await until(async () => (await a.status()).ahead === 0)
  expect(Date.now() - woke).toBeLessThan(10_000)
})

test('failures back off, obey Retry-After, and end with the next good sync', async () => {
  const { a, server } = await twoDevices(POLLED)
  const { start, until, statuses } = fakeClock()
  let answer = { status: 500 }
  const tries = timesOf(
    server,
    () => true,
    () => new Response(null, answer),
  )
  start(a)
  await until(({ state }) => tries.length === 3 && state === 'error')
  expect(tries[1] - tries[0]).toBeGreaterThanOrEqual(1000)
  expect(tries[2] - tries[1]).toBeGreaterThanOrEqual(2000)

  answer = { status: 429, headers: { 'retry-after': '40' } }
  await until(({ error }) => error?.details.status === 429)
  expect(statuses.at(-1).retryAt.getTime()).toBe(tries[3] + 40_000)
  const later = timesOf(server, () => true)
  await add(a, 'a')
  await until(isSettled)
  expect(later[0] - tries[3]).toBeGreaterThanOrEqual(40_000)
})

test('a device that reconnects syncs without waiting out its backoff', async () => {
  const navigator = { onLine: true }
  const real = fetch
  vi.stubGlobal('navigator', navigator)
  vi.stubGlobal('fetch', (...args) => (navigator.onLine ? real(...args) : Promise.reject(new TypeError('Offline'))))
  onTestFinished(() => vi.unstubAllGlobals())
  const { a } = await twoDevices(POLLED)
  const { start, until, statuses } = fakeClock()
  navigator.onLine = false
  await add(a, 'a')
  start(a)
  await until(({ state, retryAt }) => state === 'offline' && retryAt - Date.now() > 3500)
  const { retryAt, ahead } = statuses.at(-1)
  navigator.onLine = true
  await until(isSettled)
  expect(ahead).toBe(1)
  expect(statuses.at(-1).at).toBeLessThan(retryAt.getTime())
})
