import fc from 'fast-check'
import { expect, onTestFinished, test, vi } from 'vitest'
import { PageFile } from '../../src/tables/replica/page-file.ts'
import { PageWindows } from '../../src/tables/replica/page-windows.ts'
import { lastingStorage, openMemory, sqlite } from '../support/engine.ts'

const rows = (count, size = 200) => `
  WITH RECURSIVE c(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c WHERE n < ${count})
  INSERT INTO t (v) SELECT printf('%.${size}c', 'x') || n FROM c`
const TABLE = 'CREATE TABLE t (id INTEGER PRIMARY KEY, v)'
const SUM = 'SELECT count(*) AS n, sum(length(v)) AS size FROM t'

const segmentKeys = async ({ images }) => (await images.keys('pages')).filter((key) => /\n[0-9a-f]{16}$/.test(key))

/** A closed store whose image has been saved. */
async function saved() {
  const storage = lastingStorage()
  const db = await openMemory({ storage })
  await db.exec(`${TABLE}; ${rows(2000)}`)
  const sum = await db.query(SUM)
  await db.close()
  return { storage, sum }
}

async function edit(storage, key, change) {
  const [value] = await storage.images.get([key])
  await storage.images.write([{ key, value: change(value) }])
}

const flipAt = (share) => (bytes) =>
  bytes.with(Math.floor(bytes.length * share), ~bytes[Math.floor(bytes.length * share)])

test.each([false, true])('a file of pages holds what a plain file does (encrypted: %s)', async (encrypted) => {
  const { open, openFile } = await sqlite()
  const step = fc.oneof(
    fc.constantFrom('flush', 'flush', 'copy', 'defragment', 'VACUUM'),
    fc.integer({ min: 1, max: 300 }).map((count) => rows(count, 1500)),
    fc.integer({ min: 2, max: 9 }).map((n) => `DELETE FROM t WHERE id % ${n} != 0`),
    fc.integer({ min: 2, max: 50 }).map((n) => `UPDATE t SET v = id || v WHERE id % ${n} = 0`),
    fc.constant(`BEGIN; ${rows(100, 1500)}; ROLLBACK`),
  )
  const property = fc.asyncProperty(fc.array(step, { minLength: 20, maxLength: 40 }), async (steps) => {
    let file = new PageFile({ encrypted, blobs: false, epoch: null, onDamage: () => expect.unreachable() })
    const plain = open()
    let paged = openFile(file)
    for (const step of [TABLE, ...steps, 'flush', 'copy']) {
      if (step === 'flush' || step === 'defragment') await file[step]()
      else if (step === 'copy') {
        file = file.copy()
        paged.exec('DELETE FROM t')
        paged.close()
        paged = openFile(file)
      } else {
        // So small a cache makes SQLite write in the middle of a transaction, and read it all again.
        paged.exec('PRAGMA cache_size = 5')
        for (const sql of step.split(';')) for (const db of [plain, paged]) db.exec(sql)
      }
    }
    expect(paged.exec('PRAGMA integrity_check')).toEqual([['ok']])
    expect(paged.exec('SELECT * FROM t')).toEqual(plain.exec('SELECT * FROM t'))
    for (const db of [plain, paged]) db.close()
  })
  await fc.assert(property, { seed: 17, numRuns: 8 })
})

test('a save writes the pages that changed, and many saves leave few segments', async () => {
  const { storage } = await saved()
  const [base] = await segmentKeys(storage)
  const before = (await storage.stats()).imageBytes
  for (let round = 0; round < 30; round++) {
    const db = await openMemory({ storage })
    await db.exec(`UPDATE t SET v = 'y' || substr(v, 2) WHERE id BETWEEN ${round * 20 + 1} AND ${round * 20 + 20}`)
    await db.close()
    if (round > 0) continue
    expect(await segmentKeys(storage)).toContain(base)
    expect((await storage.stats()).imageBytes - before).toSatisfy((added) => added > 4096 && added < 5 * 4096)
  }
  expect((await segmentKeys(storage)).length).toBeLessThan(15)
  const db = await openMemory({ storage })
  expect(await db.query("SELECT count(*) AS n FROM t WHERE v LIKE 'y%'")).toEqual([{ n: 600 }])
  expect([db.store.pool.slots[0].replica.drift, await db.verify()]).toEqual([0, { ok: true, problems: [] }])
})

