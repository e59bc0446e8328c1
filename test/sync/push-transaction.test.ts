import { expect, test } from 'vitest'
import {
  add,
  createNotes,
  cutAfter,
  emptyRemote,
  headOf,
  isPush,
  notes,
  openDevice,
  stateOf,
  tamper,
  twoDevices,
} from './fixture.ts'

const pushNote = (db, id) => db.transaction((tx) => add(tx, id), { push: true })

test('the transaction is on the remote when it resolves, with the commits before it', async () => {
  const { device, git } = await emptyRemote()
  const db = await device()
  await db.transaction(createNotes, { push: true })
  await add(db, 'unpushed')
  await pushNote(db, 'pushed')
  expect(await db.status()).toMatchObject({ head: await git('rev-parse', 'main'), ahead: 0, behind: 0 })
  await git('fsck', '--strict')
})

test('when the push fails or loses a race, it is in neither place', { tags: 'slow' }, async () => {
  const { a, b, server, git } = await twoDevices()
  await add(b, 'b')
  const before = await stateOf(a)
  server.intercept((request, next) => (isPush(request) ? new Response(null, { status: 500 }) : next(request)))
  await expect(pushNote(a, 'a')).rejects.toMatchObject({ code: 'NETWORK' })

  server.intercept(async (request, next) => {
    if (isPush(request)) {
      server.intercept()
      await b.sync()
    }
    return next(request)
  })
  await expect(pushNote(a, 'a')).rejects.toMatchObject({
    code: 'REJECTED',
    message: expect.stringMatching(/Sync first/),
  })
  expect(await stateOf(a)).toEqual({ ...before, lastSyncAt: expect.any(Date) })
  expect(await git('rev-parse', 'main')).toBe(await headOf(b))
  await a.sync()
  await pushNote(a, 'a')
  expect(await git('rev-parse', 'main')).toBe(await headOf(a))
})

test('when the reply is lost, or the request is sent twice, it is in both places once', async () => {
  const { a, server, git } = await twoDevices()
  server.intercept(tamper(isPush, () => cutAfter(Buffer.from('00'))))
  await pushNote(a, 'lost')
  server.intercept(async (request, next) => {
    if (isPush(request)) await (await next(request.clone())).text()
    return next(request)
  })
  await pushNote(a, 'resent')
  expect(await notes(a)).toEqual(['first', 'lost', 'resent'])
  expect(await a.status()).toMatchObject({ head: await git('rev-parse', 'main'), ahead: 0 })
})

test('it does not clash with another tab that fetches it before it is stored', async () => {
  const { a, server, git, url } = await twoDevices()
  const tab = await openDevice({ url }, a.storage)
  let syncing = null
  server.intercept(
    tamper(isPush, (reply) => {
      server.requests.length = 0
      syncing = tab.sync()
      return expect
        .poll(() => server.requests.length)
        .toBeGreaterThan(1)
        .then(() => reply)
    }),
  )
  await pushNote(a, 'a')
  expect(await syncing).toMatchObject({ pushed: 0, commit: await git('rev-parse', 'main') })
  expect(await notes(a)).toEqual(['a', 'first'])
})
