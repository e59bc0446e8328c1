import { readFile, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { git } from '../support/git-server.ts'
import { device, diverged, serverForFile, text } from './devices.ts'

const { newUrl, clone } = serverForFile()

describe('collections', () => {
  const edit = (patch) => (db) => db.collection('docs').update('d', patch)
  const start = (options, doc) => async (db) => {
    await db.collections.create('docs', options)
    await db.collection('docs').insert({ id: 'd', ...doc })
  }

  test.each(['json', 'yaml', 'markdown'])('a %s document is merged by field, and its text by line', async (format) => {
    const db = await diverged(
      start({ format }, { title: 't0', body: 'one\ntwo\n' }),
      edit({ title: 'ours', body: 'ONE\ntwo\n', mine: 1 }),
      edit({ title: 'theirs', body: 'one\nTWO\n' }),
    )
    expect((await db.merge('side')).conflicts).toMatchObject([{ kind: 'cell', table: 'docs', key: 'd' }])
    expect(await db.collection('docs').get('d')).toEqual({ id: 'd', title: 'theirs', body: 'ONE\nTWO\n', mine: 1 })
    expect(await db.verify()).toMatchObject({ ok: true })
  })

  test('fields that together break the JSON Schema give way to the later document', async () => {
    const db = await diverged(start({ schema: { not: { required: ['a', 'b'] } } }, {}), edit({ a: 1 }), edit({ b: 2 }))
    expect((await db.merge('side')).conflicts).toMatchObject([{ kind: 'check' }])
    expect(await db.collection('docs').get('d')).toEqual({ id: 'd', b: 2 })
  })

  test('a document that the user writes as a resolution is checked and stored like any other', async () => {
    const db = await diverged(start({}, { a: 0 }), edit({ a: 1 }), edit({ a: 2 }))
    const [{ id }] = (await db.merge('side', { strategy: 'manual' })).conflicts
    const pending = await db.pendingMerge()
    await expect(pending.resolve(id, { row: { doc: 'no JSON' } })).rejects.toMatchObject({ code: 'INVALID' })
    await pending.resolve(id, { row: { doc: '{ "z": 1, "a": 3 }' } })
    await pending.complete()
    expect(await db.collection('docs').get('d')).toEqual({ id: 'd', z: 1, a: 3 })
    expect(await db.verify()).toMatchObject({ ok: true })
  })

  test('both sides can start the key-value store', async () => {
    const db = await diverged(
      'CREATE TABLE t (v)',
      (db) => db.kv.set('a', 1),
      (db) => db.kv.set('b', 2),
    )
    await db.merge('side')
    expect(await db.kv.mget(['a', 'b'])).toEqual({ a: 1, b: 2 })
  })

  test('a materialized view that both sides refreshed keeps one whole result', async () => {
    const refresh = (value) => async (db) => {
      await db.insert('t', { v: value })
      await db.schema.refreshView('m')
    }
    const db = await diverged(
      async (db) => {
        await db.exec('CREATE TABLE t (v)')
        await db.schema.createView('m', 'SELECT v FROM t', { materialized: true })
      },
      refresh('ours'),
      refresh('theirs'),
    )
    await db.merge('side')
    expect(await db.query('SELECT v FROM m')).toEqual([{ v: 'ours' }])
  })
})

describe('attachments', () => {
  const put =
    (data, path = 'f') =>
    (db) =>
      db.files.put(path, data)
  const version = (...bytes) => ({ path: 'f', data: Uint8Array.from(bytes) })
  const binary = () => diverged(put(Uint8Array.of(0)), put(Uint8Array.of(0, 1)), put(Uint8Array.of(0, 2)))

  async function resolved(db, resolution) {
    const { conflicts } = await db.merge('side', { strategy: 'manual' })
    const pending = await db.pendingMerge()
    await pending.resolve(conflicts[0].id, resolution)
    await pending.complete()
    return db
  }

  test('text is merged by line', async () => {
    const db = await diverged(put('one\ntwo\n'), put('ONE\ntwo\n'), put('one\nTWO\n'))
    expect((await db.merge('side')).conflicts).toEqual([])
    expect(text(await db.files.get('f'))).toBe('ONE\nTWO\n')
  })

  test('anything else goes to the later write, and the loser can be read from the conflict', async () => {
    const db = await binary()
    await db.files.put('other', 'a later head')
    await db.merge('side')
    expect(await db.files.get('f')).toEqual(Uint8Array.of(0, 2))
    expect(await db.conflicts()).toMatchObject([
      { kind: 'file', table: '$files', key: 'f', base: version(0), ours: version(0, 1), resolved: version(0, 2) },
    ])
  })

  test.each([
    ['ours', Uint8Array.of(0, 1)],
    ['theirs', Uint8Array.of(0, 2)],
    [{ row: { data: Uint8Array.of(3) } }, Uint8Array.of(3)],
    [{ row: null }, undefined],
  ])('a conflict takes %j', async (resolution, data) => {
    const db = await resolved(await binary(), resolution)
    expect(await db.files.get('f')).toEqual(data)
    expect((await db.conflicts())[0].resolved?.data).toEqual(data)
  })

  test('an edited file survives a delete', async () => {
    const db = await diverged(put('old'), (db) => db.files.delete('f'), put('new'))
    expect((await db.merge('side')).conflicts).toMatchObject([{ kind: 'delete', ours: null }])
    expect(text(await db.files.get('f'))).toBe('new')
  })

  test('of a folder and a file of one name, ours stays unless the user chooses theirs', async () => {
    const clashing = () => diverged('CREATE TABLE t (v)', put('inner', 'f/g'), put('outer'))
    const db = await clashing()
    expect(text((await db.merge('side')).conflicts[0].theirs.data)).toBe('outer')
    expect(await db.files.list()).toEqual(['f/g'])
    expect(await (await resolved(await clashing(), 'theirs')).files.list()).toEqual(['f'])
  })

  test('our files that make way for theirs stay on record', async () => {
    const db = await resolved(await diverged('CREATE TABLE t (v)', put('inner', 'f/g'), put('outer')), 'theirs')
    const displaced = (await db.conflicts()).find(({ key }) => key === 'f/g')
    expect([text(displaced.ours.data), displaced.resolved]).toEqual(['inner', null])
  })

  test('content that the user gives for such a file is what takes the place of the folder', async () => {
    const clashing = await diverged('CREATE TABLE t (v)', put('inner', 'f/g'), put('outer'))
    const db = await resolved(clashing, { row: { data: 'given' } })
    expect([await db.files.list(), text(await db.files.get('f'))]).toEqual([['f'], 'given'])
  })
})

test('a README is kept, merged by line, and in conflicts() when one line is changed twice', async () => {
  const url = newUrl()
  const db = await device({ remote: { url } })
  await db.exec('CREATE TABLE t (v)')
  await db.sync()
  const dir = await clone(url)
  async function write(branch, content) {
    await git(dir, 'checkout', '--quiet', branch)
    await writeFile(join(dir, 'README.md'), content)
    await git(dir, 'add', '.')
    await git(dir, 'commit', '--quiet', '-m', `Edit on ${branch}`)
  }
  async function mergeAndRead() {
    await git(dir, 'push', '--quiet', '--all')
    await db.branch('side').pull()
    await db.pull()
    const { conflicts } = await db.merge('side')
    await db.push()
    await git(dir, 'checkout', '--quiet', 'main')
    await git(dir, 'pull', '--quiet', '--ff-only')
    return { conflicts, readme: await readFile(join(dir, 'README.md'), 'utf8') }
  }

  await write('main', 'one\ntwo\n')
  await git(dir, 'branch', 'side')
  await write('main', 'ONE\ntwo\n')
  await write('side', 'one\nTWO\n')
  await db.insert('t', { v: 1 })
  expect(await mergeAndRead()).toEqual({ conflicts: [], readme: 'ONE\nTWO\n' })

  await write('main', 'ONE\nours\n')
  await write('side', 'one\ntheirs\n')
  const { conflicts, readme } = await mergeAndRead()
  expect(conflicts).toMatchObject([{ kind: 'file', table: '$repository', key: 'README.md' }])
  const [{ ours, theirs, resolved }] = await db.conflicts()
  expect([ours, theirs, resolved].map(({ data }) => text(data))).toEqual(['ONE\nours\n', 'one\ntheirs\n', readme])
})
