import { expect, test } from '../support/browser.ts'
import { startGitServer } from '../support/git-server.ts'

test('one tab types while another syncs: no row is doubled, and no push is undone', { tag: '@slow' }, async ({
  page,
  newTab,
}) => {
  const server = await startGitServer()
  const other = await newTab()
  for (const tab of [page, other]) {
    await tab.evaluate(async (url) => {
      const migrations = [{ id: '1', sql: 'CREATE TABLE t (id INTEGER PRIMARY KEY, v)' }]
      window.db = await offshoot.open('typing', { migrations, remote: { url } })
      db.live('SELECT count(*) AS n FROM t', [], ([{ n }]) => Object.assign(window, { n }))
    }, `${server.url}/typing.git`)
  }
  const typing = page.evaluate(async () => {
    let keys = 0
    while (!window.enough) await db.transaction((tx) => tx.insert('t', { v: ++keys }), { coalesce: 'run' })
    return keys
  })
  for (let i = 0; i < 4; i++) expect(await other.evaluate(async () => (await db.sync()).status)).toBe('up-to-date')
  await page.evaluate(() => Object.assign(window, { enough: true }) && undefined)
  const keys = await typing
  await expect.poll(() => other.evaluate(() => window.n)).toBe(keys)
  const { commits, problems } = await other.evaluate(async () => ({
    commits: (await db.log()).length,
    ...(await db.verify()),
  }))
  expect(problems).toEqual([])
  // The migration, and a run before, between and after the pushes.
  expect(commits).toBeLessThanOrEqual(6)
  expect(keys).toBeGreaterThan(commits)
  await server.close()
})
