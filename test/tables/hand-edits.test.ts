import { mkdir, readFile, rm, writeFile } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { afterAll, expect, test } from 'vitest'
import { openMemory } from '../support/engine.ts'
import { git, startGitServer } from '../support/git-server.ts'
import { failure, rebuilt, treeOf } from './twins.ts'

const server = await startGitServer()
afterAll(() => server.close())

const SCHEMA = `CREATE TABLE people (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, age INT DEFAULT 7 CHECK (age >= 0));
  CREATE TABLE pets (id TEXT PRIMARY KEY DEFAULT (uuid7()), owner REFERENCES people, since DEFAULT CURRENT_TIMESTAMP);
  INSERT INTO people VALUES (1, 'Ann', 30), (2, 'Bo', 40); INSERT INTO pets VALUES ('p', 1, 0)`
const TABLES = 'tenants/0d/main/tables'
const PEOPLE = `${TABLES}/people/0/0/0.jsonl`
const [ANN, BO] = ['{"id":1,"name":"Ann","age":30}', '{"id":2,"name":"Bo","age":40}']
let made = 0

/** A synced device, and a native clone in which `edit` commits and pushes files. Null deletes one. */
async function setUp() {
  const name = `hand-${++made}`
  const remote = { url: `${server.url}/${name}.git` }
  const db = await openMemory({ remote })
  await db.exec(SCHEMA)
  await db.sync()
  const dir = await server.clone(name)
  const edit = async (files, ...flags) => {
    for (const [path, content] of Object.entries(files)) {
      await mkdir(dirname(join(dir, path)), { recursive: true })
      await (content === null ? rm(join(dir, path)) : writeFile(join(dir, path), content))
    }
    await git(dir, 'add', '--all')
    await git(dir, 'commit', '--quiet', '-m', 'By hand', ...flags)
    await git(dir, 'push', '--quiet', '--force')
  }
  return { db, dir, edit, remote }
}

const CY = '{"id":3,"name":"Cy","age":7}'

test.each([
  ['a tidy line', { [PEOPLE]: `${ANN}\n${BO}\n${CY}\n` }],
  ['the wrong order, CRLF, a BOM and blank lines', { [PEOPLE]: `\ufeff${CY}\r\n\r\n  ${BO}\r\n${ANN}` }],
  ['a new file, in UTF-16', { [`${TABLES}/people/more/new.JSONL`]: Buffer.from(`\ufeff${CY}\r\n`, 'utf16le') }],
  ['a row moved to another file', { [PEOPLE]: `${ANN}\n`, [`${TABLES}/people/x.jsonl`]: `${CY}\n${BO}\n` }],
  ['omitted columns, the key too', { [`${TABLES}/people/x.jsonl`]: '{"name": "Cy"}' }],
  [
    'other spellings of names and values',
    { [`${TABLES}/people/x.jsonl`]: '{ "NAME" : "\\u0043y", "Age": 7.0, "id": "3" }' },
  ],
  ['a row that stands twice', { [`${TABLES}/people/x.jsonl`]: `${CY}\n${CY}\n${ANN}\n` }],
  ['a missing tenant.json', { [PEOPLE]: `${ANN}\n${BO}\n${CY}\n`, 'tenants/0d/main/tenant.json': null }],
])('%s is read, and tidied in the next commit', async (_, files) => {
  const { db, dir, edit } = await setUp()
  await edit(files)
  expect(await db.sync()).toMatchObject({
    status: 'fast-forward',
    commit: await git(dir, 'rev-parse', 'HEAD'),
    pushed: 0,
  })
  const people = [ANN, BO, CY].map((line) => JSON.parse(line))
  expect([await db.find('people'), await (await rebuilt(db)).find('people')]).toEqual([people, people])
  await db.exec('DELETE FROM pets')
  await db.sync()
  await git(dir, 'pull', '--quiet')
  await git(dir, 'fsck', '--strict')
  const twin = await openMemory()
  await twin.exec(`${SCHEMA}; INSERT INTO people (name) VALUES ('Cy'); DELETE FROM pets`)
  expect(await git(dir, 'rev-parse', 'HEAD^{tree}')).toBe(await treeOf(twin))
})

test.each([
  ['broken JSON', `${ANN}\n\n{"id":2,"name":"Bo`, 'CORRUPT', 3, /not closed/],
  ['a conflict marker', `${ANN}\n<<<<<<< HEAD\n${BO}`, 'CORRUPT', 2, /one JSON object/],
  ['a bad value', `${ANN}\n{"id":2,"name":Bo}`, 'CORRUPT', 2, /"name".*not a JSON value/],
  ['an unknown column', `${ANN}\n{"id":2,"nmae":"Bo"}`, 'CORRUPT', 2, /no column "nmae"/],
  ['a key that is no integer', `${ANN}\n{"id":"x","name":"Bo"}`, 'CORRUPT', 2, /must be an integer/],
  ['a key used twice', `${ANN}\n${BO}\n{"id":1,"name":"Cy"}`, 'CORRUPT', 3, /same primary key/],
  ['Latin-1', Buffer.from(`${ANN}\n{"id":2,"name":"B\xf6"}`, 'latin1'), 'CORRUPT', 2, /UTF-8/],
  ['a missing required column', `${ANN}\n{"id":2}`, 'CONSTRAINT', 2, /NOT NULL/],
  ['a broken CHECK', `{"id":2,"name":"Bo","age":-1}\n${ANN}`, 'CONSTRAINT', 1, /CHECK/],
  ['a duplicate value', `${ANN}\n${BO}\n{"id":3,"name":"Bo"}`, 'CONSTRAINT', 3, /UNIQUE/],
])(
  '%s stops the pull with its file and line, until it is corrected',
  { tags: 'slow' },
  async (_, content, code, line, message) => {
    const { db, edit } = await setUp()
    await db.update('pets', 'p', { since: 1 })
    const refs = db.storage.refs
    await edit({ [PEOPLE]: content })
    const error = await failure(db.sync())
    expect(error).toMatchObject({
      code,
      details: { file: PEOPLE, line, table: 'people' },
      message: expect.stringMatching(message),
    })
    expect(error.message).toContain(`${PEOPLE}, line ${line}`)
    expect(db.storage.refs).toEqual(refs)
    await edit({ [PEOPLE]: `${ANN}\n${CY}\n` })
    expect(await db.sync()).toMatchObject({ status: 'merged' })
    expect((await db.find('people')).map(({ name }) => name)).toEqual(['Ann', 'Cy'])
  },
)

