import { inspect } from 'node:util'
import { expect, test } from 'vitest'
import { answer, READ_TOKEN, TOKEN } from '../support/github.ts'
import { failure } from '../worker/exchange/fixtures.ts'
import { hosted, NOTES } from './fixtures.ts'

/** Lets `meddle` answer the next move of the branch. */
function onNextMove(github, meddle) {
  github.intercept((request, next) => {
    if (request.method !== 'PATCH') return next(request)
    github.intercept()
    return meddle(() => next(request))
  })
}

test('a write that loses a race is made again on what the winner wrote', async () => {
  const { github, db, connect, checked } = await hosted(NOTES)
  const remote = await connect()
  const winWith = (work) =>
    onNextMove(github, async (move) => {
      await db.sync()
      await work()
      await db.sync()
      return move()
    })
  winWith(() => db.update('note', 'a', { stars: 4 }))
  expect(await remote.update('note', 'a', { title: 'Mine' })).toMatchObject({ title: 'Mine', stars: 4 })
  winWith(() => db.insert('note', { id: 'b', title: 'Winner' }))
  expect(await failure(remote.insert('note', { id: 'b', title: 'Loser' }))).toMatchObject({ code: 'CONSTRAINT' })
  expect((await (await checked()).find('note')).map(({ title }) => title)).toEqual(['Mine', 'Winner'])
})

test('writers that insert the same values at once each get a row', async () => {
  const { connect, checked } = await hosted('CREATE TABLE t (id INTEGER PRIMARY KEY, v)')
  const writers = [await connect(), await connect(), await connect()]
  await Promise.all(writers.map((remote) => remote.insert('t', { v: 'same' })))
  expect(await (await checked()).find('t')).toHaveLength(3)
})

test.each([false, true])(
  'a write whose answer is lost is made once (another commit follows it: %s)',
  async (follows) => {
    const { github, connect, checked } = await hosted(NOTES)
    const [remote, other] = [await connect(), await connect()]
    onNextMove(github, async (move) => {
      await move()
      if (follows) await other.update('note', 'a', { stars: 2 })
      return answer(502, {})
    })
    await remote.insert('note', { title: 'Once' })
    expect(await (await checked()).find('note', { title: 'Once' })).toHaveLength(1)
  },
)

test('a protected branch, a read-only token, no token and a snapshot each say why they cannot write', async () => {
  const { github, db, connect, head } = await hosted(NOTES)
  await db.snapshots.create('v1')
  await db.sync()
  const before = await head()
  const attempt = async (...args) => failure((await connect(...args)).delete('note', 'a'))
  expect(await attempt({ token: undefined })).toMatchObject({
    code: 'AUTH',
    message: expect.stringMatching(/needs a token/),
  })
  expect(await attempt({ token: READ_TOKEN })).toMatchObject({
    code: 'AUTH',
    message: expect.stringMatching(/write access/),
  })
  expect(await attempt({}, 'ada/notes@v1')).toMatchObject({ code: 'READ_ONLY' })
  onNextMove(github, () => answer(422, { message: 'Changes must be made through a pull request.' }))
  expect(await attempt()).toMatchObject({ code: 'REJECTED', message: expect.stringMatching(/pull request/) })
  expect(await head()).toBe(before)
})

test('a branch, a snapshot or a commit can be named', async () => {
  const { db, connect, head } = await hosted(NOTES)
  const first = await head()
  await db.branches.create('try/#1')
  await db.branch('try/#1').sync()
  await (await connect({}, 'ada/notes@try/#1')).update('note', 'a', { title: 'Aside' })
  await db.branch('try/#1').sync()
  expect(await db.branch('try/#1').get('note', 'a')).toMatchObject({ title: 'Aside' })
  expect(await head()).toBe(first)
  const past = await connect({ token: undefined }, `ada/notes@${first.slice(0, 8)}`)
  expect(await past.get('note', 'a')).toMatchObject({ title: 'First' })
  await expect(connect({}, 'ada/notes@nope')).rejects.toThrow('no branch, snapshot or commit "nope"')
  for (const name of ['notes', 'ada/..', 'ada/notes@../x', 'ada/notes/x']) {
    expect(await failure(connect({}, name))).toMatchObject({ code: 'INVALID' })
  }
})

test('a private or empty repository is told from a wrong token', async () => {
  const { connect } = await hosted('', { isPrivate: true })
  await expect(connect({ token: undefined })).rejects.toThrow('private and needs a token')
  await expect(connect()).rejects.toThrow('is empty')
  expect(await failure(connect({ token: 'expired' }))).toMatchObject({ code: 'AUTH' })
})

test('a rate limit says how long to wait, and a truncated tree says to clone', async () => {
  const { github, connect } = await hosted(NOTES)
  const remote = await connect({ token: undefined })
  const reset = String(Math.floor(Date.now() / 1000) + 1800)
  github.intercept(() =>
    answer(403, { message: 'No more' }, { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': reset }),
  )
  await expect(remote.tables()).rejects.toThrow(/rate limit .* in \d\d minutes, or give a token/)
  github.intercept(() => answer(429, { message: 'Slow down' }, { 'retry-after': '30' }))
  expect(await failure(remote.tables())).toMatchObject({ code: 'LIMIT', details: { retryAfter: 30_000 } })
  github.intercept((request, next) =>
    request.url.includes('/trees/') ? answer(200, { tree: [], truncated: true }) : next(request),
  )
  await expect(remote.tables()).rejects.toThrow(/truncated.*Clone/)
})

test('no error holds the token', async () => {
  const { github, connect } = await hosted('')
  const echo = (_, { headers }) => Promise.reject(new Error(`Cannot send ${headers.authorization}`))
  github.intercept((request) => answer(400, { message: `Bad ${request.headers.get('authorization')}` }))
  for (const options of [{}, { fetch: echo }, { token: `${TOKEN}\nx` }]) {
    expect(inspect(await failure(connect(options)), { depth: 9 })).not.toContain(TOKEN)
  }
})
