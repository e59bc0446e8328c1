import { existsSync, readdirSync, rmSync, statSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { toBytes } from '../../../src/primitives/bytes.ts'
import { batchFor, MAIN, save } from './commits.ts'
import { folder } from './folders.ts'

async function checkedOut(files) {
  const place = folder()
  const storage = await place.open({ create: true })
  await save(storage, files)
  return { ...place, storage, status: () => place.git('status', '--porcelain') }
}

test('a write updates just the changed paths, and git status stays clean', async () => {
  const { storage, status, text, dir } = await checkedOut({ same: '0', 'a/b/c': '1', file: '2', 'gone/x': '3' })
  const before = statSync(join(dir, 'same')).mtimeMs
  await save(storage, {
    'a/b/c': null,
    'a/b': 'now a file',
    'file/inside': 'now a folder',
    'gone/x': null,
    run: { mode: '100755', text: '#!/bin/sh' },
    link: { mode: '120000', text: 'same' },
    '😀': 'sorts last in git',
    Ａ: 'sorts last in JavaScript',
  })
  expect([status(), text('a/b'), text('file/inside'), text('link')]).toEqual(['', 'now a file', 'now a folder', '0'])
  expect([existsSync(join(dir, 'gone')), statSync(join(dir, 'same')).mtimeMs]).toEqual([false, before])
})

test('a write to another branch leaves the files alone, and edits to other files stay', async () => {
  const { storage, status, edit, git } = await checkedOut({ a: '1', b: '1', c: '1' })
  edit('b', '2')
  edit('c', 'staged')
  git('add', 'c')
  await save(storage, { z: '1' }, 'refs/heads/side')
  await save(storage, { a: '2' })
  expect(status()).toBe('M b\nM  c')
})

test.each([
  ['an edit', 'a', ({ edit }) => edit('a', '9')],
  ['a deletion', 'a', ({ dir }) => rmSync(join(dir, 'a'))],
  ['an untracked file', 'new/file', ({ edit }) => edit('new/file', 'mine')],
  ['an untracked file where a folder must be', 'new', ({ edit }) => edit('new', 'mine')],
  ['an untracked folder where a file must be', 'new/file/x', ({ edit }) => edit('new/file/x', 'mine')],
  ['an edit that is only staged', 'a', ({ edit, git }) => [edit('a', '9'), git('add', 'a'), edit('a', '1')]],
])('a write that would overwrite %s is refused, and stores nothing', async (_, path, prepare) => {
  const place = await checkedOut({ a: '1', b: '1' })
  const { storage, status } = place
  prepare(place)
  const before = [status(), storage.refs]
  const batch = await batchFor(storage, { a: '2', b: '2', 'new/file': '2' })
  const refusal = { code: 'CONFLICT', message: expect.stringMatching(`^${path} .*offshoot commit`) }
  await expect(storage.write(batch)).rejects.toMatchObject(refusal)
  expect([status(), storage.refs]).toEqual(before)
  expect(await storage.has(batch.refs[0].to)).toBe(false)
})

test('a write of what is on disk already is no overwrite', async () => {
  const { storage, status, edit, dir } = await checkedOut({ a: '1', b: '1' })
  edit('a', '2')
  edit('c', '3')
  rmSync(join(dir, 'b'))
  await save(storage, { a: '2', b: null, c: '3' })
  expect(status()).toBe('')
})

test('a write that fails halfway through the files puts them back', async () => {
  const { storage, status, text } = await checkedOut({ a: '1', b: '1' })
  const batch = await batchFor(storage, { a: '2', b: null, c: 'new', z: 'not stored' })
  const objects = batch.objects.filter(({ bytes }) => bytes.length !== 'not stored'.length)
  await expect(storage.write({ ...batch, objects })).rejects.toMatchObject({ code: 'CORRUPT' })
  expect([status(), text('a'), storage.refs.get(MAIN)]).toEqual(['', '1', batch.refs[0].from])
})

test.each(['../outside', '.git/hooks/x', 'a/.GIT/x', 'git~1/x', '.git. /x', '.g\u200cit/x', '..\\outside', './x'])(
  'the path %j is never checked out',
  async (path) => {
    const { storage, status } = await checkedOut({ b: '1' })
    await expect(save(storage, { [path]: 'x' })).rejects.toMatchObject({ code: 'INVALID' })
    expect(status()).toBe('')
  },
)

test('no write goes through a symbolic link', async () => {
  const outside = folder()
  const { storage, status, dir } = await checkedOut({ tracked: { mode: '120000', text: outside.dir } })
  await save(storage, { 'tracked/x': '1' })
  expect(status()).toBe('')
  symlinkSync(outside.dir, join(dir, 'untracked'))
  await expect(save(storage, { 'untracked/x': '1' })).rejects.toMatchObject({ code: 'CONFLICT' })
  expect(readdirSync(outside.dir)).toEqual([])
})

test('working changes are the edits, new files and deletions that are not ignored', async () => {
  const files = { '.gitignore': '*.log\nbuild/\n', a: '1', 'd/b': '1', 'kept.log': '1', same: '1' }
  const { storage, edit, dir } = await checkedOut(files)
  expect(await storage.workingChanges()).toEqual([])
  for (const path of ['a', 'd/new', 'kept.log', 'x.log', 'build/out']) edit(path, '2')
  rmSync(join(dir, 'd/b'))
  symlinkSync('a', join(dir, 'link'))
  const bytes = toBytes('2')
  expect(await storage.workingChanges()).toEqual([
    { path: 'a', bytes },
    { path: 'd/b', bytes: null },
    { path: 'd/new', bytes },
    { path: 'kept.log', bytes },
  ])
})

test('edits that were taken in give way to their tidied form, with or without a commit', async () => {
  const { storage, status, edit, text } = await checkedOut({ a: '1\n', b: '1\n' })
  edit('a', '2\r\n')
  edit('b', '1\r\n')
  edit('stray', '3\n')
  await storage.takeIn(await storage.workingChanges(), () => save(storage, { a: '2\n3\n' }))
  expect([status(), text('a'), text('b')]).toEqual(['', '2\n3\n', '1\n'])
  edit('b', '1\r\n')
  await storage.takeIn(await storage.workingChanges(), async () => {})
  expect(status()).toBe('')
})

test('an edit made after the others were taken in is kept, and so are all if the commit fails', async () => {
  const { storage, edit, text } = await checkedOut({ a: '1', b: '1' })
  edit('a', '2 ')
  edit('b', '1 ')
  const edits = await storage.workingChanges()
  await expect(storage.takeIn(edits, () => Promise.reject(new Error('bad row')))).rejects.toThrow('bad row')
  await expect(save(storage, { a: '2' })).rejects.toMatchObject({ code: 'CONFLICT' })
  edit('b', 'later')
  await storage.takeIn(edits, () => save(storage, { a: '2' }))
  expect([text('a'), text('b')]).toEqual(['2', 'later'])
})

test('an index that cannot be updated is refused with the command that converts it', async () => {
  const { storage, git, status } = await checkedOut({ a: '1' })
  for (const option of ['--index-version=4', '--split-index']) {
    git('update-index', ...option.split('='))
    await expect(save(storage, { a: option })).rejects.toMatchObject({ code: 'UNSUPPORTED' })
    git('update-index', '--index-version', '2', '--no-split-index')
    await save(storage, { a: option })
    expect(status()).toBe('')
  }
})