test('a broken commit that was corrected stops neither a merge that must read it, nor a log', async () => {
  const { db, edit } = await setUp()
  await edit({ [PEOPLE]: `${ANN.replace('30', '31')}\n{oops\n` })
  await edit({ 'schema/tables.json': '{' })
  await edit({ [PEOPLE]: `${ANN.replace('30', '31')}\n${BO}\n`, 'schema/tables.json': null })
  await db.update('people', 1, { age: 32 })
  expect(await db.sync()).toMatchObject({
    status: 'merged',
    conflicts: [{ theirs: { age: 31 }, resolved: { age: 32 } }],
  })
  expect(await db.log({ table: 'people', key: 1 })).toHaveLength(3)
})

test.each([1, '01'])('removing a parent names the child that refers to it as %o', async (owner) => {
  const { db, dir, edit } = await setUp()
  await db.update('pets', 'p', { owner })
  await db.sync()
  await git(dir, 'pull', '--quiet')
  await edit({ [PEOPLE]: `${BO}\n` })
  expect(await failure(db.sync())).toMatchObject({
    code: 'CONSTRAINT',
    details: { file: `${TABLES}/pets/0/0/0.jsonl`, line: 1, column: 'owner' },
  })
})

test('an amended commit of ours counts as hand-made', async () => {
  const { edit, remote } = await setUp()
  await edit({ [PEOPLE]: `${ANN}\n{"id":2}\n` }, '--amend')
  expect(await failure((await openMemory({ remote })).sync())).toMatchObject({
    code: 'CONSTRAINT',
    details: { line: 2 },
  })
})

test('omitted ids and times come out the same on every device, and stay so after more hand edits', async () => {
  const { db, edit, remote } = await setUp()
  await edit({ [`${TABLES}/pets/new.jsonl`]: '{"owner":2}\n{"owner":2}\n' })
  await db.sync()
  const pets = await db.find('pets')
  expect(pets).toHaveLength(3)
  await edit({ 'README.md': 'Hello' })
  const other = await openMemory({ remote })
  await other.sync()
  expect(await other.find('pets')).toEqual(pets)
})

test('files that are not ours are kept, wherever they are', async () => {
  const { db, dir, edit } = await setUp()
  const kept = [
    'README.md',
    'docs/a.txt',
    'schema/NOTES',
    'tenants/README',
    'tenants/0d/main/about',
    `${TABLES}/people/README.md`,
  ]
  await edit(Object.fromEntries(kept.map((path) => [path, path])))
  for (const sql of [
    'ALTER TABLE people ADD x',
    'DELETE FROM pets; DELETE FROM people',
    "INSERT INTO people (name) VALUES ('Di')",
  ]) {
    await db.exec(sql)
    await db.sync({ strategy: 'lww' })
  }
  await git(dir, 'pull', '--quiet')
  for (const path of kept) expect(await readFile(join(dir, path), 'utf8')).toBe(path)
})

test('schema.sql can be edited, but only to declare things', async () => {
  const { db, dir, edit } = await setUp()
  const schema = await readFile(join(dir, 'schema/schema.sql'), 'utf8')
  await edit({ 'schema/schema.sql': `${schema}\nCREATE TABLE evil AS SELECT 1;` })
  expect(await failure(db.sync())).toMatchObject({ code: 'CORRUPT', details: { file: 'schema/schema.sql', line: 5 } })
  await edit({
    'schema/schema.sql': `${schema.replace('name TEXT', 'nick DEFAULT 1, name TEXT')}CREATE TABLE toys (name);`,
    [`${TABLES}/toys/a.jsonl`]: '{"name":"ball"}',
  })
  await db.sync()
  expect([await db.get('people', 1), await db.find('toys')]).toEqual([
    { id: 1, nick: 1, name: 'Ann', age: 30 },
    [{ name: 'ball' }],
  ])
})

test.each([
  ['rows of a table that does not exist', { [`${TABLES}/peple/a.jsonl`]: CY }, 'CORRUPT', /no table "peple"/],
  ['a later format', { 'offshoot.json': '{"format": 3}' }, 'FORMAT', /Upgrade/],
  ['a broken tenant.json', { 'tenants/0d/main/tenant.json': '{' }, 'CORRUPT', /tenant\.json/],
])('%s stop the pull', async (_, files, code, message) => {
  const { db, edit } = await setUp()
  await edit(files)
  expect(await failure(db.sync())).toMatchObject({ code, message: expect.stringMatching(message) })
})
