import { randomBytes } from 'node:crypto'
import { mkdir, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { expect, onTestFinished, test, vi } from 'vitest'
import { OffshootError } from '../../src/api/error.ts'
import { add, createNotes, emptyRemote, headOf, isPush, notes, twoDevices } from './fixture.ts'

const MAX_BYTES = 250_000
const pushesTo = ({ requests }) => requests.filter(({ path }) => path.endsWith('/git-receive-pack'))
const refsOn = async ({ git }) => (await git('for-each-ref', '--format=%(refname)')).split('\n')

const LIMITERS = {
  'answers 413': ({ server }) => server.intercept(overLimit(() => new Response(null, { status: 413 }))),
  'has receive.maxInputSize': ({ git }) => git('config', 'receive.maxInputSize', String(MAX_BYTES)),
  // As a page sees a 413 without CORS headers.
  'seems to vanish'() {
    const real = fetch
    vi.stubGlobal('fetch', (url, init) =>
      init.body?.length > MAX_BYTES ? Promise.reject(new TypeError()) : real(url, init),
    )
    onTestFinished(() => vi.unstubAllGlobals())
  },
}

const overLimit = (refuse) => (request, next) =>
  Number(request.headers.get('content-length')) > MAX_BYTES ? refuse() : next(request)

async function addPhotos(db, count = 6) {
  for (let i = 0; i < count; i++) await db.files.put(`photo-${i}`, randomBytes(100_000))
}

test.each(Object.keys(LIMITERS))('a backlog goes in parts to a host that %s', async (kind) => {
  const remote = await twoDevices()
  await LIMITERS[kind](remote)
  await addPhotos(remote.a)
  expect(await remote.a.sync()).toMatchObject({ pushed: 6, commit: await headOf(remote.a) })
  expect(await remote.git('rev-parse', 'main')).toBe(await headOf(remote.a))
  expect(await remote.a.status()).toMatchObject({ ahead: 0 })
})

test.each(Object.keys(LIMITERS))(
  'so does one commit of many files, to a host that %s',
  { tags: 'slow' },
  async (kind) => {
    const remote = await twoDevices()
    await LIMITERS[kind](remote)
    await addPhotos(remote.a)
    await remote.a.squash()
    expect(await remote.a.sync()).toMatchObject({ pushed: 1 })
    expect(await refsOn(remote)).toEqual(['refs/heads/main'])
    await remote.git('fsck', '--strict')
    await remote.b.sync()
    expect(await remote.b.files.list()).toHaveLength(6)
  },
)

test('a backlog behind a merge goes in parts too, resumes after a race, and keeps the audit log whole', {
  tags: 'slow',
}, async () => {
  const remote = await twoDevices({}, { audit: true })
  const { a, b, server } = remote
  await addPhotos(a)
  await add(b, 'b')
  await b.sync()
  let accepted = 0
  let raced = false
  const limit = overLimit(() => new Response(null, { status: 413 }))
  server.intercept(async (request, next) => {
    if (isPush(request) && accepted > 300_000 && !raced) {
      raced = true
      await add(b, 'race').then(() => b.sync())
    }
    const response = await limit(request, next)
    if (isPush(request) && response.ok && (await response.clone().text()).includes('ok refs')) {
      accepted += Number(request.headers.get('content-length'))
    }
    return response
  })
  await a.sync()
  await b.sync()
  expect([await notes(b), (await b.files.list()).length, raced]).toEqual([['b', 'first', 'race'], 6, true])
  expect(accepted).toBeLessThan(700_000)
  expect(await refsOn(remote)).toEqual(['refs/gittuf/reference-state-log', 'refs/heads/main'])
  expect(await b.audit.verify()).toEqual({ ok: true, problems: [] })
  await remote.git('fsck', '--strict')
})

test('a commit that cannot fit is named, and those before it arrive', async () => {
  const remote = await twoDevices()
  const { a, git } = remote
  LIMITERS['answers 413'](remote)
  await add(a, 'before')
  const before = await headOf(a)
  await a.files.put('film', randomBytes(300_000))
  const commit = await headOf(a)
  await add(a, 'after', 'later')
  await expect(a.sync()).rejects.toMatchObject({
    code: 'LIMIT',
    message: expect.stringMatching(new RegExp(`${commit.slice(0, 7)}.*30\\d kB.*squash\\(\\)`)),
    details: { commit },
  })
  expect(await git('rev-parse', 'main')).toBe(before)
})

/** Refuses any push with the marker in any commit, at length, as GitHub's push protection does. */
async function protect({ dir }) {
  const hook = `#!/bin/sh
read from to ref
git log -p $to --not --all | grep -q MARKER || exit 0
for i in $(seq 100); do echo "Line $i of the rules that this push breaks, and what to do about it."; done
echo https://git.example/unblock/123
exit 1`
  await mkdir(join(dir, 'hooks'), { recursive: true })
  await writeFile(join(dir, 'hooks/pre-receive'), hook, { mode: 0o755 })
}

test("a refusal of an old commit names squash(), and carries the host's whole text", async () => {
  const remote = await twoDevices()
  await protect(remote)
  await add(remote.a, 'MARKER')
  await remote.a.delete('notes', 'MARKER')
  const error = await remote.a.sync().catch((error) => error)
  expect(error).toMatchObject({ code: 'REJECTED', message: expect.stringContaining('squash()') })
  expect(error.details.text.split('\n')).toHaveLength(101)
  expect(error.details.text).toMatch(/^Line 1 .*unblock\/123$/s)
  await add(remote.a, 'kept')
  await remote.a.squash()
  expect((await remote.a.sync()).pushed).toBe(1)
})

test.each([
  ['a hook', protect, (db) => add(db, 'MARKER'), 'REJECTED'],
  ['a limit', LIMITERS['answers 413'], (db) => db.files.put('film', randomBytes(300_000)), 'LIMIT'],
])(
  'autoSync sends once what %s refuses, goes on pulling, and pushes once that commit is gone',
  { tags: 'slow' },
  async (_, guard, write, code) => {
    const remote = await twoDevices()
    const { a, b, server } = remote
    await guard(remote)
    const good = await headOf(a)
    await write(a)
    let status
    onTestFinished(a.autoSync({ interval: 20, pushesPerMinute: 6000, onStatus: (now) => (status = now) }))
    await expect.poll(() => status).toMatchObject({ state: 'error', error: { code } })
    await add(b, 'b')
    await b.sync()
    await expect.poll(() => notes(a)).toContain('b')
    // Long enough for the backoff after any other failure.
    const until = Date.now() + 2200
    await expect.poll(() => Date.now() > until && status).toMatchObject({ state: 'error', error: { code } })
    expect(pushesTo(server)).toHaveLength(2)

    await a.store.queue.write(async (batch) => batch.move('refs/heads/main', good))
    await add(a, 'clean')
    await expect.poll(() => status).toMatchObject({ state: 'idle', ahead: 0 })
    await b.sync()
    expect(await notes(b)).toEqual(['b', 'clean', 'first'])
  },
)

/** Makes every write to the device's storage fail, and gives the function that makes room. */
function fillDisk({ storage }) {
  const full = () => Promise.reject(new OffshootError('QUOTA', 'The disk is full.'))
  const spies = [storage, storage.local].map((part) => vi.spyOn(part, 'write').mockImplementation(full))
  return () => spies.map((spy) => spy.mockRestore())
}

test('on a full disk, autoSync pushes the only copy, once, even to a remote that it has never met', {
  tags: 'slow',
}, async () => {
  const { device, server, git } = await emptyRemote()
  const db = await device()
  await createNotes(db)
  await add(db, 'only')
  const makeRoom = fillDisk(db)
  let status
  onTestFinished(db.autoSync({ onStatus: (now) => (status = now) }))
  await expect.poll(() => status).toMatchObject({ state: 'error', error: { code: 'QUOTA' } })
  expect(await git('rev-parse', 'main')).toBe(await headOf(db))
  makeRoom()
  await expect.poll(() => status).toMatchObject({ state: 'idle', ahead: 0 })
  expect(pushesTo(server)).toHaveLength(1)
})

test('with no room to merge, the writes wait on a branch of the remote, which goes when they are merged', async () => {
  const remote = await twoDevices()
  const { a, b } = remote
  await add(a, 'only')
  await add(b, 'b')
  await b.sync()
  const makeRoom = fillDisk(a)
  const { code, details } = await a.sync().catch((error) => error)
  expect(code).toBe('QUOTA')
  await expect(a.sync()).rejects.toMatchObject({ details })
  await b.fetch()
  expect(await notes(b.at(`origin/${details.savedAs}`))).toEqual(['first', 'only'])
  makeRoom()
  await a.sync()
  await b.sync()
  expect([await notes(b), await refsOn(remote)]).toEqual([['b', 'first', 'only'], ['refs/heads/main']])
})
