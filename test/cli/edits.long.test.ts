import { appendFileSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, test } from 'vitest'
import { commandIn, folder, PEOPLE, repository, rowFile } from './command.ts'

function replaceIn(file, from, to) {
  const text = readFileSync(file, 'utf8')
  expect(text).toContain(from)
  writeFileSync(file, text.replace(from, to))
}

const problemsOf = async (offshoot, code, ...args) =>
  JSON.parse((await offshoot.fails(code, ...args, '--format', 'json')).stdout).problems.map(
    ({ table, file, line, column }) => [table, file, line, column],
  )

test('commit tidies hand edits into the tree that SQL would have made, and leaves git status clean', async () => {
  const [{ dir, offshoot, git }, twin] = [await repository(), await repository()]
  const people = rowFile(dir, 'people')
  replaceIn(join(dir, people), '"Ada"', '"Ada L."')
  const added = join(dirname(people), 'new.jsonl')
  writeFileSync(join(dir, added), '\ufeff{ "NAME": "Mary", "id": 0 }\r\n\r\n')
  rmSync(join(dir, rowFile(dir, 'pets')))
  writeFileSync(join(dir, 'run.sh'), '#!/bin/sh\n', { mode: 0o755 })
  expect((await offshoot.json('status')).edits).toHaveLength(4)

  const { commit } = await offshoot.json('commit', '-m', 'By hand')
  expect(await git('log', '-1', '--format=%H %s')).toBe(`${commit} By hand`)
  expect(await git('status', '--porcelain')).toBe('')
  expect(await git('fsck', '--strict', '--no-dangling')).toBe('')
  expect(await git('ls-tree', 'HEAD', 'run.sh')).toMatch(/^100755/)
  expect(existsSync(join(dir, added))).toBe(false)
  await twin.use((db) =>
    db.exec(
      `UPDATE people SET name = 'Ada L.' WHERE id = 1; INSERT INTO people (id, name) VALUES (0, 'Mary'); DELETE FROM pets`,
    ),
  )
  const tables = `HEAD:${people.replace(/\/tables\/.*/, '/tables')}`
  expect(await git('rev-parse', tables)).toBe(await twin.git('rev-parse', tables))
  expect(await offshoot('commit')).toBe('Nothing to commit.\n')
})

test('an edit that changes no data is tidied away, with no commit', async () => {
  const { dir, offshoot, git } = await repository()
  const file = join(dir, rowFile(dir, 'people'))
  writeFileSync(file, readFileSync(file, 'utf8').split('\n').reverse().join('\r\n'))
  expect((await offshoot.json('commit')).commit).toBe(null)
  expect(await git('status', '--porcelain')).toBe('')
})

test('commit and validate list every bad row with its table, file, line and column, and nothing is committed', async () => {
  const { dir, offshoot, git } = await repository()
  const [people, pets] = [rowFile(dir, 'people'), rowFile(dir, 'pets')]
  const head = await git('rev-parse', 'HEAD')
  appendFileSync(
    join(dir, people),
    '{"id":4,"name":null}\n{"id":5,"name":"A","born":-1}\n{"id":6,"nmae":"B"}\n{"id":7,\n{"id":8,"name":"Ada"}\n',
  )
  replaceIn(join(dir, pets), '1}', '99}')
  const edited = readFileSync(join(dir, people), 'utf8')
  const expected = [
    ['people', people, 4, 'name'],
    ['people', people, 5, 'born'],
    ['people', people, 6, 'nmae'],
    ['people', people, 7, undefined],
    ['people', people, 8, 'name'],
    ['pets', pets, 1, 'owner'],
  ]
  expect(await problemsOf(offshoot, 'CORRUPT', 'commit')).toEqual(expected)
  expect(await problemsOf(offshoot, 'CORRUPT', 'validate')).toEqual(expected)
  expect((await offshoot.fails('CORRUPT', 'validate')).stdout).toContain(`${people}:4: people.name: NOT NULL`)
  expect(await offshoot('validate', '--to-commit', 'HEAD')).toBe('No problems.\n')
  expect(await git('rev-parse', 'HEAD')).toBe(head)
  expect(readFileSync(join(dir, people), 'utf8')).toBe(edited)
})

test('a bad row that native git committed is reported, and its correction is committed', async () => {
  const { dir, offshoot, git, rows } = await repository()
  const people = rowFile(dir, 'people')
  appendFileSync(join(dir, people), '{"id":4,"name":Mary}\n')
  await git('commit', '-am', 'Oops')
  const range = ['--from-commit', 'HEAD~1', '--to-commit', 'HEAD']
  expect(await problemsOf(offshoot, 'CORRUPT', 'validate', ...range)).toEqual([['people', people, 4, 'name']])
  replaceIn(join(dir, people), 'Mary', '"Mary"')
  await offshoot('commit')
  expect(await rows('SELECT name FROM people WHERE id = 4')).toEqual([{ name: 'Mary' }])
  expect(await git('status', '--porcelain')).toBe('')
})

