import { exec, expect, headOf, openIn, problemsOf, query, reload, sync, test } from './devices.ts'

const TABLES = 'CREATE TABLE ours (n INTEGER PRIMARY KEY); CREATE TABLE theirs (n INTEGER PRIMARY KEY)'

const workerOf = (page) => page.workers().at(-1)
const stateOf = async (page) => ({
  head: await headOf(page),
  ...(await query(page, 'SELECT (SELECT count(*) FROM ours) ours, (SELECT count(*) FROM theirs) theirs'))[0],
})

/** Runs in the worker. From its `n`th IndexedDB write on the disk is full, or that one write's transaction aborts. */
function arm({ fault, n }) {
  const prototype = IDBObjectStore.prototype
  const originals = Object.fromEntries(['put', 'add', 'delete'].map((name) => [name, prototype[name]]))
  let count = 0
  for (const [name, original] of Object.entries(originals)) {
    prototype[name] = function (...args) {
      if (++count >= n && fault === 'full') throw new DOMException('No room.', 'QuotaExceededError')
      const request = original.apply(this, args)
      if (count === n) this.transaction.abort()
      return request
    }
  }
  self.disarm = () => Object.assign(prototype, originals) && count >= n
}

const addOurs = (page) => exec(page, 'INSERT INTO ours DEFAULT VALUES')
const addTheirs = (other) => exec(other, 'INSERT INTO theirs DEFAULT VALUES').then(() => sync(other))

/** `prepare` makes work for `act`, which runs in the page and adds the rows that `adds` counts. */
const OPERATIONS = {
  'a commit': {
    act: () => failure(db.exec('INSERT INTO ours DEFAULT VALUES; INSERT INTO theirs DEFAULT VALUES')),
    adds: { ours: 1, theirs: 1 },
  },
  'a pull': { prepare: (_, other) => addTheirs(other), act: () => failure(db.pull()), adds: { ours: 0, theirs: 1 } },
  'a merge': {
    prepare: (page, other) => Promise.all([addOurs(page), addTheirs(other)]),
    act: () => failure(db.pull()),
    adds: { ours: 0, theirs: 1 },
  },
  'a coalesced write': {
    prepare: (page) => page.evaluate(() => db.exec('INSERT INTO ours DEFAULT VALUES', [], { coalesce: 'run' })),
    act: () => failure(db.exec('INSERT INTO ours DEFAULT VALUES', [], { coalesce: 'run' })),
    adds: { ours: 1, theirs: 0 },
  },
  // The steps live in the worker, so a reload forgets them.
  'an undo': { prepare: addOurs, act: () => failure(db.undo()), adds: { ours: -1, theirs: 0 }, keepsPage: true },
  'a squash': {
    prepare: (page) => addOurs(page).then(() => addOurs(page)),
    act: () => failure(db.squash()),
    adds: { ours: 0, theirs: 0 },
  },
  // A compaction begins by folding the journal, which the new row has just added to.
  'a checkpoint and a compaction': { prepare: addOurs, act: () => failure(db.compact()), adds: { ours: 0, theirs: 0 } },
}

for (const [name, { prepare, act, adds, keepsPage }] of Object.entries(OPERATIONS)) {
  test(`a fault at each write of ${name} leaves the old state or the new`, async ({ newDevice }) => {
    test.setTimeout(300_000)
    const [page, other] = [await newDevice(), await newDevice()]
    await exec(page, TABLES)
    await sync(page, other)
    let refusals = 0
    for (const fault of ['full', 'abort']) {
      for (let n = 1, reached = true; reached; n++) {
        await prepare?.(page, other)
        const before = await stateOf(page)
        const done = { ours: before.ours + adds.ours, theirs: before.theirs + adds.theirs }
        await workerOf(page).evaluate(arm, { fault, n })
        const outcome = await page.evaluate(act)
        reached = await workerOf(page).evaluate(() => disarm())

        const after = await stateOf(page)
        const where = `${fault} at write ${n}`
        if (outcome === 'resolved') expect(after, where).toMatchObject(done)
        else {
          expect([outcome.code, fault, after], where).toEqual(['QUOTA', 'full', before])
          refusals++
          if (!keepsPage) expect(await stateOf(await reload(page)), where).toEqual(before)
        }
        expect(await problemsOf(page), where).toEqual([])
        if (outcome === 'resolved') continue
        expect(await page.evaluate(act), where).toBe('resolved')
        expect(await stateOf(page), where).toMatchObject(done)
      }
    }
    expect(refusals).toBeGreaterThan(0)
    const last = await stateOf(page)
    expect([await stateOf(await reload(page)), await problemsOf(page)]).toEqual([last, []])
  })
}

