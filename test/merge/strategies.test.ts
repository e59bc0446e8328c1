import { describe, expect, test } from 'vitest'
import { device, diverged, failsWith, rowsOf, serverForFile } from './devices.ts'
import { headOf } from './peers.ts'

const { devices } = serverForFile()

const BASE = "CREATE TABLE t (id INTEGER PRIMARY KEY, a, b CHECK (b != 'bad')); INSERT INTO t VALUES (1, 'a0', 'b0')"
const set = (column, value) => `UPDATE t SET ${column} = '${value}' WHERE id = 1`
const clashing = (options?) => diverged(BASE, set('a', 'ours'), set('a', 'theirs'), options)

async function stopped(db) {
  expect((await db.merge('side', { strategy: 'manual' })).status).toBe('pending')
  return db.pendingMerge()
}

describe('strategies', () => {
  test.each(['lww', 'manual', 'fast-forward'])('%s fast-forwards, and is then up to date', async (strategy) => {
    const db = await diverged(BASE, undefined, set('a', 'theirs'))
    const result = { commit: headOf(db, 'side'), conflicts: [], renumbered: [] }
    expect(await db.merge('side', { strategy })).toEqual({ status: 'fast-forward', ...result })
    expect(await db.merge('side~1', { strategy })).toEqual({ status: 'up-to-date', ...result })
    expect(await rowsOf(db, 't')).toEqual([[1, 'theirs', 'b0']])
  })

  test('fast-forward refuses sides that have both moved on', async () => {
    const db = await clashing()
    const head = headOf(db)
    await failsWith('CONFLICT', db.merge('side', { strategy: 'fast-forward' }))
    expect([headOf(db), await db.pendingMerge()]).toEqual([head, null])
  })

  test('manual does not stop without a conflict, and the commit has both parents and the message', async () => {
    const db = await diverged(BASE, set('a', 'ours'), set('b', 'theirs'))
    const parents = [headOf(db), headOf(db, 'side')]
    const { commit } = await db.merge('side', { strategy: 'manual', message: 'Bring it in' })
    expect(await db.log({ limit: 1 })).toMatchObject([{ id: commit, parents, message: 'Bring it in' }])
  })

  test('bad arguments are refused', async () => {
    const db = await clashing()
    await failsWith('INVALID', db.merge('side', { strategy: 'newest' }))
    await failsWith('NOT_FOUND', db.merge('nowhere'))
    await failsWith('NOT_FOUND', db.branch('nowhere').merge('side'))
    await failsWith('READ_ONLY', db.at('main').merge('side'))
    await failsWith('INVALID', db.conflicts({ limit: -1 }))
  })

  test.each([
    ['lww', 'merged'],
    ['manual', 'pending'],
  ])('a dry run under %s changes nothing', async (strategy, status) => {
    const db = await clashing()
    const { refs } = db.storage
    const result = await db.merge('side', { strategy, dryRun: true })
    expect(result).toMatchObject({ status, commit: headOf(db), conflicts: [{ kind: 'cell' }] })
    expect(db.storage.refs).toEqual(refs)
    expect(await rowsOf(db, 't')).toEqual([[1, 'ours', 'b0']])
    expect((await db.merge('side', { strategy })).conflicts).toEqual(result.conflicts)
  })

  test('schemaOnly takes no rows and no second parent, and a full merge can follow', async () => {
    const db = await diverged(
      BASE,
      "INSERT INTO t (a) VALUES ('ours')",
      `ALTER TABLE t RENAME a TO z; ALTER TABLE t ADD c DEFAULT 'c0'; CREATE TABLE u (v);
       INSERT INTO u VALUES (1); UPDATE t SET c = 'c1', z = 'z1'; INSERT INTO t (z) VALUES ('theirs')`,
    )
    const parents = [headOf(db)]
    await db.merge('side', { schemaOnly: true })
    expect(await db.log({ limit: 1 })).toMatchObject([{ parents }])
    expect(await rowsOf(db, 'u')).toEqual([])
    expect(await rowsOf(db, '(SELECT id, z, c FROM t)')).toEqual([
      [1, 'a0', 'c0'],
      [2, 'ours', 'c0'],
    ])
    expect((await db.merge('side', { schemaOnly: true })).status).toBe('up-to-date')

    expect(await db.merge('side')).toMatchObject({ status: 'merged', conflicts: [] })
    expect(await rowsOf(db, 'u')).toEqual([[1]])
    expect(await rowsOf(db, '(SELECT id, z, c FROM t)')).toEqual([
      [1, 'z1', 'c1'],
      [2, 'ours', 'c0'],
      [3, 'theirs', 'c0'],
    ])
    expect(await db.schema.changes()).toHaveLength(4)
  })

  test('conflicts() lists the newest first, and takes since and limit', async () => {
    const db = await clashing()
    const { commit } = await db.merge('side')
    await db.exec(set('b', 'ours'))
    await db.branch('side').exec(set('b', 'theirs'))
    await db.merge('side')
    const columns = async (options?) => (await db.conflicts(options)).flatMap((conflict) => conflict.columns)
    expect(await columns()).toEqual(['b', 'a'])
    expect(await columns({ since: commit })).toEqual(['b'])
    expect(await columns({ limit: 1 })).toEqual(['b'])
  })
})