test('validate checks the rows of a commit that carries a stamp, also between two commits', async () => {
  const { dir, offshoot, git } = await repository()
  const people = rowFile(dir, 'people')
  replaceIn(join(dir, people), '1906', '-1906')
  await git('add', '.')
  const [tree, parent] = [await git('write-tree'), await git('rev-parse', 'HEAD')]
  const signature = 'T <t@example.com> 2000000000 +0000'
  const object = join(folder(), 'commit')
  const stamp = `offshoot 2000000000000 ${tree.slice(0, 8)}`
  writeFileSync(
    object,
    `tree ${tree}\nparent ${parent}\nauthor ${signature}\ncommitter ${signature}\n${stamp}\n\nStamped\n`,
  )
  await git('reset', '--soft', await git('hash-object', '-w', '-t', 'commit', object))

  const expected = [['people', people, 2, 'born']]
  expect(await problemsOf(offshoot, 'CONSTRAINT', 'validate')).toEqual(expected)
  expect(await problemsOf(offshoot, 'CONSTRAINT', 'validate', '--from-commit', parent, '--to-commit', 'HEAD')).toEqual(
    expected,
  )
})

test('between two commits, validate reads no file of a table that did not change', async () => {
  const { dir, offshoot, git, use } = await repository(`${PEOPLE} CREATE TABLE big (v);`)
  // Enough rows for an image to be saved, from which the earlier commit is opened.
  await use((db) =>
    db.exec('WITH n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 1200) INSERT INTO big SELECT i FROM n'),
  )
  await use((db) => db.exec('DELETE FROM pets'))
  const unchanged = await git('rev-parse', `HEAD:${rowFile(dir, 'people')}`)
  rmSync(join(dir, '.git/objects', unchanged.slice(0, 2), unchanged.slice(2)))
  expect(await offshoot('validate', '--from-commit', 'HEAD~1', '--to-commit', 'HEAD')).toBe('No problems.\n')
  await offshoot.fails('CORRUPT', 'validate', '--to-commit', 'HEAD')
})

test('a broken schema file is a problem like any other', async () => {
  const { dir, offshoot } = await repository()
  appendFileSync(join(dir, 'schema/schema.sql'), 'CREATE TABEL x (v);\n')
  expect((await offshoot.fails('CORRUPT', 'commit')).stdout).toMatch(/^schema\/schema\.sql:\d+: /)
})

test('an encrypted tenant is checked with its key, and a hand edit of it is never committed', async () => {
  const { dir, offshoot, use } = await repository()
  await use((db) => db.tenants.copy('main', 'acme', { key: 'a secret key' }))
  const key = ['--tenant', 'acme', '--key', 'a secret key']
  expect(await offshoot.json('validate')).toEqual({ ok: true, problems: [], unchecked: ['acme'] })
  expect(await offshoot.json('validate', ...key)).toEqual({ ok: true, problems: [], unchecked: [] })
  appendFileSync(join(dir, 'schema/schema.sql'), 'CREATE UNIQUE INDEX zips ON people (zip);\n')
  await offshoot.fails('LOCKED', 'commit')
  await offshoot('commit', ...key)
  const files = readdirSync(dir, { recursive: true, withFileTypes: true })
  const file = files.find((entry) => entry.isFile() && entry.parentPath.includes('/acme/tables/'))
  appendFileSync(join(file.parentPath, file.name), 'x')
  expect((await offshoot.fails('CORRUPT', 'commit')).stdout).toContain('cannot be edited by hand')
  expect((await offshoot.fails('CORRUPT', 'validate', ...key)).stdout).toContain('without its key')
})

test('commit refuses where it would lose something: a merge of native git, a detached HEAD, a bare repository', async () => {
  const { dir, offshoot, git, use } = await repository()
  await use(async (db) => {
    await db.branches.create('side')
    await db.branch('side').update('pets', 'Puff', { owner: 2 })
  })
  await git('merge', '--no-ff', '--no-commit', 'side')
  await offshoot.fails('CONFLICT', 'commit')
  await git('merge', '--abort')
  await git('switch', '--detach', 'side')
  await offshoot.fails('READ_ONLY', 'commit')
  const bare = folder()
  await git('clone', '--bare', dir, bare)
  await commandIn(bare).fails('INVALID', 'commit')
  expect(await commandIn(bare)('validate')).toBe('No problems.\n')
})