for (const role of ['makes', 'follows']) {
  test(`a fault at each write of a device that ${role} a prune loses no row, and the next try ends it`, async ({
    newDevice,
  }) => {
    test.setTimeout(300_000)
    const [page, other] = [await newDevice(), await newDevice()]
    await exec(page, TABLES)
    await sync(page, other)
    const act = role === 'makes' ? () => failure(db.prune()) : () => failure(db.sync())
    let rows = 0
    for (const fault of ['full', 'abort']) {
      for (let n = 1, reached = true; reached; n++) {
        await Promise.all([addOurs(page), addTheirs(other)])
        if (role === 'follows') await other.evaluate(() => db.prune())
        await workerOf(page).evaluate(arm, { fault, n })
        const outcome = await page.evaluate(act)
        reached = await workerOf(page).evaluate(() => disarm())
        const where = `${fault} at write ${n}`
        if (outcome !== 'resolved') {
          expect([outcome.code, fault], where).toEqual(['QUOTA', 'full'])
          expect(await (await reload(page)).evaluate(act), where).toBe('resolved')
        }
        rows++
        expect([await stateOf(page), await problemsOf(page)], where).toMatchObject([{ ours: rows, theirs: rows }, []])
        expect(await page.evaluate(async () => (await db.log()).length), where).toBeLessThanOrEqual(2)
      }
    }
  })
}

test('a full disk gives QUOTA, takes the write out of SQL too, and passes once there is room', async ({
  newProfile,
}) => {
  const profile = await newProfile()
  const { page } = profile
  const makeRoom = await profile.limitDisk(1_000_000)
  await exec(await openIn(page), 'CREATE TABLE t (v); INSERT INTO t VALUES (1)')
  const codes = () =>
    page.evaluate(async () => {
      const [{ noise }] = await db.query('SELECT randomblob(2000000) noise')
      const calls = [
        () => db.insert('t', { v: noise }),
        () => db.files.put('noise', noise),
        () => db.kv.set('noise', noise),
      ]
      const outcomes = []
      for (const call of calls) outcomes.push(await failure(call()))
      return outcomes.map((outcome) => outcome.code ?? outcome)
    })
  const counts = () =>
    page.evaluate(async () =>
      [await db.find('t'), await db.files.list(), await db.kv.keys()].map(({ length }) => length),
    )
  expect([await codes(), await counts()]).toEqual([
    ['QUOTA', 'QUOTA', 'QUOTA'],
    [1, 0, 0],
  ])
  await makeRoom()
  expect(await codes()).toEqual(['resolved', 'resolved', 'resolved'])
  await reload(page)
  expect([await counts(), await problemsOf(page)]).toEqual([[2, 1, 1], []])
})

test('a connection that closes before every call is opened again', async ({ page }) => {
  await exec(await openIn(page), TABLES)
  await workerOf(page).evaluate(() => {
    const { transaction } = IDBDatabase.prototype
    self.connections = new Set()
    IDBDatabase.prototype.transaction = function (...args) {
      connections.add(this)
      return transaction.apply(this, args)
    }
  })
  for (let i = 1; i <= 3; i++) {
    for (const call of [
      () => db.exec('INSERT INTO ours DEFAULT VALUES'),
      () => db.kv.increment('n'),
      () => db.compact(),
    ]) {
      await page.evaluate(call)
      await workerOf(page).evaluate(() => [...connections].map((connection) => connection.close()))
    }
  }
  expect(await workerOf(page).evaluate(() => connections.size)).toBeGreaterThanOrEqual(9)
  await reload(page)
  expect([(await stateOf(page)).ours, await page.evaluate(() => db.kv.get('n')), await problemsOf(page)]).toEqual([
    3,
    3,
    [],
  ])
})
