import { execFileSync } from 'node:child_process'
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, test } from 'vitest'
import { folder, repository } from './command.ts'

const empty = () => repository('SELECT 1')

function save(name, content, dir = folder()) {
  mkdirSync(dirname(join(dir, name)), { recursive: true })
  writeFileSync(join(dir, name), content)
  return join(dir, name)
}

test('import gives each of its flags to the reader, and shows progress when asked', { tags: 'slow' }, async () => {
  const { offshoot, git, rows } = await empty()
  const file = save(
    'list.txt',
    Buffer.from('Prices\nA\tB\tC\n-\teuro\t-\n7\t1,234\t\xe4\xe0\n8\t2,500\nThe end\n', 'latin1'),
  )
  const flags = '--from csv --table goods --encoding windows-1251 --delimiter \\t --decimal , --header-line 2 --pad'
  const more =
    '--columns code,price,note --types code:text --primary-key code --first-line 4 --last-line 5 -m Prices --progress'
  const { stdout, stderr } = await offshoot.start('import', file, ...`${flags} ${more}`.split(' ')).ended
  expect(stdout, stderr).toMatch(
    /^goods: 2 rows\nLeft out: Line 1 \("Prices"\).*\n(Left out: .*\n){2}Imported as \w{7}\.\n$/,
  )
  expect(stderr).toMatch(/^scanning.*^saving/ms)
  expect(await git('log', '--format=%s')).toBe('Prices')

  const piped = offshoot.with({ input: '{"code": "8", "note": "new"}\n' })
  const again = ['import', '-', '--from', 'jsonl', '--table', 'goods']
  expect((await piped.fails('CONSTRAINT', ...again)).stderr).toContain('--on-conflict')
  await piped(...again, '--on-conflict', 'update')
  expect(await rows('SELECT * FROM goods')).toEqual([
    { code: '7', price: 1.234, note: 'да' },
    { code: '8', price: 2.5, note: 'new' },
  ])
  expect(await git('status', '--porcelain')).toBe('')
})

test('a dry run prints the columns, the first rows and what is left out, and stores nothing', async () => {
  const { offshoot, use } = await empty()
  const file = save('crop.csv', 'Crop of 2024\nfruit;kg\nfig;2,5\n')
  const { stdout } = await offshoot.start('import', file, '--dry-run').ended
  expect(stdout).toMatch(/^New table crop: fruit TEXT, kg REAL\n.*fig +2.5\n.*Left out: Line 1 .*Nothing was stored/s)
  expect(await use((db) => db.log())).toEqual([])
})

test('a SQLite file comes with the rows in its write-ahead log', async () => {
  const { offshoot, rows } = await empty()
  const file = join(folder(), 'app.db')
  execFileSync('sqlite3', [file], { input: 'PRAGMA journal_mode = WAL; CREATE TABLE t (a); INSERT INTO t VALUES (1);' })
  execFileSync('sqlite3', [file], { input: '.dbconfig no_ckpt_on_close on\nINSERT INTO t VALUES (2), (3);' })
  await offshoot('import', file)
  expect(await rows('SELECT * FROM t')).toEqual([{ a: 1 }, { a: 2 }, { a: 3 }])
})

test('codegen --out escapes the control characters of a name', { tags: 'slow' }, async () => {
  const { offshoot } = await repository('CREATE TABLE "a\x9b\u202eb" (c)')
  const file = join(folder(), 'schema.ts')
  await offshoot('codegen', '--out', file)
  expect(readFileSync(file, 'utf8')).toContain('a\\u009b\\u202eb')
})

test('a bad line near the end is named with the flag that settles it, and nothing is imported', {
  tags: 'slow',
}, async () => {
  const { offshoot, use } = await empty()
  const lines = Array.from({ length: 5000 }, (_, i) => `${i},name ${i},x`)
  const { stderr } = await offshoot.fails(
    'INVALID',
    'import',
    save('big.csv', `id,name,tag\n${lines.join('\n')}\n1,2\n`),
  )
  expect(stderr).toMatch(/Line 5002: .*--pad/)
  expect(await use((db) => db.log())).toEqual([])
  await offshoot.fails('NOT_FOUND', 'import', 'missing.csv')
})

test('CSV from query and export holds no formula, and imports as it was', { tags: 'slow' }, async () => {
  const [source, target] = [await repository('CREATE TABLE t (id INTEGER PRIMARY KEY, v TEXT)'), await empty()]
  const values = ['=1+1', '007', 'two\r\nlines', '', null]
  await source.use((db) =>
    db.insert(
      't',
      values.map((v) => ({ v })),
    ),
  )
  const [queried, exported] = await Promise.all([
    source.offshoot('query', 'SELECT * FROM t', '--format', 'csv'),
    source.offshoot('export', '--table', 't', '--format', 'csv'),
  ])
  expect(queried).toBe(exported)
  expect(queried).toMatch(/^id,v\n1,"?'=1\+1/)
  await target.offshoot('import', save('t.csv', queried))
  expect((await target.rows('SELECT v FROM t')).map(({ v }) => v)).toEqual(values)
})

test('sqlite3 reads an exported file, and a bundle restores the history', async () => {
  const [source, target, dir] = [await repository(), await empty(), folder()]
  await source.use((db) => db.exec('DELETE FROM pets'))
  await Promise.all([
    source.offshoot('export', '--format', 'sqlite', '--at', 'HEAD~1', '--out', join(dir, 'old.sqlite')),
    source.offshoot('export', '--format', 'bundle', '--out', join(dir, 'all.bundle')),
  ])
  expect(execFileSync('sqlite3', [join(dir, 'old.sqlite'), 'SELECT * FROM pets'], { encoding: 'utf8' })).toBe(
    'Puff|1\n',
  )
  await target.offshoot('import', join(dir, 'all.bundle'))
  expect(await target.git('rev-list', 'HEAD')).toBe(await source.git('rev-list', 'HEAD'))
  expect(await target.git('status', '--porcelain')).toBe('')
})

test('an inGitDB folder is imported, but not through a link that leads out of it', { tags: 'slow' }, async () => {
  const [{ offshoot, rows }, dir] = [await empty(), folder()]
  save('.ingitdb/root-collections.yaml', 'tags: tags\n', dir)
  const definition =
    'record_file: { name: "{key}.yaml", type: "map[string]any", format: yaml }\ncolumns: { title: { type: string } }'
  save('tags/.collection/definition.yaml', definition, dir)
  save('tags/$records/home.yaml', 'title: Home\n', dir)
  expect((await offshoot.json('import', dir, '--from', 'ingitdb')).tables).toEqual({ tags: 1 })
  expect(await rows('SELECT title FROM tags')).toEqual([{ title: 'Home' }])
  symlinkSync(save('private.yaml', 'title: Private\n'), join(dir, 'tags/$records/link.yaml'))
  expect((await offshoot.fails('INVALID', 'import', dir, '--from', 'ingitdb')).stderr).toContain('leads out')
})
