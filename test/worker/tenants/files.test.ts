import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'vitest'
import { git } from '../../support/git-server.ts'
import { accepted, codeOf, expectPortable, HOSTILE, KEY, sync, test } from './stores.ts'

const textOf = async (db, path) => new TextDecoder().decode(await db.files.get(path))

for (const key of [undefined, KEY]) {
  const how = key ? ', under encryption' : ''
  const tenantOf = (db) => db.tenant('t', { key })

  test(`a file keeps its bytes, whatever they came as${how}`, async ({ db }) => {
    await db.tenants.create('t', { key })
    const { files } = tenantOf(db)
    const bytes = Uint8Array.of(9, 0, 255, 9)
    const forms = { view: bytes.subarray(1, 3), buffer: bytes.slice(1, 3).buffer, blob: new Blob([bytes.slice(1, 3)]) }
    const puts = Object.entries(forms).map(([name, data]) => files.put(`in/${name}`, data))
    await Promise.all([...puts, files.put('empty', '')])
    bytes.fill(0)
    ;(await files.get('in/view')).fill(1)
    for (const path of await files.list('in/')) expect(await files.get(path)).toEqual(Uint8Array.of(0, 255))
    expect([await files.get('empty'), await files.get('in'), await files.get('no')]).toEqual([
      new Uint8Array(),
      undefined,
      undefined,
    ])

    const { head } = await db.status()
    await files.put('empty', '')
    expect([await files.delete('in'), (await db.status()).head]).toEqual([false, head])
    expect([await files.delete('in/blob'), await files.list()]).toEqual([true, ['empty', 'in/buffer', 'in/view']])
    expect(await tenantOf(db).at(head).files.list('in/b')).toEqual(['in/blob', 'in/buffer'])
  })

  test(`text merges by line, an edit beats a delete, and a binary loser is kept${how}`, async ({ db, open }) => {
    await db.tenants.create('t', { key })
    const [a, b] = [tenantOf(db), tenantOf(await open({ now: () => Date.now() + 60_000 }))]
    await Promise.all([
      a.files.put('text', '1\n2\n3\n'),
      a.files.put('image', Uint8Array.of(0)),
      a.files.put('gone', 'x'),
    ])
    await sync(a, b)
    await Promise.all([
      a.files.put('text', 'one\n2\n3\n'),
      a.files.put('image', Uint8Array.of(0, 1)),
      a.files.delete('gone'),
    ])
    await Promise.all([
      b.files.put('text', '1\n2\nthree\n'),
      b.files.put('image', Uint8Array.of(0, 2)),
      b.files.put('gone', 'y'),
    ])
    await sync(a, b, a)
    expect([await textOf(a, 'text'), await textOf(a, 'gone'), await a.files.get('image')]).toEqual([
      'one\n2\nthree\n',
      'y',
      Uint8Array.of(0, 2),
    ])
    await db.compact()
    expect((await a.conflicts()).find(({ kind }) => kind === 'file')).toMatchObject({
      key: 'image',
      theirs: { data: Uint8Array.of(0, 1) },
    })
  })

  test(`hostile paths are stored safely or refused${how}`, async ({ db, open, server }) => {
    await db.tenants.create('t', { key })
    const paths = [...HOSTILE, '/a', 'a/', 'a//b', 'x/.git/config', 'a', 'A/c', 'a/b/c']
    const stored = await accepted(paths, (path) => tenantOf(db).files.put(path, path))
    for (const path of ['../x', '.git', 'CON', 'a"b', 'x/.git/config']) expect(stored).not.toContain(path)
    const other = tenantOf(await open())
    await sync(db, other)
    expect(await other.files.list()).toEqual(stored.toSorted())
    for (const path of paths) expect(await textOf(other, path)).toBe(stored.includes(path) ? path : '')
    await expectPortable(server)
  })
}

test('a file is an ordinary git file, and stays out of SQLite', async ({ db, server }) => {
  const pages = () => db.query('PRAGMA page_count')
  const before = await pages()
  const bytes = Buffer.alloc(300_000, 'abc\0')
  await db.files.put('photos/cat 1.jpg', bytes)
  expect(await pages()).toEqual(before)
  await db.sync()
  const clone = await server.clone('store')
  expect(readFileSync(join(clone, await git(clone, 'ls-files', '*/main/files/photos/cat 1.jpg'))).equals(bytes)).toBe(
    true,
  )
})

test('paths that two devices made and that clash on a disk are a conflict', async ({ db, open, server }) => {
  const other = await open()
  await sync(db, other)
  await Promise.all([db.files.put('Read.me', 'a'), db.files.put('box', 'a')])
  await Promise.all([other.files.put('read.me', 'b'), other.files.put('box/in', 'b')])
  const { conflicts } = await sync(db, other)
  expect(conflicts.map(({ theirs }) => theirs.path).sort()).toEqual(['Read.me', 'box'])
  await expectPortable(server)
})

test('what is too large, too deep or no data is refused', async ({ db: { files } }) => {
  const calls = [
    files.put('a', new Uint8Array(96 * 2 ** 20)),
    files.put(`${'a/'.repeat(60)}a`, ''),
    files.put('a', 7),
    files.get(7),
  ]
  expect(await Promise.all(calls.map(codeOf))).toEqual(['LIMIT', 'LIMIT', 'INVALID', 'INVALID'])
  expect(await files.list()).toEqual([])
})

test('the deepest path that is allowed can be synced and compacted', async ({ db, open }) => {
  const path = `${'a/'.repeat(59)}a`
  await db.files.put(path, 'deep')
  const other = await open()
  await sync(db, other)
  await other.compact()
  expect(await textOf(other, path)).toBe('deep')
})
