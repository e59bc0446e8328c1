import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { parse } from 'yaml'
import { cli, commandIn, folder, launch, repository } from './command.ts'

test('init, then a script from standard input, leaves a clean repository that a subfolder finds', async () => {
  const parent = folder()
  const dir = join(parent, 'notes')
  await commandIn(parent)('init', 'notes')
  const script = commandIn(parent, { input: '\ufeff-- notes\r\nCREATE TABLE t (v);\r\nINSERT INTO t VALUES (1), (2);' })
  expect(await script('--path', 'notes', 'query', '-', '-m', 'Begin')).toMatch(/^Committed \w{7}: 2 rows changed/)
  const { stdout } = await launch('sh', ['-c', 'git status --porcelain; git log --format=%s'], { cwd: dir }).ended
  expect(stdout).toBe('Begin\n')
  expect(await commandIn(join(dir, 'schema')).json('query', 'SELECT sum(v) AS n FROM t')).toEqual([{ n: 3 }])
})

test('query prints an aligned table, binds values, and reads the past', async () => {
  const { offshoot } = await repository()
  const script = 'UPDATE people SET name = ? WHERE id = 2; SELECT id, name, zip FROM people WHERE id < ?'
  expect(await offshoot('query', script, '--params', '[東京, 3]')).toBe(
    'id  name  zip\n--  ----  -----\n 1  Ada   01234\n 2  東京  NULL\n',
  )
  expect(await offshoot.json('query', 'DELETE FROM pets RETURNING name')).toEqual([{ name: 'Puff' }])
  expect(await offshoot.json('query', 'SELECT name FROM people WHERE id = 2', '--at', 'HEAD~2')).toEqual([
    { name: 'Grace' },
  ])
  await offshoot.fails('READ_ONLY', 'query', 'DELETE FROM people', '--at', 'HEAD~1')
})

test('JSON and YAML keep big integers, bytes and text exact, and no format carries a control sequence', {
  tags: 'slow',
}, async () => {
  const { offshoot, use } = await repository('CREATE TABLE t (n, b, s, y)')
  const s = '\u001b]0;title\u0007\u009b2J\u202e\r\nend\n'
  await use((db) => db.insert('t', { n: 2n ** 63n - 1n, b: Uint8Array.of(0, 255), s, y: 'no' }))
  const [table, json, yaml] = await Promise.all(
    ['table', 'json', 'yaml'].map((format) => offshoot('query', 'SELECT * FROM t', '--format', format)),
  )
  const expected = [{ n: 2n ** 63n - 1n, b: { $base64: 'AP8=' }, s, y: 'no' }]
  expect(json).toContain('"n":9223372036854775807,')
  expect(JSON.parse(json)[0].s).toBe(s)
  expect(parse(yaml, { intAsBigInt: true, version: '1.1' })).toEqual(expected)
  expect(table).toContain("9223372036854775807  x'00ff'  \\u001b]0;title")
  const { stderr } = await offshoot.fails('NOT_FOUND', 'get', `${s}/1`)
  for (const text of [table, json, yaml, stderr]) expect(text).not.toMatch(/[^\P{Cc}\n]|\u202e/u)
})

test('a failure goes to stderr with its code, prints no result and changes nothing', { tags: 'slow' }, async () => {
  const { offshoot, git } = await repository()
  const head = await git('rev-parse', 'HEAD')
  const failures = await Promise.all([
    offshoot.fails('SQL', 'query', 'DELETE FROM pets; SELEKT 1'),
    offshoot.fails('CONSTRAINT', 'delete', 'people/1'),
    offshoot.fails('NOT_FOUND', 'get', 'people/9'),
    offshoot.fails('INVALID', 'update', 'people/1', '--data', '{name: '),
    offshoot.fails('INVALID', 'create', 'people/8', '--data', '{id: 9, name: Mary}'),
    offshoot.fails('NOT_FOUND', 'list', '--branch', 'nope'),
    commandIn(folder()).fails('NOT_FOUND', 'list'),
  ])
  expect(failures.map(({ stdout, status }) => [stdout, status])).toEqual(failures.map(() => ['', 1]))
  expect(failures[5].stderr).toContain('`offshoot branch create`')
  expect(await git('rev-parse', 'HEAD')).toBe(head)
})

test('a repository of other files is not taken for the database from one of its subfolders', {
  tags: 'slow',
}, async () => {
  const dir = folder()
  await launch('git', ['init', dir]).ended
  mkdirSync(join(dir, 'src'))
  writeFileSync(join(dir, 'src/app.js'), '')
  await commandIn(join(dir, 'src')).fails('NOT_FOUND', 'query', 'CREATE TABLE t (v)')
})

test('a reader that stops early causes no error', { tags: 'slow' }, async () => {
  const { dir } = await repository()
  const sql = 'WITH n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 50000) SELECT i FROM n'
  const pipeline = ['--norc', '-o', 'pipefail', '-c', '"$@" | head -n 1', '-', process.execPath, cli, 'query', sql]
  expect(await launch('bash', pipeline, { cwd: dir }).ended).toEqual({ status: 0, stdout: '    i\n', stderr: '' })
})

test('create, update, get and delete work on a row, and update sets only the fields given', {
  tags: 'slow',
}, async () => {
  const { offshoot, rows } = await repository()
  const created = await offshoot.json('create', 'people', '--data', '{name: 1.10, zip: 00501, born: 1900}')
  expect(created).toEqual({ id: 4, name: '1.10', zip: '00501', born: 1900 })
  await offshoot.with({ input: 'born: 1901\nzip: null\n' })('update', 'people/4', '--data', '-')
  expect(await offshoot('get', 'people/4')).toBe('id    4\nname  1.10\nzip   NULL\nborn  1901\n')
  await offshoot('delete', 'people/4')
  expect(await rows('SELECT max(id) AS id FROM people')).toEqual([{ id: 3 }])
  await offshoot.fails('NOT_FOUND', 'delete', 'people/4')
})

