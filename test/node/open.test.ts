import { appendFileSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { expect, test } from 'vitest'
import { open } from '../../src/node/index.ts'
import { built, folder, launch, repository, rowFile, using } from '../cli/command.ts'
import { git } from '../support/git-server.ts'

/** Runs a script that has the built package's `db` on `dir`, and never closes it. */
function script(dir, body, options) {
  const start = `import { open } from '${pathToFileURL(join(built, 'node.js'))}'; const db = await open('.');`
  return launch(process.execPath, ['--input-type=module', '-e', start + body], { cwd: dir, ...options })
}

test('a repository is made in a missing or empty folder, and elsewhere only when asked', async () => {
  const parent = folder()
  await expect(open(join(parent, 'a'), { create: false })).rejects.toMatchObject({ code: 'NOT_FOUND' })
  expect(readdirSync(parent)).toEqual([])
  const migrations = [{ id: '001', sql: 'CREATE TABLE t (v)' }]
  await using(join(parent, 'a/b.git'), (db) => db.insert('t', { v: 1 }), { bare: true, migrations })
  expect(await git(join(parent, 'a/b.git'), 'rev-list', '--count', 'main')).toBe('2')
  await expect(open(parent)).rejects.toMatchObject({
    code: 'NOT_FOUND',
    message: expect.stringContaining('create: true'),
  })
  await using(parent, () => {}, { create: true })
  expect(existsSync(join(parent, '.git'))).toBe(true)
})

test('it opens the branch that HEAD names, after native git has packed everything', async () => {
  const { git, use } = await repository()
  await git('branch', '--move', 'trunk')
  await git('gc', '--prune=now')
  const { commit } = await use((db) => db.exec('DELETE FROM pets'))
  expect(await git('rev-parse', 'trunk')).toBe(commit)
  expect(await git('status', '--short', '--branch')).toBe('## trunk')
})

test('a detached HEAD is read as it is checked out, and only a named branch is written', async () => {
  const { git, use } = await repository()
  await use(async (db) => {
    for (const born of [1, 2]) await db.update('people', 1, { born })
  })
  await git('switch', '--detach', 'HEAD~1')
  await use(async (db) => {
    const handles = [db, db.tenant('main'), db.at('HEAD~1'), db.branch('main')]
    const rows = await Promise.all(handles.map((handle) => handle.get('people', 1)))
    expect(rows.map(({ born }) => born)).toEqual([1, 1, 1815, 2])
    await expect(db.exec('DELETE FROM pets')).rejects.toMatchObject({
      code: 'READ_ONLY',
      message: expect.stringContaining('detached'),
    })
    await db.branch('main').exec('DELETE FROM pets')
  })
  expect(await git('status', '--porcelain')).toBe('')
})

test('a write never overwrites an uncommitted edit', async () => {
  const { dir, use } = await repository()
  const file = join(dir, rowFile(dir, 'pets'))
  appendFileSync(file, '{"name":"Rex"}\n')
  await use(async (db) => {
    await expect(db.exec('DELETE FROM pets')).rejects.toMatchObject({ code: 'CONFLICT' })
    expect(await db.find('pets')).toEqual([{ name: 'Puff', owner: 1 }])
  })
  expect(readFileSync(file, 'utf8')).toContain('Rex')
})

test("the process ends by itself, but not before a write that nobody awaits is stored under git's author", async () => {
  const { dir, git } = await repository()
  const config = join(folder(), 'config')
  writeFileSync(config, '[user]\nname = Ada Lovelace\nemail = ada@example.com\n')
  const { ended } = script(dir, "db.exec('DELETE FROM pets')", { env: { GIT_CONFIG_GLOBAL: config } })
  expect(await ended).toEqual({ status: 0, stdout: '', stderr: '' })
  expect(await git('log', '-1', '--format=%an <%ae>')).toBe('Ada Lovelace <ada@example.com>')
  expect(await git('rev-list', '--count', 'HEAD')).toBe('2')
})

test('it works where git is not installed', async () => {
  const { dir, git } = await repository()
  expect((await script(dir, "await db.exec('DELETE FROM pets')", { env: { PATH: folder() } }).ended).status).toBe(0)
  expect(await git('log', '-1', '--format=%an')).toMatch(/^Device /)
})

test('a live query keeps the process alive until it is stopped, and sees what another process writes', async () => {
  const { dir, use } = await repository()
  const live = script(
    dir,
    "const stop = db.live('SELECT * FROM pets', [], (rows) => { console.log(rows.length); if (!rows.length) stop() })",
  )
  await expect.poll(() => live.stdout).toBe('1\n')
  await use((db) => db.exec('DELETE FROM pets'))
  expect(await live.ended).toMatchObject({ status: 0, stdout: '1\n0\n' })
})

test('processes that write at once lose nothing', { tags: 'slow' }, async () => {
  const { dir, git, rows } = await repository()
  const work = "for (let i = 0; i < 5; i++) await db.exec('UPDATE people SET born = born + 1 WHERE id = 1')"
  const results = await Promise.all([script(dir, work).ended, script(dir, work).ended])
  expect(results).toMatchObject([{ status: 0 }, { status: 0 }])
  expect(await rows('SELECT born FROM people WHERE id = 1')).toEqual([{ born: 1825 }])
  expect(await git('status', '--porcelain')).toBe('')
})

test('Ctrl-C in the middle of a write ends the process, and leaves no lock file', async () => {
  const { dir, git } = await repository()
  const interruptUnderLock = `
    const { existsSync } = await import('node:fs')
    const look = () => (existsSync('.git/index.lock') ? process.kill(process.pid, 'SIGINT') : setImmediate(look))
    look()
    for (;;) await db.exec('UPDATE people SET born = born + 1')`
  expect((await script(dir, interruptUnderLock).ended).status).toBe('SIGINT')
  expect(readdirSync(join(dir, '.git'), { recursive: true }).filter((path) => path.endsWith('.lock'))).toEqual([])
  expect(await git('status', '--porcelain')).toBe('')
})
