import { execFile } from 'node:child_process'
import { chmodSync, existsSync, readdirSync, rmSync, utimesSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { describe, expect, test } from 'vitest'
import { batchFor, counterOf, expectWhole, increment, MAIN, noise, save } from './commits.ts'
import { always, runCase, shared } from './conformance.ts'
import { folder, GIT_ENV } from './folders.ts'

describe.each([true, false])('with bare: %s', (bare) => {
  for (const [name, body] of Object.entries({ ...always, ...shared })) {
    test(name, async () => {
      const { open, git } = folder()
      await runCase(body, () => open({ create: true, bare }))
      if (!name.startsWith('check names')) git('fsck', '--strict')
      if (!bare) expect(git('status', '--porcelain')).toBe('')
    })
  }
})

function nativeHistory() {
  const place = folder()
  place.git('init', '-b', 'trunk')
  for (let i = 1; i <= 3; i++) {
    place.edit('a', `${'line\n'.repeat(100)}${i}`)
    place.git('add', '.')
    place.git('commit', '-m', `${i}`)
  }
  place.git('tag', '-a', 'v1', '-m', 'One', 'HEAD~1')
  place.git('tag', '-a', 'v2', '-m', 'Two')
  return place
}

const refsOf = (git) =>
  new Map(
    git('for-each-ref', '--format=%(refname) %(objectname)')
      .split('\n')
      .map((line) => line.split(' ')),
  )

test('a folder with no repository gives NOT_FOUND, and one with other hashes FORMAT', async () => {
  const { open, git } = folder()
  await expect(open()).rejects.toMatchObject({ code: 'NOT_FOUND' })
  git('init', '--object-format=sha256')
  await expect(open({ create: true })).rejects.toMatchObject({ code: 'FORMAT' })
})

test('it reads what native git leaves, loose or packed, and deletes a packed tag', async () => {
  const { open, git, dir } = nativeHistory()
  const storage = await open()
  expect([storage.head, storage.workTree]).toEqual(['trunk', dir])
  for (const step of [['status'], ['gc', '--prune=now'], ['repack', '-adf', '--depth=250']]) {
    git(...step)
    await storage.refresh()
    expect(storage.refs).toEqual(refsOf(git))
    expect((await storage.read(git('rev-parse', 'HEAD~2:a'))).bytes.at(-1)).toBe(49)
    expect(await storage.check()).toEqual([])
  }
  await storage.write({ refs: [{ name: 'refs/tags/v1', from: git('rev-parse', 'v1'), to: null }] })
  expect(git('show-ref', '--tags', '-d').replace(/^\w+ /gm, '')).toBe('refs/tags/v2\nrefs/tags/v2^{}')
  expect(git('rev-parse', 'v2^{}')).toBe(git('rev-parse', 'HEAD'))
})

test('it reads a shallow clone, and one that borrows its objects', async () => {
  const origin = nativeHistory()
  for (const [option, shallow] of [
    ['--depth=1', 1],
    ['--shared', 0],
  ]) {
    const { open, git } = folder()
    git('clone', option, shallow ? `file://${origin.dir}` : origin.dir, '.')
    const storage = await open()
    expect(storage.shallow.size).toBe(shallow)
    expect((await storage.remotes.list()).map(({ name }) => name)).toEqual(['origin'])
    await save(storage, { b: '1' }, 'refs/heads/trunk')
    git('fsck', '--strict')
    expect(git('status', '--porcelain')).toBe('')
  }
})

test('a linked working tree is kept in step, and a branch checked out in another is not moved', async () => {
  const origin = nativeHistory()
  const linked = folder()
  origin.git('worktree', 'add', '-b', 'side', linked.dir)
  const storage = await linked.open()
  await save(storage, { b: '1' }, 'refs/heads/side')
  await expect(save(storage, { b: '1' }, 'refs/heads/trunk')).rejects.toThrow('checked out')
  expect([storage.head, linked.text('b'), linked.git('status', '-s'), origin.git('status', '-s')]).toEqual([
    'side',
    '1',
    '',
    '',
  ])
})

test('writes and reads go on while git gc runs', { tags: 'slow' }, async () => {
  const { open, git, dir } = folder()
  const storage = await open({ create: true, bare: true })
  await increment(storage)
  let count = 1
  for (let round = 0; round < 4; round++) {
    let running = true
    const gc = promisify(execFile)('git', ['gc'], { cwd: dir, env: GIT_ENV }).finally(() => {
      running = false
    })
    for (; running; count++) await increment(storage)
    await gc
    await expectWhole(storage)
  }
  expect([await counterOf(storage), git('rev-list', '--count', 'main')]).toEqual([count, `${count}`])
})

test.each(['refs/heads/main.lock', 'index.lock'])(
  'a held %s is waited for, then named, and never broken',
  { tags: 'slow' },
  async (lock) => {
    const { open, edit, dir } = folder()
    const storage = await open({ create: true })
    const batch = await batchFor(storage, { a: '1' })
    const file = join(dir, '.git', lock)
    edit(`.git/${lock}`, '')
    await expect(storage.write(batch)).rejects.toMatchObject({
      code: 'STORAGE',
      message: expect.stringContaining(file),
    })
    expect([existsSync(file), await storage.has(batch.refs[0].to)]).toEqual([true, false])
    const write = storage.write(batch)
    setTimeout(() => rmSync(file), 30)
    await write
    expect(storage.refs.get(MAIN)).toBe(batch.refs[0].to)
  },
)

test('a commit by native git is heard of', async () => {
  const { open, git } = nativeHistory()
  const storage = await open()
  const heard = new Promise((resolve) => storage.onChange(resolve))
  git('commit', '--allow-empty', '-m', 'Native')
  await heard
  expect(await storage.exclusive(async () => storage.refs)).toEqual(refsOf(git))
})

test('compaction keeps what only a reflog reaches, and git accepts its commit-graph', async () => {
  const { open, git } = nativeHistory()
  git('commit', '--amend', '-m', 'Once')
  git('gc')
  git('commit', '--amend', '-m', 'Twice')
  await (await open()).compact()
  git('fsck', '--strict')
  git('commit-graph', 'verify')
  expect(git('log', '-1', '--format=%s', 'HEAD@{1}')).toBe('Once')
})

test('a damaged object gives CORRUPT, and a damaged image counts as missing', async () => {
  const { open, edit, dir } = folder()
  const storage = await open({ create: true, bare: true })
  const [{ oid }] = (await save(storage, { a: '1' })).objects
  const path = `objects/${oid.slice(0, 2)}/${oid.slice(2)}`
  chmodSync(join(dir, path), 0o644)
  edit(path, 'damaged')
  await expect(storage.read(oid)).rejects.toMatchObject({ code: 'CORRUPT' })
  expect(await storage.check()).toEqual([expect.stringContaining(oid)])
  await storage.images.write([{ key: 'a', value: noise(100) }])
  edit(
    `offshoot/images/${readdirSync(join(dir, 'offshoot/images')).find((name) => name !== 'values.json')}`,
    noise(104),
  )
  expect(await storage.images.get(['a'])).toEqual([undefined])
})

test('a lock on local values that a dead process left is cleared', async () => {
  const { open, edit, dir } = folder()
  const { local } = await open({ create: true, bare: true })
  edit('offshoot/local/values.json.lock', '')
  utimesSync(join(dir, 'offshoot/local/values.json.lock'), 1, 1)
  expect(await local.write([{ key: 'a', value: noise(1) }])).toBe(true)
})
