import { randomBytes } from 'node:crypto'
import { mkdir } from 'node:fs/promises'
import { describe, expect, test } from 'vitest'
import {
  add,
  asksForPack,
  createNotes,
  emptyRemote,
  headOf,
  isPush,
  notes,
  openDevice,
  PROTOCOLS,
  tamper,
  twoDevices,
} from './fixture.ts'

describe.each(PROTOCOLS)('over protocol %i', (protocol) => {
  test('devices exchange edits and end at one commit, which native git accepts', async () => {
    const { a, b, git } = await twoDevices({ protocol })
    await git('config', 'receive.fsckObjects', 'true')
    await add(a, 'a1', 'a2')
    await add(b, 'b1')
    expect(await a.status()).toMatchObject({ ahead: 2, behind: 0, lastSyncAt: expect.any(Date) })
    expect(await a.sync()).toMatchObject({ status: 'up-to-date', pushed: 2 })
    await expect(b.push()).rejects.toMatchObject({ code: 'REJECTED', message: expect.stringMatching(/Sync first/) })
    await b.fetch()
    expect(await b.status()).toMatchObject({ ahead: 1, behind: 2 })
    expect(await b.pull()).toMatchObject({ status: 'merged' })
    expect(await b.push()).toEqual({ pushed: 2 })
    expect(await a.sync()).toMatchObject({ status: 'fast-forward', pushed: 0, commit: await git('rev-parse', 'main') })
    expect(await notes(a)).toEqual(['a1', 'a2', 'b1', 'first'])
    await git('fsck', '--strict')
  })

  test('a sync with nothing on either side is up to date', async () => {
    const db = await (await emptyRemote({ protocol })).device()
    expect(await db.sync()).toEqual({ status: 'up-to-date', commit: '', conflicts: [], renumbered: [], pushed: 0 })
  })

  test('one changed row takes two requests and under 3 kB either way, whatever is unpushed', async () => {
    const { a, b, server } = await twoDevices({ protocol })
    await a.insert(
      'notes',
      Array.from({ length: 3000 }, (_, i) => ({ id: `n${i}`, body: randomBytes(40).toString('hex') })),
    )
    await a.sync()
    await b.sync()
    const measure = async (work) => {
      let received = 0
      server.requests.length = 0
      server.intercept(
        tamper(
          () => true,
          (body) => {
            received += body.length
            return body
          },
        ),
      )
      await work()
      const sent = server.requests.reduce((sum, { bytes }) => sum + bytes, 0)
      return { requests: server.requests.length, small: sent < 3000 && received < 3000 }
    }
    await a.update('notes', 'n1500', { body: 'changed' })
    expect(await measure(() => a.sync())).toEqual({ requests: 2, small: true })
    await add(b, ...Array.from({ length: 40 }, (_, i) => `b${i}`))
    expect(await measure(() => b.fetch())).toEqual({ requests: 2, small: true })
    expect(await measure(() => a.sync())).toEqual({ requests: 1, small: true })
    expect(server.requests[0].method).toBe(protocol === 2 ? 'POST' : 'GET')
  })

  test('negotiation finds common history that no ref names', { tags: 'slow' }, async () => {
    const { a, b, server, git } = await twoDevices({ protocol })
    await a.insert('notes', { id: 'large', body: randomBytes(50_000).toString('hex') })
    await a.sync()
    await b.sync()
    await git('clone', '-q', '--bare', '.', '../mirror.git')
    for (const db of [a, b]) await db.remotes.add('mirror', { url: `${server.url}/mirror.git` })
    await add(a, 'a')
    await a.sync({ remote: 'mirror' })
    await add(b, ...Array.from({ length: 30 }, (_, i) => `b${i}`))
    await b.sync()
    const sizes = []
    server.intercept(tamper(asksForPack, (body) => sizes.push(body.length) && body))
    await b.pull({ remote: 'mirror' })
    expect(sizes.length).toBeGreaterThan(1)
    expect(Math.max(...sizes)).toBeLessThan(5000)
    expect(await notes(b)).toContain('a')
  })

  test('a remote that native git repacked with deep deltas is read', { tags: 'slow' }, async () => {
    const { a, device, git } = await twoDevices({ protocol })
    await add(a, ...Array.from({ length: 80 }, (_, i) => `a${i}`))
    await a.sync()
    await git('repack', '-adfq', '--depth=250')
    const fresh = await device()
    const phases = []
    await fresh.sync({ onProgress: (progress) => phases.push(progress) })
    expect(await notes(fresh)).toEqual(await notes(a))
    const last = phases.findLast(({ phase }) => phase === 'receiving')
    expect(last.loaded).toBe(last.total)
    expect([...new Set(phases.map(({ phase }) => phase))]).toEqual(['connecting', 'receiving', 'merging'])
  })

  test('eight devices that sync at once all end with every row', { tags: 'slow' }, async () => {
    const { device, git } = await emptyRemote({ protocol })
    const ids = [...'01234567']
    const devices = await Promise.all(ids.map(() => device()))
    await Promise.all(devices.map((db, i) => createNotes(db).then(() => add(db, ids[i]))))
    await Promise.all(devices.map((db) => db.sync()))
    await Promise.all(devices.map((db) => db.sync()))
    const head = await git('rev-parse', 'main')
    for (const db of devices) expect([await headOf(db), await notes(db)]).toEqual([head, ids])
    await git('fsck', '--strict')
  })

  test('depth fetches little at first, and the rest when history is needed', async () => {
    const { a, b, device, server } = await twoDevices({ protocol })
    await add(a, ...Array.from({ length: 20 }, (_, i) => `a${i}`))
    await a.sync()
    const [reader, writer] = [await device(), await device()]
    let objects = 0
    await reader.sync({ depth: 1, onProgress: ({ total = objects }) => (objects = total) })
    expect(objects).toBeLessThan(20)
    expect(await notes(reader)).toEqual(await notes(a))
    await writer.sync({ depth: 1 })
    await add(writer, 'shallow')
    expect(await writer.sync()).toMatchObject({ pushed: 1 })

    expect((await reader.log({ limit: 100 })).length).toBe(22)

    // This merge reaches behind the writer's boundary.
    await add(b, 'old')
    await b.sync()
    await add(writer, 'late')
    await writer.sync()
    expect(await notes(writer)).toEqual([...(await notes(b)), 'late'].sort())

    await writer.remotes.add('backup', { url: `${server.url}/backup.git` })
    expect(await writer.push({ remote: 'backup' })).toEqual({ pushed: (await writer.log({ limit: 100 })).length })
  })

  test('main follows a remote whose branch is master, and goes along when that is renamed', {
    tags: 'slow',
  }, async () => {
    const { a, device, git } = await twoDevices({ protocol })
    await git('branch', '-m', 'main', 'master')
    const fresh = await device()
    await fresh.sync()
    await add(fresh, 'fresh')
    expect(await fresh.status()).toMatchObject({ ahead: 1 })
    await fresh.sync()
    await a.sync()
    expect(await notes(a)).toEqual(['first', 'fresh'])
    expect(await git('for-each-ref', '--format=%(refname) %(objectname)')).toBe(`refs/heads/master ${await headOf(a)}`)
  })

  test('a remote whose HEAD is an unborn master takes a first push', async () => {
    const { dir, device, git } = await emptyRemote({ protocol })
    await mkdir(dir, { recursive: true })
    await git('init', '-q', '--bare', '-b', 'master')
    const [a, b] = [await device(), await device()]
    await createNotes(a)
    await add(a, 'first')
    await a.sync()
    await b.sync()
    expect(await notes(b)).toEqual(['first'])
    // Only version 2 names an unborn branch.
    expect(await git('branch', '--format=%(refname:short)')).toBe(protocol === 2 ? 'master' : 'main')
  })
})

