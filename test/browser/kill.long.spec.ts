import { readdirSync, statSync, truncateSync } from 'node:fs'
import { join } from 'node:path'
import { exec, expect, openIn, problemsOf, query, test } from './devices.ts'

const ROUNDS = 50

/** Two writers, one of transactions that span calls and one of single calls, beside compactions. */
function writeForEver(round) {
  const forEver = async (work) => {
    for (let i = 0; ; i++) await work(i)
  }
  const report = (error) => console.log(`failed ${error.message}`)
  forEver(async (i) => {
    const id = `${round}-pair-${i}`
    await db.transaction(async (tx) => {
      await tx.exec('INSERT INTO debits VALUES (?, randomblob(?))', [id, i % 7 === 3 ? 20_000 : 10])
      await tx.exec('UPDATE total SET n = n + 1')
      await tx.exec('INSERT INTO credits VALUES (?)', [id])
    })
    console.log(`stored ${id}`)
  }).catch(report)
  forEver(async (i) => {
    const id = `${round}-single-${i}`
    await db.insert('singles', { id })
    console.log(`stored ${id}`)
  }).catch(report)
  if (round % 5 === 4) forEver(() => db.compact()).catch(report)
}

test('a browser that is killed straight after a write resolves has that write', async ({ newProfile }) => {
  const profile = await newProfile()
  await exec(await openIn(profile.page), "CREATE TABLE t (v); INSERT INTO t VALUES ('kept')")
  await profile.kill()
  expect(await query(await openIn(await profile.reopen()), 'SELECT v FROM t')).toEqual([{ v: 'kept' }])
})

test('a kill that tears a record of the log behind IndexedDB does not make Chromium delete the store', async ({
  newProfile,
}) => {
  const profile = await newProfile()
  const page = await openIn(profile.page)
  await exec(page, "CREATE TABLE t (v); INSERT INTO t VALUES ('before')")
  const folder = join(profile.folder, 'Default/IndexedDB')
  const log = join(
    folder,
    readdirSync(folder, { recursive: true })
      .filter((file) => file.endsWith('.log'))
      .sort()
      .at(-1),
  )
  const BLOCK = 32 * 1024
  const nextBlock = (Math.floor(statSync(log).size / BLOCK) + 1) * BLOCK
  await exec(page, 'INSERT INTO t VALUES (hex(randomblob(20000)))')
  await profile.kill()
  // As if the kill had come while that last write was between two blocks.
  expect(statSync(log).size).toBeGreaterThan(nextBlock)
  truncateSync(log, nextBlock)

  await exec(await openIn(await profile.reopen()), "INSERT INTO t VALUES ('after')")
  await profile.kill()
  expect(await query(await openIn(await profile.reopen()), 'SELECT v FROM t')).toEqual([
    { v: 'before' },
    { v: 'after' },
  ])
})

test(`${ROUNDS} kills under a write load lose no resolved write, and show no half transaction`, async ({
  newProfile,
}) => {
  test.setTimeout(900_000)
  const profile = await newProfile()
  await exec(
    await openIn(profile.page),
    `CREATE TABLE debits (id TEXT PRIMARY KEY, padding BLOB); CREATE TABLE credits (id TEXT PRIMARY KEY);
     CREATE TABLE singles (id TEXT PRIMARY KEY); CREATE TABLE total (n); INSERT INTO total VALUES (0)`,
  )
  const resolved = []
  for (let round = 0; round < ROUNDS; round++) {
    const killAt = resolved.length + 1 + ((round * 17) % 40)
    await new Promise((enough, fail) => {
      profile.page.on('console', (message) => {
        const [word, id] = message.text().split(' ')
        if (word === 'failed') fail(new Error(message.text()))
        if (word === 'stored' && resolved.push(id) === killAt) enough(profile.kill())
      })
      profile.page.evaluate(writeForEver, round).catch(() => {})
    })

    const page = await openIn(await profile.reopen())
    const [debits, credits, singles, [total]] = await page.evaluate(() =>
      Promise.all(
        ['id FROM debits', 'id FROM credits', 'id FROM singles', 'n FROM total'].map(async (what) =>
          (await db.query(`SELECT ${what} ORDER BY 1`)).flatMap(Object.values),
        ),
      ),
    )
    const stored = new Set([...debits, ...singles])
    expect(resolved.filter((id) => !stored.has(id))).toEqual([])
    expect([credits, total]).toEqual([debits, debits.length])
    if (round % 10 === 9) expect(await problemsOf(page)).toEqual([])
  }
})
