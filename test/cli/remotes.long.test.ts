import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, expect, test } from 'vitest'
import { git, startGitServer } from '../support/git-server.ts'
import { commandIn, folder, repository, using } from './command.ts'

const TOKEN = 'a-token-that-must-not-show'
const server = await startGitServer()
afterAll(() => server.close())

async function startListening(offshoot, ...args) {
  const running = offshoot.start(...args, '--port', '0')
  await expect.poll(() => running.stdout + running.stderr).toContain('\n')
  const url = / at (http:\/\/127\.0\.0\.1:\d+)\n$/.exec(running.stdout)[1]
  return { url, stop: () => running.child.kill() && running.ended }
}

test('serve takes a first push with its token, and no command shows or stores that token', async () => {
  const { dir, offshoot, git } = await repository()
  const served = folder()
  const { url, stop } = await startListening(offshoot, 'serve', served, '--token', TOKEN)
  await offshoot('remote', 'add', 'origin', `${url}/notes.git`)
  const withToken = url.replace('//', `//me:${TOKEN}@`)
  const outputs = await Promise.all([
    offshoot.fails('AUTH', 'sync', '--token', `${TOKEN}?`),
    offshoot.fails('INVALID', 'sync', `--tokn=${TOKEN}`),
    offshoot.fails('NETWORK', 'serve', served, '--port', new URL(url).port),
  ])
  expect(await offshoot.with({ env: { OFFSHOOT_TOKEN: TOKEN } }).json('sync')).toMatchObject({ pushed: 1 })
  expect(await git('-C', join(served, 'notes.git'), 'rev-parse', 'main')).toBe(await git('rev-parse', 'HEAD'))

  const copy = folder()
  outputs.push(await offshoot('clone', `${withToken}/notes.git`, copy))
  outputs.push(...[dir, copy].map((path) => readFileSync(join(path, '.git/config'), 'utf8')))
  await git('remote', 'set-url', 'origin', `${withToken}/notes.git`)
  outputs.push(await offshoot('remote'), await stop())
  expect(outputs.at(-1).status).toBe(0)
  expect(JSON.stringify(outputs)).not.toContain(TOKEN)
  await offshoot('remote', 'remove', 'origin')
  expect(await git('remote')).toBe('')
})

test('proxy relays git to the origin that it is allowed, and to no other', async () => {
  const other = await startGitServer()
  const source = await repository()
  await source.git('push', `${server.url}/proxied.git`, 'main')
  const { url, stop } = await startListening(source.offshoot, 'proxy', '--allow', server.url)
  const through = (target) => source.git('ls-remote', `${url}/${new URL(target.url).host}/proxied.git`, 'main')
  expect(await through(server)).toContain(await source.git('rev-parse', 'HEAD'))
  await expect(through(other)).rejects.toThrow('403')
  expect(other.requests).toEqual([])
  await Promise.all([stop(), other.close()])
})

test.each(['main', 'trunk'])(
  'in a clone of a remote whose branch is %s, native git pulls and pushes',
  async (branch) => {
    const source = await repository()
    const url = `${server.url}/${branch}-notes.git`
    const remote = join(server.dir, `${branch}-notes.git`)
    await source.git('push', url, `main:${branch}`)
    await git(remote, 'symbolic-ref', 'HEAD', `refs/heads/${branch}`)
    const parent = folder()
    const dir = join(parent, `${branch}-notes`)
    const { stderr } = await commandIn(parent).start('clone', url, '--progress').ended
    expect(stderr).toMatch(/^connecting\n(.*\n)*receiving/)
    expect(await git(dir, 'status', '--short', '--branch')).toBe(`## ${branch}...origin/${branch}`)

    await source.use((db) => db.update('people', 1, { born: 1 }))
    await source.git('push', url, `main:${branch}`)
    await git(dir, 'pull')
    await commandIn(dir)('query', 'UPDATE people SET born = born + 1 WHERE id = 1')
    await git(dir, 'push')
    expect(await git(remote, 'grep', '-h', 'Ada', branch, '--', '*.jsonl')).toContain('"born":2')
    expect(await git(dir, 'status', '--porcelain')).toBe('')
    expect(await git(dir, 'fsck', '--strict', '--no-dangling')).toBe('')
  },
)

test('a clone that fails or is interrupted leaves nothing, and never touches a folder with files', async () => {
  const parent = folder()
  const offshoot = commandIn(parent)
  await offshoot.fails('NOT_FOUND', 'clone', `${server.url}/empty.git`, 'a/b', '--branch', 'nope')
  const asked = new Promise((resolve) => server.intercept(() => new Promise(resolve)))
  const stalled = offshoot.start('clone', `${server.url}/empty.git`)
  await asked
  server.intercept()
  stalled.child.kill('SIGINT')
  expect((await stalled.ended).status).toBe(130)
  expect(readdirSync(parent)).toEqual([])
  writeFileSync(join(parent, 'mine.txt'), '')
  await offshoot.fails('EXISTS', 'clone', `${server.url}/empty.git`, '.')
  expect(readdirSync(parent)).toEqual(['mine.txt'])
  expect(await offshoot('clone', `${server.url}/empty.git`)).toContain('empty repository')
  expect(existsSync(join(parent, 'empty/.git'))).toBe(true)
})

test('push, fetch, status, pull and sync bring two copies together, and GITHUB_TOKEN stays at home', async () => {
  const url = `${server.url}/pair.git`
  const [a, b] = [await repository(), folder()]
  const offshoot = a.offshoot.with({ env: { GITHUB_TOKEN: TOKEN } })
  await a.git('remote', 'add', 'origin', url)
  expect(await offshoot.start('push').ended).toEqual({ status: 0, stdout: 'Pushed 1 commit.\n', stderr: '' })
  const elsewhere = (sql) =>
    using(
      b,
      (db) =>
        db
          .sync()
          .then(() => db.exec(sql))
          .then(() => db.sync()),
      { remote: { url } },
    )
  await elsewhere('UPDATE people SET born = 1 WHERE id = 1')
  await a.use((db) => db.update('people', 1, { zip: 'here' }))
  expect(await offshoot('fetch')).toBe('1 ahead of origin, 1 behind.\n')
  expect(await offshoot.json('status')).toMatchObject({ branch: 'main', ahead: 1, behind: 1, edits: [] })
  expect(await offshoot.json('pull')).toMatchObject({ status: 'merged', conflicts: [] })
  await elsewhere('DELETE FROM pets')
  expect(await offshoot('sync')).toMatch(/^Merged as \w{7}\.\nPushed 3 commits\.\n$/)
  expect(await a.rows('SELECT zip, born FROM people WHERE id = 1')).toEqual([{ zip: 'here', born: 1 }])
  expect(await a.git('status', '--short', '--branch')).toBe('## main')
  expect(server.requests.filter(({ headers }) => headers.has('authorization'))).toEqual([])
})

test('watch --sync prints what another device pushes', async () => {
  const remote = { url: `${server.url}/watched.git` }
  const { offshoot, git } = await repository()
  await git('remote', 'add', 'origin', remote.url)
  await git('push', 'origin', 'main')
  const watch = offshoot.start('watch', '--sync', '--interval', '1')
  await expect.poll(() => watch.stderr).toContain('Watching')
  const write = async (db) => {
    await db.sync()
    await db.exec('UPDATE people SET born = 2')
    await db.sync()
  }
  await using(folder(), write, { remote, bare: true })
  await expect.poll(() => watch.stdout).toContain('"tables":["people"],"origin":"remote"')
  watch.child.kill()
  expect((await watch.ended).status).toBe(0)
})