test('a key may be composite, hold a slash, be past 2^53, be bytes or be a rowid', { tags: 'slow' }, async () => {
  const { offshoot } = await repository(`
    CREATE TABLE pairs (a TEXT, b INTEGER, v, PRIMARY KEY (a, b));
    INSERT INTO pairs VALUES ('007', 1, 'plain'), ('x/y', 9007199254740993, 'map'), ('x/y', 9007199254740992, 'no');
    CREATE TABLE loose (k PRIMARY KEY, v);
    INSERT INTO loose VALUES (x'00ff', 'bytes'), (5, 'number'), ('a/b', 'slash');
    CREATE TABLE "a/b" (v);
    INSERT INTO "a/b" VALUES ('rowid');`)
  const addresses = {
    plain: 'pairs/007/1',
    map: 'pairs/{a: x/y, b: 9007199254740993}',
    bytes: "loose/x'00ff'",
    number: 'loose/5',
    slash: 'loose/a/b',
    rowid: 'a\\/b/1',
  }
  const found = await Promise.all(Object.values(addresses).map((address) => offshoot.json('get', address)))
  expect(found.map(({ v }) => v)).toEqual(Object.keys(addresses))
  expect((await offshoot.fails('INVALID', 'get', 'pairs/007')).stderr).toContain('pairs/a/b')
})

test('documents are records too, and list tells tables, views and collections apart', { tags: 'slow' }, async () => {
  const { offshoot, use } = await repository()
  await use(async (db) => {
    await db.collections.create('posts', { format: 'yaml' })
    await db.schema.createView('names', 'SELECT name FROM people')
  })
  await offshoot('create', 'posts/007', '--data', '{title: Hello, tags: [a, 2]}')
  const updated = await offshoot.json('update', 'posts/007', '--data', 'title: Bye')
  expect(updated).toEqual({ id: '007', title: 'Bye', tags: ['a', 2] })
  expect(await offshoot.json('find', 'BYE')).toEqual([{ table: 'posts', key: '007', fields: ['title'], row: updated }])
  const lists = await Promise.all(['tables', 'views', 'collections'].map((kind) => offshoot.json('list', kind)))
  expect(lists.map((list) => list.map(({ name }) => name))).toEqual([['people', 'pets'], ['names'], ['posts']])
})

test('find takes a substring, a pattern or a whole value, in chosen tables and fields', { tags: 'slow' }, async () => {
  const { offshoot, use } = await repository()
  await use((db) => db.exec("CREATE TABLE notes (text); INSERT INTO notes VALUES ('100%'), ('Ada was here')"))
  const find = async (...args) =>
    (await offshoot.json('find', ...args)).map(({ table, key }) => `${table}/${key}`).sort()
  const results = await Promise.all([
    find('éMIL'),
    find('%'),
    find('Ada', '--exact'),
    find('^\\d{5}$', '--re', '--limit', '1'),
    find('1', '--table', 'people,pets', '--fields', 'owner'),
  ])
  expect(results).toEqual([['people/3'], ['notes/1'], ['people/1'], ['people/1'], ['pets/Puff']])
  await Promise.all([
    offshoot.fails('INVALID', 'find', '(', '--re'),
    offshoot.fails('INVALID', 'find', 'a', '--fields', 'nmae'),
  ])
})

test('tenants are created, copied, renamed, rekeyed and deleted, and a key opens only its own', {
  tags: 'slow',
}, async () => {
  const { offshoot, use } = await repository()
  const count = ['query', 'SELECT count(*) AS n FROM people', '--tenant', 'acme']
  await offshoot('tenant', 'create', 'spare')
  await offshoot('tenant', 'copy', 'main', 'demo', '--key', 'first key')
  await offshoot('tenant', 'rename', 'demo', 'acme', '--key', 'first key')
  await offshoot('tenant', 'rotate-key', 'acme', '--key', 'first key', '--new-key', 'second key')
  await offshoot('tenant', 'delete', 'spare')
  const withKey = offshoot.with({ env: { OFFSHOOT_KEY: 'second key' } })
  const [tenants, secret, plain] = await Promise.all([
    offshoot.json('tenant'),
    withKey.json(...count),
    withKey.json(...count.slice(0, 2)),
    offshoot.fails('LOCKED', ...count, '--key', 'first key'),
  ])
  expect(tenants).toEqual(await use((db) => db.tenants.list()))
  expect(tenants.map(({ name, encrypted }) => `${name} ${encrypted}`).sort()).toEqual(['acme true', 'main false'])
  expect([secret, plain]).toEqual([[{ n: 3 }], [{ n: 3 }]])
})

test('watch prints the changes that another process makes as JSON lines, and ends on Ctrl-C', async () => {
  const { offshoot, use } = await repository()
  const watch = offshoot.start('watch', '--rows', '--table', 'pets')
  await expect.poll(() => watch.stderr).toContain('Watching')
  await use((db) => db.update('people', 1, { born: 1 }))
  const { commit } = await use((db) => db.exec('UPDATE pets SET owner = 2'))
  await expect.poll(() => watch.stdout).toContain('\n')
  watch.child.kill('SIGINT')
  const { status, stdout } = await watch.ended
  expect(status).toBe(0)
  expect(JSON.parse(stdout)).toMatchObject({
    commit,
    branch: 'main',
    rows: [{ table: 'pets', key: 'Puff', before: { owner: 1 }, after: { owner: 2 } }],
  })
})