describe('resolutions', () => {
  const UNIQUE = 'CREATE TABLE t (id TEXT PRIMARY KEY, u UNIQUE)'
  const CHECKED = 'CREATE TABLE t (id PRIMARY KEY, lo, hi, CHECK (lo < hi)); INSERT INTO t VALUES (1, 0, 9)'
  const FAMILY = `${BASE}; CREATE TABLE child (t REFERENCES t)`
  const row = (a, b = 'b0') => [[1, a, b]]
  const kinds = {
    cell: [
      [BASE, set('a', 'ours'), `${set('a', 'theirs')}; ${set('b', 'b1')}`],
      { a: 'mine' },
      row('ours', 'b1'),
      row('theirs', 'b1'),
      row('mine', 'b1'),
      [],
    ],
    delete: [[BASE, 'DELETE FROM t', set('a', 'theirs')], { a: 'mine' }, [], row('theirs'), row('mine'), []],
    unique: [
      [UNIQUE, "INSERT INTO t VALUES ('o', 1)", "INSERT INTO t VALUES ('t', 1)"],
      { u: 2 },
      [['o', 1]],
      [['t', 1]],
      [
        ['o', 1],
        ['t', 2],
      ],
      [['o', 1]],
    ],
    'foreign-key': [
      [FAMILY, 'DELETE FROM t', 'INSERT INTO child VALUES (1)'],
      { a: 'mine' },
      [],
      row('a0'),
      row('mine'),
      [],
    ],
    check: [
      [CHECKED, 'UPDATE t SET lo = 6', 'UPDATE t SET hi = 3'],
      { lo: 1, hi: 2 },
      [[1, 6, 9]],
      [[1, 0, 3]],
      [[1, 1, 2]],
      [],
    ],
  }

  for (const [kind, [sides, written, ...outcomes]] of Object.entries(kinds)) {
    const resolutions = ['ours', 'theirs', { row: written }, { row: null }]
    test.each(resolutions.map((one, i) => [one, outcomes[i]]))(
      `a ${kind} conflict takes %j`,
      async (resolution, rows) => {
        const db = await diverged(...sides)
        const pending = await stopped(db)
        expect(pending.conflicts).toMatchObject([{ kind }])
        await pending.resolve(pending.conflicts[0].id, resolution)
        const { status, conflicts } = await pending.complete()
        expect([status, await rowsOf(db, 't')]).toEqual(['merged', rows])
        expect(await db.query('PRAGMA foreign_key_check')).toEqual([])
        expect(await db.conflicts()).toEqual(conflicts)
        expect(await db.pendingMerge()).toBeNull()
      },
    )
  }

  test('a resolution that is malformed or breaks the schema is refused, and the conflict stays open', async () => {
    const db = await clashing()
    const pending = await stopped(db)
    const [{ id }] = pending.conflicts
    await failsWith('NOT_FOUND', pending.resolve('0000', 'ours'))
    await failsWith('INVALID', pending.resolve(id, 'mine'))
    await failsWith('INVALID', pending.resolve(id, { row: { nothing: 1 } }))
    await failsWith('CONSTRAINT', pending.resolve(id, { row: { b: 'bad' } }))
    await expect(pending.complete()).rejects.toMatchObject({ code: 'CONFLICT', details: { open: [id] } })
  })

  test('the last resolution of a conflict counts', async () => {
    const db = await clashing()
    const pending = await stopped(db)
    for (const side of ['theirs', 'ours']) await pending.resolve(pending.conflicts[0].id, side)
    await pending.complete()
    expect(await rowsOf(db, 't')).toEqual(row('ours'))
  })
})

