import { appendFileSync, cpSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { commandIn, folder, repository, rowFile, using } from '../cli/command.ts'
import { git } from '../support/git-server.ts'

async function cloneOf(source, ...options) {
  const dir = folder()
  await git(dir, 'clone', '-q', ...options, `file://${source.dir}`, '.')
  return dir
}

test.each([
  ['core.autocrlf', '', ['-c', 'core.autocrlf=true']],
  ['an attribute', '* text=auto eol=crlf\n', []],
])(
  'a copied clone whose line endings %s converts is read as git reads it',
  { tags: 'slow' },
  async (_, attributes, options) => {
    const source = await repository()
    await source.use(async (db) => {
      await db.files.put('unix.txt', 'one\ntwo\n')
      await db.files.put('windows.txt', 'one\r\ntwo\r\n')
    })
    writeFileSync(join(source.dir, '.gitattributes'), attributes)
    await source.git('add', '.gitattributes')
    await source.git('commit', '-qm', 'Let git convert')
    const dir = folder()
    cpSync(await cloneOf(source, ...options), dir, { recursive: true })
    expect(readFileSync(join(dir, rowFile(dir, 'people')), 'utf8')).toContain('\r\n')

    await using(dir, (db) => db.update('people', 1, { born: 1 }))
    expect(await commandIn(dir).json('commit')).toMatchObject({ commit: null, files: [] })

    const files = join(rowFile(dir, 'people').split('/tables/')[0], 'files')
    for (const name of ['unix.txt', 'windows.txt']) appendFileSync(join(dir, files, name), 'three\r\n')
    writeFileSync(join(dir, files, 'new.txt'), 'text\r\n')
    writeFileSync(join(dir, files, 'new.bin'), '\0\r\n')
    await git(dir, 'add', '--all')
    const staged = await git(dir, 'rev-parse', `${await git(dir, 'write-tree')}:${files}`)
    await git(dir, 'reset', '-q')
    await commandIn(dir)('commit')
    expect(await git(dir, 'rev-parse', `HEAD:${files}`)).toBe(staged)
    expect(await git(dir, 'status', '--porcelain')).toBe('')
  },
)

test('a partial clone works on what it has, and names the cause and the mend for what it lacks', async () => {
  const source = await repository()
  await source.use((db) => db.update('people', 1, { born: 1 }))
  await source.git('config', 'uploadpack.allowFilter', 'true')
  const dir = await cloneOf(source, '--filter=blob:none')
  const readPast = () => using(dir, (db) => db.at('HEAD~2').get('people', 1))
  await using(dir, (db) => db.insert('pets', { name: 'Rex' }))
  await expect(readPast()).rejects.toMatchObject({
    code: 'UNSUPPORTED',
    message: expect.stringMatching(/partial clone.*--refetch/),
  })
  await git(dir, 'config', '--unset', 'remote.origin.partialclonefilter')
  await git(dir, 'fetch', '-q', '--refetch')
  expect(await readPast()).toMatchObject({ born: 1815 })
})

test('a sparse index is refused with its mend, after which the sparse checkout works', { tags: 'slow' }, async () => {
  const dir = await cloneOf(await repository())
  await git(dir, 'sparse-checkout', 'set', '--sparse-index', 'schema')
  const write = () => using(dir, (db) => db.update('people', 1, { born: 1 }))
  await expect(write()).rejects.toMatchObject({ code: 'UNSUPPORTED', message: expect.stringContaining('sparse index') })
  await git(dir, 'sparse-checkout', 'reapply', '--no-sparse-index')
  await write()
  expect(await commandIn(dir).json('commit')).toMatchObject({ commit: null, files: [] })
  expect(await git(dir, 'status', '--porcelain')).toBe('')
})