const DAMAGE = {
  'its first page is damaged': flipAt(0),
  'a later page is damaged': flipAt(0.5),
  'it is cut short': (bytes) => bytes.subarray(0, bytes.length >> 1),
  'two pages have changed places': (bytes) => bytes.copyWithin(4100 * 20, 4100 * 21, 4100 * 22),
  'it is missing': () => null,
}
const USES = {
  query: (db) => db.query(SUM),
  write: (db) => db.exec('UPDATE t SET v = upper(v)').then(() => db.query(SUM)),
  live: (db) => new Promise((resolve, reject) => db.live(SUM, [], resolve, reject)),
}

for (const [use, work] of Object.entries(USES)) {
  test.each(Object.keys(DAMAGE))(`a ${use} rebuilds a segment from git if %s`, async (damage) => {
    const { storage, sum } = await saved()
    const [key] = await segmentKeys(storage)
    await edit(storage, key, DAMAGE[damage])
    const db = await openMemory({ storage })
    expect([await work(db), await db.verify()]).toEqual([sum, { ok: true, problems: [] }])
    await db.close()
    expect(await segmentKeys(storage)).toEqual([expect.not.stringContaining(key)])
  })
}

test('a segment of another time cannot pass for the one that the image names', async () => {
  const [{ storage }, other] = [await saved(), await saved()]
  const [stale] = await other.storage.images.get(await segmentKeys(other.storage))
  await edit(storage, (await segmentKeys(storage))[0], () => stale)
  const db = await openMemory({ storage })
  expect([await db.query(SUM), db.store.pool.lostPages]).toEqual([other.sum, 1])
})

test('a transaction that meets a damaged page stores nothing, and works when it is run again', async () => {
  const { storage, sum } = await saved()
  await edit(storage, (await segmentKeys(storage))[0], flipAt(0.5))
  const db = await openMemory({ storage })
  const run = () =>
    db.transaction(async (tx) => {
      await tx.insert('t', { v: '' })
      await tx.exec('UPDATE t SET v = upper(v)')
    })
  await expect(run()).rejects.toMatchObject({ code: 'STORAGE', message: expect.stringContaining('try again') })
  expect(await db.query(SUM)).toEqual(sum)
  await run()
  expect(await db.query(SUM)).toEqual([{ ...sum[0], n: 2001 }])
})

test('a database that was open when all images were removed is not saved afterwards', async () => {
  const { storage } = await saved()
  const [stayed, remover] = [await openMemory({ storage }), await openMemory({ storage })]
  await stayed.exec('DELETE FROM t WHERE id < 100')
  await remover.store.images.removeAll()
  await stayed.close()
  expect(await segmentKeys(storage)).toEqual([])
  await remover.query(SUM)
  await remover.close()
  expect(await segmentKeys(storage)).toHaveLength(1)
})

test('pages get extra room only from work that keeps coming back to them, and only while it does', () => {
  vi.useFakeTimers()
  onTestFinished(() => void vi.useRealTimers())
  const windows = new PageWindows()
  const bytes = new Uint8Array(2 ** 16)
  const keys = Array.from({ length: 1000 }, (_, i) => `${i}`)
  const missesOfPass = () => keys.filter((key) => !windows.get(key) && windows.add(key, bytes)).length
  const after = (ms) => vi.advanceTimersByTime(ms) && missesOfPass()
  expect([after(1), after(1), after(1), after(1)]).toEqual([1000, 1000, 1000, 1000])
  expect([missesOfPass(), missesOfPass(), missesOfPass()].at(-1)).toBeLessThan(200)
  expect([after(1), after(20_000), after(20_000), after(1), after(1), after(20_000)].slice(1)).toEqual([0, 0, 0, 0, 0])
  expect(after(100_000)).toBeGreaterThan(800)
})

test('a few edits on a second open branch leave the image to the first, and many take it over', async () => {
  const { storage } = await saved()
  for (const [count, branch] of [
    [100, 'main'],
    [1500, 'side'],
  ]) {
    const db = await openMemory({ storage })
    await db.exec("UPDATE t SET v = v || '.' WHERE id <= 50")
    if (branch === 'main') await db.branches.create('side')
    await db.branch('side').exec(`UPDATE t SET v = v || '!' WHERE id <= ${count}`)
    await db.close()
    const [stamp] = await storage.images.get(['pages-1/main\nstamp'])
    expect(new TextDecoder().decode(stamp).slice(0, 40)).toBe(storage.refs.get(`refs/heads/${branch}`))
  }
})
