import { exec, expect, problemsOf, query, reload, sync, test } from './devices.ts'
import { indexedDbRecords, markersIn } from './records-on-disk.ts'

const SECRET = 'zq7-forget-this-value'
const ROWS = `CREATE TABLE t (id INTEGER PRIMARY KEY, v);
  WITH RECURSIVE c(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c WHERE n < 3000) INSERT INTO t SELECT n, iif(n = 7, '${SECRET}', 'row ' || n) FROM c`

/** Closing saves the SQLite image, so each look covers that too. */
async function found(page) {
  await query(page, 'SELECT count(*) FROM t')
  await page.evaluate(() => db.close())
  const records = await indexedDbRecords(page)
  await reload(page)
  return [...new Set(records.filter(({ bytes }) => markersIn([bytes], [SECRET]).length > 0).map(({ store }) => store))]
}

test('after a prune, a deleted value is nowhere in IndexedDB on any device that has synced', { tag: '@slow' }, async ({
  newDevice,
}) => {
  const [a, b] = [await newDevice(), await newDevice()]
  await exec(a, ROWS)
  await sync(a, b)
  for (const page of [a, b]) expect((await found(page)).length).toBeGreaterThan(1)
  await exec(b, "INSERT INTO t (v) VALUES ('unsent')")
  await exec(a, 'DELETE FROM t WHERE id = 7')
  await a.evaluate(() => db.prune())
  await sync(b, a)
  for (const page of [a, b]) {
    await exec(page, "UPDATE t SET v = v || '.'")
    expect([await found(page), await problemsOf(page)]).toEqual([[], []])
    expect(await query(page, "SELECT count(*) AS rows, sum(v = 'unsent.') AS unsent FROM t")).toEqual([
      { rows: 3000, unsent: 1 },
    ])
  }
})
