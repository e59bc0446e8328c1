import { execFile } from 'node:child_process'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { expect, test } from '../support/browser.ts'
import { git, startGitServer } from '../support/git-server.ts'
import { builtPackage } from '../support/package.ts'

let server
test.beforeAll(async () => {
  server = await startGitServer()
})
test.afterAll(() => server.close())

test('a row goes from the browser to a clone, is changed by the command, and comes back through native git', async ({
  page,
}) => {
  const url = `${server.url}/notes.git`
  const dir = await server.scratch()
  const cli = join(await builtPackage(), 'cli.js')
  const offshoot = async (...args) => (await promisify(execFile)(process.execPath, [cli, ...args], { cwd: dir })).stdout
  const status = () => git(dir, 'status', '--short', '--branch')

  await page.evaluate(async (url) => {
    window.db = await offshoot.open('notes', { remote: { url } })
    await db.exec('CREATE TABLE notes (id INTEGER PRIMARY KEY, text TEXT)')
    await db.insert('notes', { text: 'From the browser' })
    await db.sync()
    db.live('SELECT * FROM notes', [], (rows) => {
      window.shown = rows
    })
  }, url)

  await offshoot('clone', url, '.')
  expect(await status()).toBe('## main...origin/main')
  expect(JSON.parse(await offshoot('get', 'notes/1', '--format', 'json'))).toEqual({ id: 1, text: 'From the browser' })
  await offshoot('query', "UPDATE notes SET text = text || ', and back'")
  expect(await status()).toBe('## main...origin/main [ahead 1]')
  await git(dir, 'push')
  expect(await status()).toBe('## main...origin/main')

  const synced = await page.evaluate(() => db.sync())
  expect(synced).toMatchObject({ status: 'fast-forward', commit: await git(dir, 'rev-parse', 'HEAD') })
  await expect.poll(() => page.evaluate(() => shown)).toEqual([{ id: 1, text: 'From the browser, and back' }])
})
