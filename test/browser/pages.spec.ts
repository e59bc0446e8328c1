import { exec, expect, openIn, problemsOf, query, reload, test } from './devices.ts'
import { indexedDbRecords, markersIn } from './records-on-disk.ts'

const SECRET = 'zq7-forget-this-value'
const ROWS = `CREATE TABLE t (id INTEGER PRIMARY KEY, v);
  WITH RECURSIVE c(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c WHERE n < 3000)
  INSERT INTO t SELECT n, iif(n = 7, '${SECRET}', 'row ' || n || printf('%.1000c', '.')) FROM c`
const SUM = "SELECT count(*) AS n, sum(length(v)) AS size, sum(v LIKE 'row %') AS rows FROM t"

/** Gives the keys of the saved segments. `change` is the text of a function that turns each blob into another. */
const segments = (page, change?) =>
  page.evaluate(async (change) => {
    const done = (request) =>
      new Promise((resolve) => request.addEventListener('success', () => resolve(request.result)))
    const database = await done(indexedDB.open('offshoot:store'))
    const images = (mode?) => database.transaction('images', mode).objectStore('images')
    const store = images()
    const [keys, values] = await Promise.all([done(store.getAllKeys()), done(store.getAll())])
    const found = keys.filter((_, i) => values[i] instanceof Blob)
    for (const key of change ? found : []) {
      // SQLite itself would not notice this: it only changes one row's text.
      const bytes = new Uint8Array(await values[keys.indexOf(key)].arrayBuffer())
      bytes[new TextDecoder('latin1').decode(bytes).indexOf(change)] = 'c'.charCodeAt(0)
      const { transaction } = images('readwrite').put(new Blob([bytes]), key)
      await new Promise((resolve) => transaction.addEventListener('complete', resolve))
    }
    database.close()
    return found
  }, change)

async function saved(page) {
  await exec(await openIn(page), ROWS)
  await expect.poll(() => segments(page)).toHaveLength(1)
  return query(page, SUM)
}

async function newTab(page) {
  const tab = await page.context().newPage()
  await tab.goto(page.url())
  return openIn(tab)
}

/** Reloads, and gives a function that tells how many bytes of pages have been read since. */
async function reloadCounting(page) {
  const worker = (await reload(page)).workers().at(-1)
  await worker.evaluate(() => {
    const { readAsArrayBuffer } = FileReaderSync.prototype
    self.bytesRead = 0
    FileReaderSync.prototype.readAsArrayBuffer = function (blob) {
      bytesRead += blob.size
      return readAsArrayBuffer.call(this, blob)
    }
  })
  return () => worker.evaluate(() => bytesRead)
}

test('opening reads only the pages that a query needs, with no close() before', async ({ newProfile }) => {
  const { page } = await newProfile()
  await saved(page)
  const bytesRead = await reloadCounting(page)
  expect(await query(page, 'SELECT substr(v, 1, 8) AS v FROM t WHERE id = 1234')).toEqual([{ v: 'row 1234' }])
  const bytes = await bytesRead()
  expect([bytes > 0, bytes < 400_000]).toEqual([true, true])
})

test('a query that passes over a large table again and again reads it only a few times', { tag: '@slow' }, async ({
  newProfile,
}) => {
  const page = await openIn((await newProfile()).page)
  await exec(
    page,
    `CREATE TABLE t (id INTEGER PRIMARY KEY, kind, v); CREATE INDEX kinds ON t (kind);
    WITH RECURSIVE c(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c WHERE n < 30000)
    INSERT INTO t SELECT n, n % 20, printf('%.2000c', '.') FROM c`,
  )
  await page.evaluate(() => db.close())
  const bytesRead = await reloadCounting(page)
  expect(await query(page, 'SELECT sum(length(v)) AS size FROM t GROUP BY kind')).toEqual(Array(20).fill({ size: 3e6 }))
  expect((await bytesRead()) / 60e6).toBeGreaterThan(1)
  expect((await bytesRead()) / 60e6).toBeLessThan(4)
})

test('a damaged page is rebuilt from git', async ({ newProfile }) => {
  const { page } = await newProfile()
  const sum = await saved(page)
  const [damaged] = await segments(page, 'row 1234')
  expect([await query(await reload(page), SUM), await problemsOf(page)]).toEqual([sum, []])
  await expect.poll(() => segments(page)).toEqual([expect.not.stringContaining(damaged)])
})

test('a tab goes on reading and saving after another has replaced every segment', { tag: '@slow' }, async ({
  newProfile,
}) => {
  const { page } = await newProfile()
  await saved(page)
  const [first] = await segments(page)
  const tab = await newTab(page)
  await query(tab, 'SELECT * FROM t WHERE id = 1')
  await exec(page, 'VACUUM; UPDATE t SET v = v || 1 WHERE id < 20')
  await expect.poll(() => segments(page)).not.toContain(first)
  await page.evaluate(() => db.close())
  await exec(tab, 'UPDATE t SET v = v || 2 WHERE id BETWEEN 2000 AND 2020')
  await tab.evaluate(() => db.close())
  expect(await segments(page)).toContain(first)
  const marked = "SELECT sum(v LIKE '%1') AS one, sum(v LIKE '%2') AS two FROM t"
  expect([await query(await reload(page), marked), await problemsOf(page)]).toEqual([[{ one: 19, two: 21 }], []])
})

test('a tab that was open during a prune does not save a deleted value again', { tag: '@slow' }, async ({
  newProfile,
}) => {
  const { page } = await newProfile()
  await saved(page)
  const tab = await newTab(page)
  await query(tab, SUM)
  await exec(page, 'DELETE FROM t WHERE id = 7')
  await page.evaluate(() => db.prune().then(() => db.close()))
  const write = () => exec(tab, 'UPDATE t SET v = v || 1 WHERE id BETWEEN 2000 AND 2020')
  await expect.poll(() => write().then(() => segments(page))).not.toEqual([])
  await tab.evaluate(() => db.close())
  const records = (await indexedDbRecords(page)).filter(({ store }) => store === 'images').map(({ bytes }) => bytes)
  expect(markersIn(records, [SECRET, 'row 8...'])).toEqual(['row 8...'])
})

test('a write too large to hold in memory is stored whole or not at all, and survives compaction', {
  tag: '@slow',
}, async ({ newProfile }) => {
  const { page } = await newProfile()
  await exec(await openIn(page), 'CREATE TABLE p (id INTEGER PRIMARY KEY); CREATE TABLE t (v, p REFERENCES p)')
  const fill = (parent) => `WITH RECURSIVE c(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c WHERE n < 500)
    INSERT INTO t SELECT randomblob(45000), ${parent} FROM c; SELECT 1`
  const stats = () => page.evaluate(() => db.stats())
  await expect(exec(page, fill(1))).rejects.toThrow('FOREIGN KEY')
  expect((await stats()).bytes).toBeLessThan(100_000)
  await exec(page, fill('NULL'))
  expect((await stats()).packs).toBeGreaterThan(2)
  await page.evaluate(() => db.compact())
  expect((await stats()).packs).toBe(2)
  expect([await query(await reload(page), 'SELECT count(*) AS n FROM t'), await problemsOf(page)]).toEqual([
    [{ n: 500 }],
    [],
  ])
})