describe('a pending merge', () => {
  test('is seen by a second engine on the same storage, and survives reopening with its decisions', async () => {
    const first = await clashing()
    // Closing an engine closes its storage, which here must outlive it.
    const storage = new Proxy(first.storage, {
      get: (target, name) => (name === 'close' ? async () => {} : (target[name]?.bind?.(target) ?? target[name])),
    })
    const second = await device({ storage })
    const { conflicts } = await stopped(first)
    const pending = await second.pendingMerge()
    expect(pending.conflicts).toEqual(conflicts)
    await pending.resolve(conflicts[0].id, 'theirs')
    await second.close()

    const reopened = await (await device({ storage })).pendingMerge()
    expect(reopened.conflicts).toMatchObject([{ resolved: { a: 'theirs' } }])
    await reopened.complete()
    expect([await first.pendingMerge(), await rowsOf(first, 't')]).toEqual([null, [[1, 'theirs', 'b0']]])
  })

  test('leaves the branch writable, and takes in what was written meanwhile', async () => {
    const db = await clashing()
    const pending = await stopped(db)
    await pending.resolve(pending.conflicts[0].id, { row: { id: 1, a: 'mine', b: 'b0' } })
    await db.exec(`${set('b', 'meanwhile')}; INSERT INTO t VALUES (2, 'new', NULL)`)
    expect(await db.get('t', 1)).toMatchObject({ a: 'ours' })
    await pending.complete()
    expect(await rowsOf(db, 't')).toEqual([
      [1, 'mine', 'meanwhile'],
      [2, 'new', null],
    ])
  })

  test('asks again if the contested cell is written after its resolution', async () => {
    const db = await clashing()
    const pending = await stopped(db)
    await pending.resolve(pending.conflicts[0].id, 'theirs')
    await db.exec(set('a', 'newer'))
    await failsWith('CONFLICT', pending.complete())
    expect((await db.pendingMerge()).conflicts).toMatchObject([{ ours: { a: 'newer' } }])
  })

  test('outlives its source branch, blocks other merges, and can be aborted', async () => {
    const db = await clashing()
    const head = headOf(db)
    const pending = await stopped(db)
    await pending.resolve(pending.conflicts[0].id, 'ours')
    await failsWith('CONFLICT', db.merge('side'))
    const source = headOf(db, 'side')
    await db.branches.delete('side', { force: true })
    await db.compact()
    expect((await db.pendingMerge()).conflicts).toHaveLength(1)

    await pending.abort()
    expect([headOf(db), await db.pendingMerge()]).toEqual([head, null])
    await failsWith('NOT_FOUND', pending.complete())
    await failsWith('NOT_FOUND', pending.abort())
    await db.merge(source, { strategy: 'manual' })
    expect((await db.pendingMerge()).conflicts[0]).not.toHaveProperty('resolved')
  })

  test('from a sync pushes nothing, follows the remote, and is pushed once complete', async () => {
    const [a, b] = await devices({}, {})
    await a.exec(BASE)
    for (const db of [a, b]) await db.sync()
    await a.exec(set('a', 'of a'))
    await b.exec(set('a', 'of b'))
    await a.sync()
    expect(await b.sync({ strategy: 'manual' })).toMatchObject({ status: 'pending', pushed: 0 })
    const pending = await b.pendingMerge()
    await pending.resolve(pending.conflicts[0].id, 'ours')
    await a.exec(set('b', 'later'))
    await a.sync()
    expect((await b.sync()).status).toBe('pending')
    await pending.complete()
    for (const db of [b, a]) {
      await db.sync()
      expect(await rowsOf(db, 't')).toEqual([[1, 'of b', 'later']])
      expect(await db.conflicts()).toMatchObject([{ theirs: { a: 'of a' }, resolved: { a: 'of b' } }])
    }
  })
})