test('a fetch brings every branch, and drops those that are gone', async () => {
  const { a, b, git } = await twoDevices()
  await a.branches.create('feature/x')
  await add(a.branch('feature/x'), 'draft')
  await a.branch('feature/x').sync()
  await b.fetch()
  expect(await notes(b.at('origin/feature/x'))).toEqual(['draft', 'first'])
  expect(await notes(b)).toEqual(['first'])
  await git('branch', '-m', 'feature/x', 'feature')
  await b.fetch()
  await expect(notes(b.at('origin/feature/x'))).rejects.toMatchObject({ code: 'NOT_FOUND' })
  await b.branch('feature').sync()
  expect(await notes(b.branch('feature'))).toEqual(['draft', 'first'])
  expect(await a.sync()).toMatchObject({ status: 'up-to-date' })
})

test('a push that loses a race merges and goes again, while reads and writes go on', async () => {
  const { a, b, server } = await twoDevices()
  await add(a, 'a')
  await add(b, 'b')
  server.intercept(async (request, next) => {
    if (isPush(request)) {
      server.intercept()
      await b.sync()
      await add(a, 'during')
    }
    return next(request)
  })
  expect(await a.sync()).toMatchObject({ status: 'merged', pushed: 3 })
  await b.sync()
  expect(await notes(b)).toEqual(['a', 'b', 'during', 'first'])
})

test('syncs that overlap on one device push each commit once', async () => {
  const { a } = await twoDevices()
  await add(a, 'a')
  const results = await Promise.all([a.sync(), a.sync(), a.push()])
  expect(results.map(({ pushed }) => pushed).sort()).toEqual([0, 0, 1])
})

test('two tabs sync at once, beside compaction, and leave no temporary ref', async () => {
  const { a, b, url } = await twoDevices()
  const tab = await openDevice({ url }, a.storage)
  await add(b, 'b')
  await b.sync()
  await add(a, 'a')
  const compactions = []
  const onProgress = () => compactions.push(a.compact())
  await Promise.all([a.sync({ onProgress }), tab.sync({ onProgress })])
  await Promise.all(compactions)
  expect(await notes(tab)).toEqual(['a', 'b', 'first'])
  expect(await a.verify()).toEqual({ ok: true, problems: [] })
  expect([...a.storage.refs.keys()].sort()).toEqual(['refs/heads/main', 'refs/remotes/origin/main'])
})

test('a share fetches one branch or snapshot of another repository', async () => {
  const { a, url, device } = await twoDevices()
  await a.snapshots.create('v1')
  await add(a, 'later')
  await a.sync()
  const db = await device()
  await db.shares.add('old', { url, ref: 'v1' })
  await db.shares.add('now', { url })
  const counts = 'SELECT (SELECT count(*) FROM old.notes) AS old, (SELECT count(*) FROM now.notes) AS now'
  expect(await db.query(counts)).toEqual([{ old: 1, now: 2 }])
  await expect(db.shares.add('none', { url, ref: 'none' })).rejects.toMatchObject({ code: 'NOT_FOUND' })
})

test('a merge that is pending pushes nothing', async () => {
  const { a, b, git } = await twoDevices()
  await a.update('notes', 'first', { body: 'a' })
  await b.update('notes', 'first', { body: 'b' })
  await a.sync()
  expect(await b.sync({ strategy: 'manual' })).toMatchObject({ status: 'pending', pushed: 0 })
  expect(await git('rev-parse', 'main')).toBe(await headOf(a))
})

test('bad options and an unknown remote are refused before any request', async () => {
  const { a, server } = await twoDevices()
  for (const options of [{ depth: 0 }, { depth: '1' }, { timeout: -1 }, { onRewritten: 'force' }, { strategy: 'x' }]) {
    await expect(a.sync(options)).rejects.toMatchObject({ code: 'INVALID' })
  }
  await expect(a.sync({ remote: 'other' })).rejects.toMatchObject({ code: 'NOT_FOUND' })
  expect(server.requests).toEqual([])
})
